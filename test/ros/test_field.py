"""What goes wrong on a running node: restless maps, stray poses, slips, odd text and full disks."""

import math
import os
import random
import resource
import subprocess
import time
from pathlib import Path

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from client import LATCHED
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from rcl_interfaces.msg import Log
from test_execution import mission, placed, send_goal, sent
from test_vehicles import trajectory
from trajectory_msgs.msg import MultiDOFJointTrajectory

from rmpl_planner.action import ExecuteMission
from rmpl_planner.msg import CommandStatus, MissionStatus

ACTION = "execute_mission/_action"


def own_log(client):
    name = f"{client.namespace[1:]}.mission_planner"
    return [it.msg for it in client.heard["/rosout"] if it.name == name]


def logged(client, words):
    return client.until(lambda: [it for it in own_log(client) if words in it])[0]


def diagnosed(client, level, words):
    def is_it(array):
        [status] = array.status
        texts = [status.message, *(it.value for it in status.values)]
        is_own = status.name.startswith(f"{client.namespace}/")
        return is_own and status.level == level and any(words in it for it in texts)

    return client.first("/diagnostics", is_it)


def test_twenty_places_are_toured_in_one_order_while_the_map_keeps_changing(start, tmp_path):
    rng = random.Random(1)
    spots = [(x, y) for x in range(3, 28, 4) for y in range(3, 20, 4)]
    places = rng.sample(spots, 20)
    regions = ", ".join(f"p{n}: {{at: [{x}, {y}], radius: 0.3}}" for n, (x, y) in enumerate(places))
    world = tmp_path / "world.yaml"
    vehicle = "rover: {radius: 0.2, start: [1, 1, 0], max_speed: 10}"
    world.write_text(f"{{bounds: [0, 0, 30, 22], regions: {{{regions}}}, vehicles: {{{vehicle}}}}}")
    client = start(world=world, time_limit=3.0)
    maps = client.publisher(OccupancyGrid, "map", 1)
    odom = client.publisher(Odometry, "rover/odom")
    grid = OccupancyGrid()
    grid.info.width, grid.info.height, grid.info.resolution = 150, 110, 0.2
    at, due = [1.0, 1.0], [0.0]

    def live():
        """Scatters posts anew twice a second, and drives 0.4 m towards the end of the leg."""
        if time.monotonic() >= due[0]:
            posts = [(rng.uniform(1, 29), rng.uniform(1, 21)) for _ in range(40)]
            clear = [it for it in posts if min(math.dist(it, to) for to in [*spots, at]) > 1.5]
            cells = {int(y * 5) * 150 + int(x * 5) for x, y in clear}
            grid.data = [100 * (cell in cells) for cell in range(150 * 110)]
            maps.publish(grid)
            due[0] = time.monotonic() + 0.5
        leg = client.heard["rover/path"][-1].poses if client.heard["rover/path"] else []
        way = [(it.pose.position.x, it.pose.position.y) for it in leg]
        if way:
            nearest = min(range(len(way)), key=lambda it: math.dist(way[it], at))
            target = next((it for it in way[nearest + 1 :] if math.dist(it, at) > 0.4), way[-1])
            share = min(1.0, 0.4 / max(math.dist(target, at), 1e-9))
            at[:] = [here + share * (there - here) for here, there in zip(at, target, strict=True)]
        odom.publish(placed(Odometry(), *at))
        client.idle(0.04)

    def looks():
        return [it for it in client.heard["command"] if it.name == "look"]

    steps = ", ".join(f"rover.look({n}) @ p{n}" for n in range(20))
    client.send("m", mission(f"all {{ {steps} }}"))
    for count in range(1, 21):
        client.until(lambda: live() or len({it.id for it in looks()}) >= count)  # noqa: B023
        client.answer(looks()[-1])
    client.status("m", MissionStatus.SUCCEEDED)
    reroutes = [it for it in client.heard["status"] if "the map blocks the way" in it.detail]
    assert len(reroutes) >= 5


