"""A mission on the real nodes in gz-sim, judged by Gazebo's own poses and contacts."""

import contextlib
import itertools
import math
from xml.etree import ElementTree

import pytest
import yaml
from bridge import EXAMPLE
from sensor_msgs.msg import LaserScan
from yard import CELL, COLUMNS, ROWS, Yard, occupied_cells

from rmpl_planner.msg import MissionStatus

WORLD = EXAMPLE / "world.yaml"
GOAL_TOLERANCE = 0.1
# It fills the gap south of the divider.
BARRIER = """<sdf version="1.7"><model name="barrier"><static>true</static><link name="link">
<pose>5 0.85 0.3 0 0 0</pose><collision name="box"><geometry><box><size>0.4 1.5 0.6</size></box>
</geometry></collision><visual name="box"><geometry><box><size>0.4 1.5 0.6</size></box></geometry>
</visual></link></model></sdf>"""


@pytest.fixture
def gazebo(start):
    yard = Yard(start(world=WORLD, use_sim_time="true"))
    with contextlib.closing(yard.bridge):
        yard.until(lambda: yard.truth)
        yield yard


def test_the_map_shows_the_walls_of_the_world():
    cells = set()
    for link in (
        ElementTree.parse(EXAMPLE / "yard.sdf").find(".//model[@name='walls']").iter("link")
    ):
        x, y, *_ = map(float, link.findtext("pose").split())
        width, depth, _ = map(float, link.findtext("collision//size").split())
        columns = [it for it in range(COLUMNS) if abs((it + 0.5) * CELL - x) < width / 2]
        rows = [it for it in range(ROWS) if abs((it + 0.5) * CELL - y) < depth / 2]
        cells |= {(column, row) for column in columns for row in rows}
    assert cells == occupied_cells()


def test_a_rover_that_drives_into_a_wall_has_contacts(gazebo):
    backwards = {"linear": {"x": -0.5}}
    gazebo.client.node.create_timer(
        0.1, lambda: gazebo.bridge.publish("/rover/cmd_vel", "gz.msgs.Twist", backwards)
    )
    gazebo.until(lambda: gazebo.contacts > 0 or gazebo.now > 30)
    assert gazebo.contacts > 0
    assert gazebo.truth[-1][1] < 0.6


def test_the_rover_goes_round_a_barrier_and_reaches_each_region_in_time(gazebo):
    client, statuses = gazebo.client, gazebo.client.heard["status"]
    client.run("controller_node", world=WORLD, use_sim_time="true")
    client.listen(LaserScan, "rover/scan")
    gazebo.until(
        lambda: client.heard["rover/scan"] and client.node.count_publishers("rover/cmd_vel")
    )
    client.send("rounds", (EXAMPLE / "mission.rmpl").read_text())
    sent_at = gazebo.now

    def has_ended():
        assert gazebo.now < sent_at + 200, "the mission did not end"
        return any(it.state > MissionStatus.EXECUTING for it in statuses)

    gazebo.until(lambda: has_ended() or gazebo.truth[-1][1] > 2)
    gazebo.bridge.insert(BARRIER)
    gazebo.until(has_ended)

    assert statuses[-1].state == MissionStatus.SUCCEEDED, statuses[-1].detail
    assert any("the map blocks the way of rover to pump" in it.detail for it in statuses)
    first_leg = client.heard["plan"][0].trajectories[0].trajectory.points
    assert max(it.transforms[0].translation.y for it in first_leg) < 1.6
    assert gazebo.contacts == 0

    stays = []
    for name in ("pump", "shed", "gate"):
        region = yaml.safe_load(WORLD.read_text())["regions"][name]
        reach = region["radius"] + GOAL_TOLERANCE
        inside = [
            (t - sent_at, later[0] - t)
            for (t, *at, _), later in itertools.pairwise(gazebo.truth)
            if math.dist(at, region["at"]) <= reach
        ]
        assert sum(length for _, length in inside) >= 1.9, f"the rover did not stay in {name}"
        stays += [inside[0][0], inside[-1][0]]
    print(f"In and out of the regions at {[round(it, 1) for it in stays]} s")
    assert stays == sorted(stays)
    assert stays[0] + 2 <= 80
    assert stays[-1] <= 150
