"""Several vehicles, and one that is moving when it is replanned."""

import math

from nav_msgs.msg import Odometry

from rmpl_planner.msg import MissionStatus

CROSSING = """
bounds: [0, 0, 12, 12]
regions: {east: {at: [11, 6], radius: 0.3}, north: {at: [6, 11], radius: 0.3}}
vehicles:
  cart: {model: differential, radius: 0.3, margin: 0.2, start: [1, 6, 0], max_acceleration: 1}
  rover: {radius: 0.3, margin: 0.2, start: [6, 1, 0], max_acceleration: 1}
"""


def place(odometry):
    return odometry.pose.pose.position.x, odometry.pose.pose.position.y


def test_a_vehicle_holds_short_of_a_crossing_for_as_long_as_the_other_is_late(start, tmp_path):
    world = tmp_path / "crossing.yaml"
    world.write_text(CROSSING)
    client = start(world=world, use_sim_time="true")
    carts, rovers = client.heard["cart/odom"], client.heard["rover/odom"]
    blind = {"world": world, "use_sim_time": "true", "use_scan": "false"}
    client.run("controller_node", vehicle="rover", **blind)
    client.run("simulator_node", world=world, speed=4)
    for topic in ("cart/odom", "rover/odom"):
        client.listen(Odometry, topic)
        client.first(topic)
    client.send("m", "mission m() { all { cart @ east, rover @ north } }")

    # The cart is to cross first, and its controller has not even started.
    held = client.first("rover/odom", lambda it: place(it)[1] > 4).header.stamp.sec
    client.until(lambda: rovers[-1].header.stamp.sec > held + 5)
    assert place(rovers[-1])[1] < 5.2
    client.run("controller_node", vehicle="cart", **blind)
    client.status("m", MissionStatus.SUCCEEDED)
    at = {(it.header.stamp.sec, it.header.stamp.nanosec): place(it) for it in carts}
    pairs = [(at.get((it.header.stamp.sec, it.header.stamp.nanosec)), place(it)) for it in rovers]
    distances = [math.dist(cart, rover) for cart, rover in pairs if cart]
    assert len(distances) > len(rovers) / 2
    assert min(distances) > 0.75


def test_a_leg_starts_at_the_speed_in_the_odometry(start, tmp_path):
    world = tmp_path / "crossing.yaml"
    world.write_text(CROSSING)
    client = start(world=world)
    odom, moving = client.publisher(Odometry, "rover/odom"), Odometry()
    moving.pose.pose.position.x, moving.pose.pose.position.y = 6.0, 1.0
    moving.pose.pose.orientation.z = 1.0
    moving.pose.pose.orientation.w = 0.0
    moving.twist.twist.linear.x = 1.0

    def sets_out_westwards():
        odom.publish(moving)
        leg = client.plan_mission("mission m() { rover @ north }").plan.trajectories[0]
        return leg.trajectory.points[0].velocities[0].linear.x < -0.9

    assert client.until(sets_out_westwards)
