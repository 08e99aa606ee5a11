"""The rover's yard: what truly happens there, and a map of what its laser has hit."""

import math
import time

import rclpy
from bridge import EXAMPLE, Bridge, time_of
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan

CELL, COLUMNS, ROWS = 0.05, 200, 120
MAPPING_RANGE = 3
PATIENCE_SECONDS = 400


def occupied_cells():
    pixels = (EXAMPLE / "map.pgm").read_bytes()[-COLUMNS * ROWS :]
    return {(at % COLUMNS, ROWS - 1 - at // COLUMNS) for at, it in enumerate(pixels) if it == 0}


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


class Yard:
    def __init__(self, client):
        self.client, self.deadline = client, time.monotonic() + PATIENCE_SECONDS
        # Each is a time, x, y and yaw.
        self.truth, self.contacts = [], 0
        self.walls, self.found, self.mapped, self.mapped_at = occupied_cells(), set(), 0, 0
        node = client.node
        self.map = node.create_publisher(OccupancyGrid, "map", 1)
        node.create_subscription(LaserScan, "rover/scan", self.on_scan, 1)
        listeners = {
            ("/world/yard/dynamic_pose/info", "gz.msgs.Pose_V"): self.on_poses,
            ("/rover/bumper", "gz.msgs.Contacts"): self.on_contacts,
        }
        self.bridge = Bridge(node, listeners)

    @property
    def now(self):
        return self.truth[-1][0] if self.truth else 0

    def until(self, is_done):
        while not is_done():
            assert time.monotonic() < self.deadline, "timed out"
            assert self.bridge.reader.is_alive(), "the link to Gazebo has ended"
            rclpy.spin_once(self.client.node, timeout_sec=0.02)

    def on_poses(self, message):
        [pose] = [it for it in message["pose"] if it["name"] == "rover"]
        yaw = 2 * math.atan2(pose["orientation"].get("z", 0), pose["orientation"].get("w", 0))
        now = seconds(time_of(message["header"]["stamp"]))
        self.truth.append((now, pose["position"]["x"], pose["position"]["y"], yaw))

    def on_contacts(self, message):
        self.contacts += len(message.get("contact", []))

    def on_scan(self, scan):
        """Maps as SLAM would, but from the true pose."""
        now = seconds(scan.header.stamp)
        near = [it for it in self.truth[-60:] if abs(it[0] - now) < 0.02]
        if not near:
            return
        _, x, y, yaw = min(near, key=lambda it: abs(it[0] - now))
        for beam, distance in enumerate(scan.ranges):
            if 0 < distance < MAPPING_RANGE:
                # Just inside what it has hit.
                angle, way = yaw + scan.angle_min + beam * scan.angle_increment, distance + 0.02
                hit = x + way * math.cos(angle), y + way * math.sin(angle)
                self.found |= {tuple(int(it / CELL) for it in hit)} - self.walls
        if now >= self.mapped_at + 1 and len(self.found) > self.mapped:
            self.mapped, self.mapped_at, cells = len(self.found), now, self.walls | self.found
            data = [100 * ((x, y) in cells) for y in range(ROWS) for x in range(COLUMNS)]
            grid = OccupancyGrid(data=data)
            grid.info.resolution, grid.info.width, grid.info.height = CELL, COLUMNS, ROWS
            self.map.publish(grid)
