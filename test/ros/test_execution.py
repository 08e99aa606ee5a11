"""Missions carried out through the node: commands, the action, poses, maps, clocks and crashes."""

import math
import signal
import sys

import pytest
from action_msgs.msg import GoalStatus
from client import ENDLESS_SEARCH
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from visualization_msgs.msg import MarkerArray

from rmpl_planner.action import ExecuteMission
from rmpl_planner.msg import Command, CommandStatus, Mission, MissionStatus

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def mission(steps):
    return f"mission m() {{ {steps} }}"


def sent(client):
    return [("start ", "cancel ")[it.kind] + it.name for it in client.heard["command"]]


def send_goal(client, mission_id, steps):
    goal = ExecuteMission.Goal(mission=Mission(id=mission_id, source=mission(steps)))
    feedback = client.heard[f"feedback {mission_id}"]
    future = client.action.send_goal_async(goal, lambda it: feedback.append(it.feedback.status))
    handle = client.until(future.result)
    return handle, handle.get_result_async()


def test_commands_go_out_in_turn_and_a_failure_takes_the_other_branch(start):
    client = start()
    client.send("m", mission('r.open(door, "a b"); choose { r.push() = 1, r.pull() = 2 }'))
    first = client.command("open")
    assert (first.mission_id, first.agent, first.args) == ("m", "r", ["door", "a b"])
    assert first.id.startswith(client.first("plan").activities[0].id + "@")
    assert client.replan({}).success
    client.answer(first)
    client.answer(client.command("push"), CommandStatus.FAILED, "stuck")
    client.answer(first, CommandStatus.FAILED)
    client.answer(first, 99)
    assert client.first("status", lambda it: "r.push() on line 1 failed: stuck" in it.detail)
    client.answer(client.command("pull"))
    client.status("m", MissionStatus.SUCCEEDED)
    assert sent(client) == ["start open", "start push", "start pull"]


def test_a_replacement_waits_for_the_cancel_to_be_confirmed(start, yard):
    client = start(world=yard, cancel_timeout=600)
    client.send("m", mission("try do film() maintaining weather = dry otherwise sail()"))
    film = client.command("film")
    client.estimate({"weather": "wet"})
    assert client.command("film", Command.CANCEL).id == film.id
    client.first("plan", lambda plan: plan.revision == 2)
    client.idle(0.3)
    assert "start sail" not in sent(client)
    client.answer(film, CommandStatus.CANCELLED)
    client.command("sail")


def test_a_silent_robot_trips_its_upper_bound(start):
    client = start()
    client.send("m", mission("dig() [0, 0.5]"))
    assert "outlasted its 0.5 s" in client.status("m", MissionStatus.FAILED).detail
    client.command("dig", Command.CANCEL)


def test_a_robot_that_comes_late_gets_the_command_and_the_example_carries_it_out(join, greenhouse):
    client = join()
    client.node.destroy_subscription(
        next(it for it in client.node.subscriptions if it.topic == "command")
    )
    client.run("planner_node")
    client.connect().send("m", mission("try one() otherwise two()"))
    client.status("m", MissionStatus.EXECUTING)
    client.run(sys.executable, greenhouse.parent / "robot.py", broken="one")
    client.status("m", MissionStatus.SUCCEEDED)
    assert client.first("status", lambda it: "it is broken" in it.detail)


def test_the_action_gives_feedback_and_one_result_for_each_way_of_ending(start):
    client = start(cancel_timeout=0)
    _, result = send_goal(client, "a", "one(); two()")
    client.answer(client.command("one"))
    assert client.first("feedback a", lambda it: it.detail.split() == ["start", "two()"])
    client.answer(client.command("two"))
    done = client.until(result.result)
    assert (done.status, done.result.success) == (GoalStatus.STATUS_SUCCEEDED, True)

    _, replaced = send_goal(client, "b", "three()")
    client.command("three")
    _, bad = send_goal(client, "c", "go(")
    _, cancelled = send_goal(client, "d", "four()")
    client.command("four")
    assert not client.cancel("b").success
    assert client.cancel().success
    for result, words in [(replaced, "replaced by `d`"), (bad, "error"), (cancelled, "cancelled")]:
        done = client.until(result.result)
        assert (done.status, done.result.success) == (GoalStatus.STATUS_ABORTED, False)
        assert words in done.result.message
    client.command("four", Command.CANCEL)


