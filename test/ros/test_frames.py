"""Odometry in a frame of its own."""

import math

import pytest
from client import LATCHED, optional
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped, Quaternion, TransformStamped, Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan


def turned(yaw):
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def placed(message, frame, x, y, yaw=0.0):
    message.header.frame_id, pose = frame, message.pose.pose
    pose.position.x, pose.position.y, pose.orientation = float(x), float(y), turned(yaw)
    return message


def transforms(*links):
    message = optional("tf2_msgs.msg").TFMessage()
    for parent, child, x, y, rotation in links:
        link = TransformStamped(child_frame_id=child)
        link.header.frame_id, link.transform.rotation = parent, rotation
        link.transform.translation.x, link.transform.translation.y = float(x), float(y)
        message.transforms.append(link)
    return message


def start_of_a_leg(client):
    plan = client.plan_mission("mission m() { rover @ east }").plan
    at = plan.trajectories[0].trajectory.points[0].transforms[0].translation
    return round(at.x, 6), round(at.y, 6)


def settles_at(client, publisher, message, place):
    client.until(lambda: publisher.publish(message) or start_of_a_leg(client) == place)


def test_odometry_is_reported_until_a_pose_places_it(start, yard):
    client = start(world=yard)
    client.listen(DiagnosticArray, "/diagnostics")
    odom = client.publisher(Odometry, "rover/odom")

    def is_reported():
        odom.publish(placed(Odometry(), "odom", 3, 3))
        values = [v.value for it in client.heard["/diagnostics"] for v in it.status[0].values]
        return any("`rover/odom` is ignored: it is in the frame `odom`" in it for it in values)

    client.until(is_reported)
    assert start_of_a_leg(client) == (1, 1)

    pose = client.publisher(PoseWithCovarianceStamped, "rover/pose")
    fix = placed(PoseWithCovarianceStamped(), "map", 2, 2, math.pi / 2)
    client.until(
        lambda: (
            pose.publish(fix)
            or odom.publish(placed(Odometry(), "odom", 3, 3))
            or start_of_a_leg(client) == (2, 2)
        )
    )
    client.idle(0.2)
    odom.publish(placed(Odometry(), "odom", 3, 3))
    client.idle(0.2)
    settles_at(client, odom, placed(Odometry(), "odom", 4, 3), (2, 3))


def test_odometry_is_placed_by_a_chain_of_transforms_while_they_are_recent(start, yard):
    client = start(world=yard)
    fixed = transforms(("earth", "map", 10, 0, turned(0)), ("earth", "site", 12, 0, turned(0)))
    moving = transforms(("site", "odom", 0, 1, turned(math.pi / 2)))
    client.publisher(type(fixed), "rover/tf_static", LATCHED).publish(fixed)
    tf, odom = client.publisher(type(fixed), "rover/tf"), client.publisher(Odometry, "rover/odom")
    moving.transforms[0].header.stamp.sec = 100
    tf.publish(moving)

    def at(seconds, x):
        odometry = placed(Odometry(), "odom", x, 0)
        odometry.header.stamp.sec = seconds
        return odometry

    client.until(
        lambda: tf.publish(moving) or odom.publish(at(101, 2)) or start_of_a_leg(client) == (2, 3)
    )
    moving.transforms[0].transform.translation.x = math.nan
    tf.publish(moving)
    settles_at(client, odom, at(102, 3), (2, 4))
    odom.publish(at(110, 1))
    client.idle(0.3)
    assert start_of_a_leg(client) == (2, 4)


@pytest.mark.parametrize(("yaw", "drives"), [(0, False), (math.pi, True)])
def test_a_laser_is_where_its_transform_puts_it(start, yard, yaw, drives):
    client = start(world=yard)
    client.run("controller_node", world=yard)
    client.listen(Twist, "rover/cmd_vel")
    mount = transforms(("base_link", "laser", 0, 0, turned(yaw)))
    tf = client.publisher(type(mount), "rover/tf_static", LATCHED)
    tf.publish(mount)
    client.until(lambda: tf.get_subscription_count() == 2)
    odom, laser = (
        client.publisher(Odometry, "rover/odom"),
        client.publisher(LaserScan, "rover/scan"),
    )
    # A wall hard against the laser's own front.
    ranges = [0.265 if abs(beam - 180) < 80 else math.inf for beam in range(360)]
    scan = LaserScan(
        angle_min=-math.pi, angle_increment=math.tau / 360, range_max=5.0, ranges=ranges
    )
    scan.header.frame_id = "laser"
    client.idle(0.3)
    client.send("m", "mission m() { rover @ east }")

    def is_steered():
        odom.publish(placed(Odometry(), "map", 1, 1))
        laser.publish(scan)
        client.idle(0.03)
        return len(client.heard["rover/cmd_vel"]) > 40

    client.until(is_steered)
    assert (max(it.linear.x for it in client.heard["rover/cmd_vel"]) > 0.2) == drives