def test_a_stray_pose_is_no_arrival_and_fails_no_step(start, yard):
    client = start(world=yard)
    client.listen(Log, "/rosout", LATCHED)
    odom = client.publisher(Odometry, "rover/odom")

    def report(place, times=1):
        for _ in range(times):
            odom.publish(placed(Odometry(), *place))
            client.idle(0.05)

    client.send("m", mission("rover.dig() @ east"))
    client.first("rover/path", lambda path: path.poses)
    for place, times in [((1, 1), 5), ((9, 1), 1), ((1, 1), 30)]:
        report(place, times)
    assert not sent(client)
    assert logged(client, "a pose of rover is ignored: the vehicle cannot have got there")

    client.until(lambda: report((9, 1)) or sent(client))
    for place, times in [((2, 5), 1), ((9, 1), 30)]:
        report(place, times)
    client.answer(client.command("dig"))
    client.status("m", MissionStatus.SUCCEEDED)


def test_odometry_does_not_confirm_the_stray_of_a_slow_localiser(start, yard):
    client = start(world=yard)
    odom = client.publisher(Odometry, "rover/odom")
    localiser = client.publisher(PoseWithCovarianceStamped, "rover/pose")

    def localise(place):
        localiser.publish(placed(PoseWithCovarianceStamped(), *place))
        end = time.monotonic() + 1.6
        while time.monotonic() < end:
            odom.publish(placed(Odometry(), 0, 0, "odom"))
            client.idle(0.05)

    localise((1, 1))
    client.send("m", mission("rover.dig() @ east"))
    for place in [(1, 1), (9, 1), (1, 1), (1, 1)]:
        localise(place)
    assert client.heard["rover/path"][-1].poses
    assert not sent(client)
    client.until(lambda: localise((9, 1)) or sent(client))


def test_a_located_command_starts_once_its_vehicle_is_at_rest(start, tmp_path):
    world = tmp_path / "world.yaml"
    world.write_text("""
bounds: [0, 0, 8, 4]
regions: {a: {at: [4, 2], radius: 0.8}, b: {at: [1, 3], radius: 0.5}}
vehicles: {rover: {model: differential, radius: 0.2, start: [1, 1, 0], max_acceleration: 0.4}}
""")
    client = start(world=world, use_sim_time=True)
    client.listen(Odometry, "rover/odom")
    client.run("simulator_node", world=world)
    client.run("controller_node", world=world, use_sim_time=True)
    client.first("rover/odom")
    client.send("m", mission("rover.dig() @ a; rover.dump() @ b"))

    def place():
        position = client.heard["rover/odom"][-1].pose.pose.position
        return position.x, position.y

    for name in ["dig", "dump"]:
        command, then = client.command(name), place()
        client.idle(1)
        assert math.dist(then, place()) < 0.02
        client.answer(command)
    client.status("m", MissionStatus.SUCCEEDED)


def test_a_stray_pose_does_not_end_the_controllers_leg(join, yard):
    client = join()
    client.run("controller_node", world=yard, use_scan=False)
    client.listen(Twist, "rover/cmd_vel")
    odom = client.publisher(Odometry, "rover/odom")
    legs = client.publisher(MultiDOFJointTrajectory, "rover/trajectory", LATCHED)
    legs.publish(trajectory((1.0, 1.0), (4.0, 1.0)))
    heard = client.heard["rover/cmd_vel"]

    def is_driven_from(x):
        odom.publish(placed(Odometry(), x, 1))
        client.idle(0.05)
        return heard and heard[-1].linear.x > 0

    client.until(lambda: is_driven_from(1))
    for _ in range(4):
        is_driven_from(4)
    for _ in range(20):
        is_driven_from(1)
    heard.clear()
    client.until(lambda: is_driven_from(1))


