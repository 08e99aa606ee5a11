"""From a mission with places to a trajectory, checked against the map's own pixels."""

import itertools
import math
import subprocess

import numpy as np
import yaml

DEPOT_WORLD = """
map: {map}
regions:
  door: {{at: [16.9, 4.3], radius: 0.4}}
  far_door: {{at: [28.5, 13.5], radius: 0.5}}
  dock: {{at: [2, 12], yaw: 1.57}}
vehicles:
  rover: {{model: differential, radius: 0.3, start: [2, 2, 0], max_speed: 0.5}}
state: {{door: open}}
"""

DEPOT_MISSION = """mission delivery() [0, 10min] {
  choose {
    do rover.unload(near) = 5 @ door [10, 20] maintaining door = open,
    rover.unload(far) = 5 @ far_door [10, 20]
  };
  rover.charge() @ dock [5, 5]
}"""


def blocked_cells(map_file):
    """The centres of the cells that are not free, and the size of a cell."""
    keys = yaml.safe_load(map_file.read_text())
    data = (map_file.parent / keys["image"]).read_bytes()
    header = [line for line in data[:200].split(b"\n") if not line.startswith(b"#")]
    width, height = map(int, header[1].split())
    shades = np.frombuffer(data[-width * height :], np.uint8).reshape(height, width)[::-1]
    rows, columns = np.nonzero(1 - shades / 255 > keys["free_thresh"])
    centres = (np.column_stack([columns, rows]) + 0.5) * keys["resolution"] + keys["origin"][:2]
    return centres, keys["resolution"]


def positions(trajectory):
    places = [point.transforms[0].translation for point in trajectory.points]
    return np.array([(place.x, place.y) for place in places])


def check_legs(plan, world_file):
    world = yaml.safe_load(world_file.read_text())
    rover = world["vehicles"]["rover"]
    cells, size = blocked_cells(world_file.parent / world["map"])
    at, passed = rover["start"][:2], 0
    for leg in plan.trajectories:
        points, region = positions(leg.trajectory), world["regions"][leg.to]
        assert math.dist(points[0], at) < 1e-9
        at = points[-1]
        assert math.dist(at, region["at"]) <= region.get("radius", 0) + 1e-9
        times = [point.time_from_start for point in leg.trajectory.points]
        seconds = np.diff([time.sec + time.nanosec / 1e9 for time in times])
        assert (seconds > 0).all()
        speeds = np.linalg.norm(np.diff(points, axis=0), axis=1) / seconds
        assert speeds.max() <= rover["max_speed"] * 1.01
        for start, end in itertools.pairwise(points):
            near = cells[np.linalg.norm(cells - start, axis=1) < 1 + math.dist(start, end)]
            passed += len(near)
            for sample in np.linspace(start, end, 10):
                gaps = np.maximum(np.abs(near - sample) - size / 2, 0)
                assert (np.linalg.norm(gaps, axis=1) >= rover["radius"] + 0.05 - 1e-6).all()
    assert passed, "no leg comes near a wall, so the map may have been misread"


def validate(plan, source, world, folder):
    (folder / "mission.rmpl").write_text(source)
    (folder / "plan.json").write_text(plan.json)
    command = ["rmpl", "validate", "mission.rmpl", "plan.json", "--world", world]
    return subprocess.run(command, cwd=folder, timeout=30).returncode


def plan_then_replan(client, source, world, observation, folder):
    """Returns the regions that the first plan and the second drive to."""
    client.send("m", source)
    first = client.first("plan")
    assert validate(first, source, world, folder) == 0
    client.until(lambda: client.heard["rover/trajectory"] and client.heard["rover/path"])
    reply = client.replan(observation)
    assert reply.success, reply.message
    second = client.first("plan", lambda plan: plan.revision == 2)
    assert second.json == reply.plan.json

    def driven():
        legs = [leg for leg in client.heard["rover/trajectory"] if leg.points]
        paths = [path for path in client.heard["rover/path"] if path.poses]
        return len(legs) == len(paths) == 2 and list(zip(legs, paths, strict=True))

    for plan, (leg, path) in zip([first, second], client.until(driven), strict=True):
        check_legs(plan, world)
        assert leg.points == plan.trajectories[0].trajectory.points
        assert [[pose.pose.position.x, pose.pose.position.y] for pose in path.poses] == positions(
            leg
        ).tolist()
    return [[leg.to for leg in plan.trajectories] for plan in (first, second)]


def test_greenhouse(start, greenhouse, tmp_path):
    world, source = greenhouse / "world.yaml", (greenhouse / "mission.rmpl").read_text()
    first, second = plan_then_replan(start(world=world), source, world, {"mains": "off"}, tmp_path)
    assert (first[0], second[0]) == ("tap", "tank")


def test_nav2_depot(start, reference, tmp_path):
    world = tmp_path / "world.yaml"
    world.write_text(DEPOT_WORLD.format(map=reference / "data/maps/nav2-depot/depot.yaml"))
    routes = plan_then_replan(start(world=world), DEPOT_MISSION, world, {"door": "shut"}, tmp_path)
    assert routes == [["door", "dock"], ["far_door", "dock"]]