@pytest.mark.parametrize("phase", ["queued", "planning", "executing"])
def test_a_goal_is_cancelled_in_any_phase(start, phase):
    client = start(time_limit=600)
    if phase == "queued":
        send_goal(client, "other", ENDLESS_SEARCH)
    handle, result = send_goal(client, "m", ENDLESS_SEARCH if phase == "planning" else "go()")
    if phase == "executing":
        client.command("go")
    assert client.until(handle.cancel_goal_async().result).goals_canceling
    assert client.until(result.result).status == GoalStatus.STATUS_CANCELED
    client.status("m", MissionStatus.CANCELLED)
    client.idle(0.2)
    ends = [it for it in client.heard["status"] if it.state > MissionStatus.EXECUTING]
    assert len(ends) == 1
    assert ("cancel go" in sent(client)) == (phase == "executing")


def test_shutdown_cancels_commands_stops_vehicles_and_answers_the_goal(start, yard):
    client = start(world=yard)
    _, result = send_goal(client, "m", "all { hum(), rover @ east }")
    hum = client.command("hum")
    assert client.first("rover/path").poses
    client.process.send_signal(signal.SIGTERM)
    assert client.command("hum", Command.CANCEL).id == hum.id
    assert client.first("rover/trajectory", lambda it: not it.points)
    assert "shutting down" in client.until(result.result).result.message
    assert client.process.wait(timeout=20) == 0


def placed(message, x, y, frame="map"):
    message.header.frame_id = frame
    message.pose.pose.position.x, message.pose.pose.position.y = float(x), float(y)
    return message


def ends_at(path, x, y):
    end = path.poses[-1].pose.position if path.poses else None
    return end and math.dist((end.x, end.y), (x, y)) <= 0.5


def test_arrival_is_taken_from_sound_poses_on_either_topic(start, yard):
    client = start(world=yard)
    odom = client.publisher(Odometry, "rover/odom", qos_profile_sensor_data)
    pose = client.publisher(PoseWithCovarianceStamped, "rover/pose")
    client.send("m", mission("rover.dig() @ east; rover.dump() @ west"))
    client.first("rover/path", lambda path: ends_at(path, 9, 1))
    for ignored in [placed(Odometry(), 9, 1, "odom"), placed(Odometry(), 9, math.nan)]:
        odom.publish(ignored)
        client.idle(0.2)
    assert not sent(client)
    client.until(lambda: odom.publish(placed(Odometry(), 9, 1)) or sent(client))
    assert not any(ends_at(path, 1, 5) for path in client.heard["rover/path"])
    client.answer(client.command("dig"))
    client.first("rover/path", lambda path: ends_at(path, 1, 5))
    there = placed(PoseWithCovarianceStamped(), 1, 5)
    client.until(lambda: pose.publish(there) or "start dump" in sent(client))