def test_the_node_idles_after_a_goal_and_lets_its_result_go(start):
    client = start()
    client.listen(GoalStatusArray, f"{ACTION}/status", LATCHED)
    results = client.node.create_client(
        ExecuteMission.Impl.GetResultService, f"{ACTION}/get_result"
    )
    cancels = client.node.create_client(CancelGoal, f"{ACTION}/cancel_goal")
    client.until(lambda: results.service_is_ready() and cancels.service_is_ready())

    def statuses():
        return [it.status for it in client.heard[f"{ACTION}/status"][-1].status_list]

    def cancel(goal_id=None):
        request = CancelGoal.Request()
        request.goal_info.goal_id = goal_id or request.goal_info.goal_id
        return client.until(cancels.call_async(request).result)

    handle, result = send_goal(client, "m", "go()")
    client.command("go")
    assert [it.goal_id for it in cancel().goals_canceling] == [handle.goal_id]
    assert client.until(result.result).status == GoalStatus.STATUS_CANCELED
    client.until(lambda: statuses() == [GoalStatus.STATUS_CANCELED])
    assert cancel(handle.goal_id).return_code == CancelGoal.Response.ERROR_GOAL_TERMINATED

    client.until(lambda: statuses() == [])
    request = ExecuteMission.Impl.GetResultService.Request(goal_id=handle.goal_id)
    assert client.until(results.call_async(request).result).status == GoalStatus.STATUS_UNKNOWN
    assert cancel(handle.goal_id).return_code == CancelGoal.Response.ERROR_UNKNOWN_GOAL_ID

    def seconds_of_processor():
        fields = Path(f"/proc/{client.process.pid}/stat").read_text().rsplit(")")[1].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    before = seconds_of_processor()
    client.idle(3)
    assert seconds_of_processor() - before < 0.15


def test_slips_are_warned_of_in_the_log_and_the_diagnostics(start):
    client = start()
    client.listen(Log, "/rosout", LATCHED)
    client.listen(DiagnosticArray, "/diagnostics")
    client.send("m", mission("arm.lift(); all { arm.lfit(), when loaded = yes then go() }"))
    lift = client.command("lift")
    client.answer(lift)
    client.answer = lambda *_: None
    client.estimate({"laoded": "yes", "loaded": "True"})
    assert logged(client, "`laoded` is observed").endswith("did you mean `loaded`?")
    assert logged(client, "observed to be `True`").endswith("did you mean `yes`?")
    assert logged(client, "nobody has answered arm.lfit()").endswith("did you mean `arm.lift`?")
    assert diagnosed(client, DiagnosticStatus.WARN, "nobody has answered arm.lfit()")


def test_text_from_messages_stays_on_its_line(join, tmp_path):
    client, forgery = join(), "x\nERROR forged\r\x1b[2J"
    with (tmp_path / "log").open("wb") as log:
        client.run("planner_node", options={"stderr": log})
    client.connect().listen(Log, "/rosout", LATCHED)
    client.send(f"bad {forgery}", "mission (")
    client.send(forgery, mission("go()"))
    client.answer(client.command("go"), CommandStatus.FAILED, forgery)
    assert forgery in client.status(forgery, MissionStatus.FAILED).detail
    assert r"failed: x\nERROR forged\r\u{1b}[2J" in logged(client, "go() on line 1 failed")
    assert all(it.isprintable() for it in own_log(client))
    lines = (tmp_path / "log").read_bytes().decode().split("\n")[:-1]
    assert sum("forged" in it for it in lines) >= 4
    assert all(it.isprintable() and it[0].isdigit() for it in lines if "forged" in it)


def test_a_mission_resumes_on_a_full_disk_and_the_journal_catches_up(start, tmp_path):
    journal = tmp_path / "journal"
    client = start(journal=journal)
    client.listen(DiagnosticArray, "/diagnostics")
    client.send("m", mission("one(); two(); three()"))
    client.answer(client.command("one"))
    two = client.command("two")
    client.process.kill()
    client.process.wait(timeout=10)
    client.heard["command"].clear()
    written = journal.read_bytes()

    # No file of this process can grow, as on a full disk. DDS then does without shared memory.
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))

    # Nor can ROS make a log file of its own.
    environment = {**os.environ, "ROS_LOG_DIR": str(journal / "log")}
    options = {"preexec_fn": fill_the_disk, "stderr": subprocess.DEVNULL, "env": environment}
    node = client.run("planner_node", options=options, journal=journal)
    assert client.command("two") == two
    client.until(lambda: client.answer(two) or "start three" in sent(client))
    assert diagnosed(client, DiagnosticStatus.ERROR, "the journal cannot be written")
    assert journal.read_bytes() == written

    resource.prlimit(node.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    client.until(lambda: journal.read_bytes() != written)
    client.answer(client.command("three"))
    client.status("m", MissionStatus.SUCCEEDED)
    assert "start one" not in sent(client)
