"""The controller and the simulator."""

import math
import signal

import pytest
from geometry_msgs.msg import Transform, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from rmpl_planner.msg import MissionStatus

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def trajectory(*places):
    points = [MultiDOFJointTrajectoryPoint(transforms=[Transform()]) for _ in places]
    for second, (point, (x, y)) in enumerate(zip(points, places, strict=True)):
        point.transforms[0].translation.x, point.transforms[0].translation.y = x, y
        point.time_from_start.sec = 3 * second
    return MultiDOFJointTrajectory(points=points)


def test_the_controller_stops_on_stale_data_an_empty_leg_and_shutdown(join, yard):
    client = join()
    controller = client.run("controller_node", world=yard)
    client.listen(Twist, "rover/cmd_vel")
    legs = client.publisher(MultiDOFJointTrajectory, "rover/trajectory", LATCHED)
    odom, scan = client.publisher(Odometry, "rover/odom"), client.publisher(LaserScan, "rover/scan")
    pose = Odometry()
    pose.pose.pose.position.x = pose.pose.pose.position.y = 1.0
    clear = LaserScan(angle_increment=0.1, range_max=5.0, ranges=[math.inf] * 60)
    blind = LaserScan(angle_increment=0.1, range_max=5.0, ranges=[math.nan] * 60)
    sound = [(odom, pose), (scan, clear)]

    def feed_until(moves, messages):
        heard = client.heard["rover/cmd_vel"]
        heard.clear()

        def step():
            for publisher, message in messages:
                publisher.publish(message)
            client.idle(0.03)
            return heard and (heard[-1].linear.x > 0) == moves

        client.until(step)

    leg = trajectory((1.0, 1.0), (4.0, 1.0))
    legs.publish(leg)
    for lacking in [sound[:1], sound[1:], [(odom, pose), (scan, blind)]]:
        feed_until(True, sound)
        feed_until(False, lacking)
    for stop in [trajectory(), trajectory((1.0, 1.0), (math.nan, 1.0))]:
        legs.publish(leg)
        feed_until(True, sound)
        legs.publish(stop)
        feed_until(False, sound)
    legs.publish(leg)
    feed_until(True, sound)
    controller.send_signal(signal.SIGINT)
    feed_until(False, sound)
    assert controller.wait(timeout=20) == 0


def test_the_simulator_gives_a_clock_odometry_and_scans_and_stops_at_walls(join, yard):
    client = join()
    client.run("simulator_node", world=yard, speed=10)
    for kind, topic in [(Clock, "clock"), (Odometry, "rover/odom"), (LaserScan, "rover/scan")]:
        client.listen(kind, topic)
    scan = client.first("rover/scan")
    ahead = scan.ranges[round(-scan.angle_min / scan.angle_increment)]
    assert (scan.ranges[0], ahead) == (1, math.inf)
    wheels, backwards = client.publisher(Twist, "rover/cmd_vel"), Twist()
    backwards.linear.x = -5.0
    client.first("clock")
    until = client.heard["clock"][-1].clock.sec + 5
    client.until(lambda: wheels.publish(backwards) or client.heard["clock"][-1].clock.sec > until)
    poses = client.heard["rover/odom"]
    assert min(it.pose.pose.position.x for it in poses) == pytest.approx(0.275, abs=0.026)
    assert min(it.twist.twist.linear.x for it in poses) == -1


def test_a_vehicle_drives_round_what_only_its_laser_sees(start, yard, tmp_path):
    truth = tmp_path / "truth.yaml"
    truth.write_text(
        yard.read_text().replace("obstacles: [", "obstacles: [{circle: [7, 1, 0.3]}, ")
    )
    client = start(world=yard, use_sim_time="true")
    client.listen(Odometry, "rover/odom")
    client.run("controller_node", world=yard, use_sim_time="true")
    client.run("simulator_node", world=truth, speed=5)
    client.first("rover/odom")
    client.send("m", "mission m() { rover @ east }")
    client.status("m", MissionStatus.SUCCEEDED)
    client.first("rover/odom", lambda it: it.pose.pose.position.x > 8.4)
    places = [
        (it.pose.pose.position.x, it.pose.pose.position.y) for it in client.heard["rover/odom"]
    ]
    assert min(math.dist(place, (7, 1)) for place in places) > 0.3 + 0.25 + 0.01


def test_a_visit_goes_on_after_a_crash_with_the_sites_that_are_left(start, yard, tmp_path):
    parameters = {"world": yard, "use_sim_time": "true", "journal": tmp_path / "journal"}
    client = start(**parameters)
    client.run("controller_node", world=yard, use_sim_time="true")
    client.run("simulator_node", world=yard, speed=5)
    client.send("m", "mission m() { visit(rover, east & west) { rover.look(site) } }")
    client.answer(client.command("look"))
    client.first("rover/path", lambda it: it.poses and it.poses[-1].pose.position.x > 8)
    client.process.kill()
    client.process.wait(timeout=20)
    client.run("planner_node", **parameters)
    client.answer(client.first("command", lambda it: list(it.args) == ["east"]))
    client.status("m", MissionStatus.SUCCEEDED)
    looks = {it.id: it.args[0] for it in client.heard["command"]}
    assert list(looks.values()) == ["west", "east"]


def test_a_controller_says_which_vehicle_it_needs(join, yard, capfd):
    assert join().run("controller_node", world=yard, vehicle="rovre").wait(timeout=20) == 2
    assert "did you mean `rover`?" in capfd.readouterr().err