@pytest.mark.parametrize("qos", [LATCHED, 1], ids=["latched", "volatile"])
def test_a_map_that_blocks_the_way_gives_another(start, yard, qos):
    client = start(world=yard)
    client.listen(MarkerArray, "markers", LATCHED)
    client.send("m", mission("rover @ east"))
    assert max(it.pose.position.y for it in client.first("rover/path").poses) < 2
    grid = OccupancyGrid()
    grid.info.width, grid.info.height = 100, 60
    grid.data = [100 * (48 <= cell % 100 < 52 and cell // 100 < 16) for cell in range(6000)]
    maps = client.publisher(OccupancyGrid, "map", qos)
    for grid.info.resolution in [math.nan, 0.1]:
        maps.publish(grid)
        client.idle(0.2)
    assert client.first("status", lambda it: "the map blocks the way of rover" in it.detail)
    client.first("rover/path", lambda path: any(it.pose.position.y > 4.4 for it in path.poses))
    legs = client.first("markers", lambda it: any(p.y > 4.4 for p in it.markers[-1].points))
    assert {it.text for it in legs.markers if it.ns != "steps"} == {"", "east", "west"}


def test_simulated_time_may_be_absent_paused_fast_or_reset(start):
    client = start(use_sim_time="true")
    client.listen(DiagnosticArray, "/diagnostics")
    clock = client.publisher(Clock, "clock")

    def set_clock(seconds):
        tick = Clock()
        tick.clock.sec = seconds
        for _ in range(3):
            clock.publish(tick)
            client.idle(0.02)

    _, result = send_goal(client, "m", "one() [0, 1]; [2h, 2h]; [6h, 6h]; two() [0, 1h]")
    assert "waiting for the clock" in client.status("m", MissionStatus.EXECUTING).detail
    absent = client.first("/diagnostics", lambda it: client.namespace in it.status[0].name)
    assert absent.status[0].level == DiagnosticStatus.ERROR
    assert not sent(client)
    set_clock(5000)
    one = client.command("one")
    client.idle(1.5)
    client.answer(one)
    client.idle(0.2)
    set_clock(5000 + 3 * 3600)
    set_clock(1)
    set_clock(4 * 3600)
    assert sent(client) == ["start one"]
    set_clock(5 * 3600 + 60)
    client.answer(client.command("two"))
    assert client.until(result.result).result.success


def restart(client, **parameters):
    client.process.kill()
    client.process.wait(timeout=10)
    client.heard["command"].clear()
    client.process = client.run("planner_node", **parameters)


def test_a_killed_node_resumes_and_does_nothing_twice(start, tmp_path):
    journal = tmp_path / "journal"
    client = start(journal=journal)
    client.send("m", mission("one(); two(); three()"))
    client.answer(client.command("one"))
    two = client.command("two")
    client.process.kill()
    with journal.open("a") as file:
        file.write('[{"done":')
    restart(client, journal=journal)
    assert client.command("two") == two
    client.until(lambda: client.answer(two) or "start three" in sent(client))
    assert "start one" not in sent(client)
    client.answer(client.command("three"))
    client.status("m", MissionStatus.SUCCEEDED)

    restart(client, journal=journal)
    client.heard["status"].clear()
    client.status("m", MissionStatus.SUCCEEDED)
    client.idle(0.5)
    assert not sent(client)
    assert client.run("planner_node", journal=journal).wait(timeout=20) == 2


def test_a_deadline_that_passes_while_the_node_is_down_fails_the_mission(start, tmp_path):
    client = start(journal=tmp_path / "journal")
    client.send("m", mission("{ one(); two() } [0, 2]"))
    client.command("one")
    client.process.kill()
    client.idle(2.5)
    restart(client, journal=tmp_path / "journal")
    assert "allowed 2 s" in client.status("m", MissionStatus.FAILED).detail
    client.command("one", Command.CANCEL)
    assert set(sent(client)) == {"cancel one"}


def test_the_study_break_goes_sailing_when_the_sun_comes_out(start, reference):
    client = start(use_sim_time="true")
    clock = client.publisher(Clock, "clock")

    def at(seconds, result):
        tick = Clock(clock=Time(seconds=10 + seconds).to_msg())
        return client.until(lambda: clock.publish(tick) or result())

    client.send("m", (reference / "missions/study-break.rmpl").read_text())
    at(0, lambda: sent(client))
    at(0.5, lambda: client.plan_mission(mission("")).plan.header.stamp.nanosec)
    client.estimate({"weather": "sunny"})
    client.answer(client.command("watch-movie", Command.CANCEL), CommandStatus.CANCELLED)
    client.answer(client.command("sailing"))
    at(2.5, lambda: client.heard["status"][-1].state > MissionStatus.EXECUTING)
    assert client.heard["status"][-1].detail == "done in 2.5 s"


def test_goals_are_closed_from_the_library_again_after_a_failure_and_a_crash(start, tmp_path):
    library, journal = tmp_path / "library.rmpl", tmp_path / "journal"
    library.write_text("""
activity Kick() { kick() = 1; set door = open }
activity Unlock() { fetch() = 2; unlock(); set door = open }
activity Enter() { achieve door = open; enter(); set inside = yes }
""")
    client = start(library=library, journal=journal, planner="ga", **{"ga.population": 8})
    client.send("m", mission("achieve inside = yes"))
    client.answer(client.command("kick"), CommandStatus.FAILED)
    client.answer(client.command("fetch"))
    unlock = client.command("unlock")
    client.process.kill()
    # The mission goes on with the library that it began with.
    library.write_text("")
    restart(client, library=library, journal=journal)
    client.answer(client.command("unlock"))
    assert client.command("unlock") == unlock
    client.until(lambda: client.answer(unlock) or "start enter" in sent(client))
    client.answer(client.command("enter"))
    client.status("m", MissionStatus.SUCCEEDED)
    assert not {"start kick", "start fetch"} & set(sent(client))
    library.write_text("activity Torn(")
    assert client.run("planner_node", library=library).wait(timeout=20) == 2


def test_a_pddl_problem_is_carried_out_with_its_domain_as_the_library(start, tmp_path):
    domain = tmp_path / "domain.pddl"
    domain.write_text("""(define (domain rooms) (:predicates (at ?r) (door ?a ?b))
(:durative-action walk :parameters (?a ?b) :duration (<= ?duration 60)
  :condition (and (at start (at ?a)) (at start (door ?a ?b)))
  :effect (and (at start (not (at ?a))) (at end (at ?b)))))""")
    client = start(library=domain)
    problem = """(define (problem p) (:domain rooms) (:objects hall den attic yard)
(:init (at hall) (door hall den) (door den attic)) (:goal (at attic)))"""
    client.send("m", problem)
    first = client.command("walk")
    client.replan(
        {"door(den, attic)": "false", "door(den, yard)": "true", "door(yard, attic)": "true"}
    )
    client.answer(first)
    for rooms in (["den", "yard"], ["yard", "attic"]):
        client.answer(client.first("command", lambda it, rooms=rooms: it.args == rooms))
    client.status("m", MissionStatus.SUCCEEDED)
    assert first.args == ["hall", "den"]


def test_a_step_waits_for_a_duration_that_the_world_picks(start):
    client = start()
    steps = "all { d: drill() uncertain [0, 60], { [0, INF]; v: vacuum() } }"
    client.send("m", mission(f"{steps}; constraint d.end -> v.start [-5, 3]"))
    drill = client.command("drill")
    client.idle(0.5)
    assert sent(client) == ["start drill"]
    client.answer(drill)
    client.answer(client.command("vacuum"))
    client.status("m", MissionStatus.SUCCEEDED)
    assert len(client.heard["plan"]) == 1


def test_send_mission_reads_a_saved_file_and_cancels_on_ctrl_c(start, tmp_path):
    client, path = start(), tmp_path / "m.rmpl"
    path.write_text(mission("prüfen()"), encoding="utf-16")
    sender = client.run("send_mission", path)
    client.command("prüfen")
    sender.send_signal(signal.SIGINT)
    client.answer(client.command("prüfen", Command.CANCEL), CommandStatus.CANCELLED)
    assert sender.wait(timeout=20) == 1


def test_oversized_messages_and_a_flood_stop_no_mission(start):
    client = start()
    client.listen(DiagnosticArray, "/diagnostics")
    client.send("m", mission("a(); b()"))
    first = client.command("a")
    client.send("big", " " * (33 << 20))
    assert "larger than 32 MiB" in client.status("big", MissionStatus.FAILED).detail
    assert "4096 bytes" in client.replan({"x": "y" * 5000}).message
    assert client.replan({f"v{n}": "1" for n in range(100_000)}).success
    assert "100000 already" in client.replan({"one_more": "1"}).message

    def flood():
        for _ in range(900):
            client.estimate({"v1": "2"})
        return "messages a second" in str(client.heard["/diagnostics"])

    client.until(flood)
    client.answer(first)
    client.answer(client.command("b"))
    client.status("m", MissionStatus.SUCCEEDED)
