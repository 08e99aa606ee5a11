"""Runs Gazebo Classic on the example's world, and gives its rover the topics of a real one.

Odometry comes from the wheels, in a frame of its own. The true pose corrects it on `/tf` five times
a second, as a localiser would; and what the laser hits is added to `map`, as a mapper would.
"""

import math
import os
import socket
import subprocess
import tempfile
import time
from pathlib import Path
from xml.etree import ElementTree

import rclpy
from geometry_msgs.msg import TransformStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

EXAMPLE = Path(__file__).parents[2] / "examples/gazebo"
CELL, COLUMNS, ROWS = 0.05, 200, 120
PERIOD, SPEED = 0.05, 5
# How long a step waits for a controller that answered the last.
LOCKSTEP_SECONDS = 0.2


def occupied_cells():
    pixels = (EXAMPLE / "map.pgm").read_bytes()[-COLUMNS * ROWS :]
    return {(at % COLUMNS, ROWS - 1 - at // COLUMNS) for at, it in enumerate(pixels) if it == 0}


def classic_world(socket_path):
    """The same bodies. Our plugin takes the place of gz-sim's, and casts the laser's rays."""
    tree = ElementTree.parse(EXAMPLE / "yard.sdf")
    for parent in tree.iter():
        for child in [it for it in parent if it.tag in ("plugin", "sensor")]:
            parent.remove(child)
    ElementTree.SubElement(tree.find(".//physics"), "real_time_update_rate").text = "0"
    rover = tree.find(".//model[@name='rover']")
    plugin = ElementTree.SubElement(rover, "plugin", name="link", filename="/link.so")
    ElementTree.SubElement(plugin, "socket").text = socket_path
    return ElementTree.tostring(tree.getroot(), encoding="unicode")


def face(quaternion, yaw):
    quaternion.z, quaternion.w = math.sin(yaw / 2), math.cos(yaw / 2)


class Bridge:
    def __init__(self, client):
        self.client, self.system = client, Path(os.environ["GAZEBO_SYSTEM"])
        self.folder = tempfile.TemporaryDirectory(dir=self.system / "tmp")
        inside = "/" + str(Path(self.folder.name).relative_to(self.system))
        Path(self.folder.name, "world").write_text(classic_world(f"{inside}/socket"))
        self.server = socket.socket(socket.AF_UNIX)
        # A socket's path must be short, and the checkout's may not be.
        folder = os.open(self.folder.name, os.O_PATH)
        self.server.bind(f"/proc/self/fd/{folder}/socket")
        os.close(folder)
        self.server.listen()
        environment = {"PATH": "/usr/bin:/usr/sbin:/bin", "HOME": inside, "GAZEBO_IP": "127.0.0.1"}
        environment |= {"IGN_IP": "127.0.0.1", "GAZEBO_MODEL_DATABASE_URI": ""}
        environment |= {"GAZEBO_MASTER_URI": "http://127.0.0.1:11345", "ALSOFT_DRIVERS": "null"}
        command = ["chroot", self.system, "gzserver", f"{inside}/world"]
        client.processes.append(subprocess.Popen(command, env=environment))
        self.server.settimeout(40)
        link = self.server.accept()[0]
        link.settimeout(30)
        self.link = link.makefile("rw")

        drive = ElementTree.parse(EXAMPLE / "yard.sdf").find(".//plugin[wheel_radius]")
        self.radius = float(drive.findtext("wheel_radius"))
        self.separation = float(drive.findtext("wheel_separation"))
        node = client.node
        self.clock = node.create_publisher(Clock, "clock", 10)
        self.odom = node.create_publisher(Odometry, "rover/odom", 10)
        self.scan = node.create_publisher(LaserScan, "rover/scan", 10)
        self.tf = node.create_publisher(TFMessage, "/tf", 10)
        self.map = node.create_publisher(OccupancyGrid, "map", 1)
        node.create_subscription(Twist, "rover/cmd_vel", self.obey, 1)
        self.walls, self.found, self.mapped = occupied_cells(), set(), 0
        self.now, self.wanted, self.told_at = 0.0, (0.0, 0.0), -1.0
        self.reckoned, self.wheels = (0.0, 0.0, 0.0), (0.0, 0.0)
        self.truth, self.contacts = [], 0

    def obey(self, twist):
        self.wanted, self.told_at = (twist.linear.x, twist.angular.z), self.now

    def step(self, model=""):
        """Passes one period, in which `model` is inserted."""
        started, was_answered = time.monotonic(), self.told_at == self.now
        self.now, x, y, yaw, left, right, self.contacts, *ranges = map(
            float, self.link.readline().split()
        )
        self.truth.append((self.now, x, y))
        stamp = Time(seconds=self.now).to_msg()
        self.clock.publish(Clock(clock=stamp))
        odometry = self.reckon(stamp, left, right)
        if len(self.truth) % 4 == 1:
            self.localise(stamp, x, y, yaw)
        if len(self.truth) % 2 == 1:
            self.sense(stamp, ranges, (x, y, yaw))
        self.odom.publish(odometry)
        while True:
            wait = LOCKSTEP_SECONDS if was_answered and self.told_at < self.now else PERIOD / SPEED
            rclpy.spin_once(self.client.node, timeout_sec=0.002)
            if time.monotonic() - started > wait:
                break
        forwards, turn = self.wanted if self.now - self.told_at < 0.5 else (0, 0)
        speeds = [(forwards + side * turn * self.separation / 2) / self.radius for side in (-1, 1)]
        self.link.write(f"{speeds[0]} {speeds[1]} {model}\n")
        self.link.flush()

    def reckon(self, stamp, *angles):
        turned = [
            math.remainder(new - old, math.tau)
            for new, old in zip(angles, self.wheels, strict=True)
        ]
        left, right = (self.radius * it for it in turned)
        way, turn = (left + right) / 2, (right - left) / self.separation
        x, y, yaw = self.reckoned
        x, y = x + way * math.cos(yaw + turn / 2), y + way * math.sin(yaw + turn / 2)
        self.reckoned, self.wheels = (x, y, yaw + turn), angles
        odometry = Odometry(child_frame_id="base_link")
        odometry.header.stamp, odometry.header.frame_id = stamp, "odom"
        odometry.pose.pose.position.x, odometry.pose.pose.position.y = x, y
        face(odometry.pose.pose.orientation, yaw + turn)
        odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = way / PERIOD, turn / PERIOD
        return odometry

    def localise(self, stamp, x, y, yaw):
        own_x, own_y, own_yaw = self.reckoned
        cos, sin = math.cos(yaw - own_yaw), math.sin(yaw - own_yaw)
        link = TransformStamped(child_frame_id="odom")
        link.header.stamp, link.header.frame_id = stamp, "map"
        link.transform.translation.x = x - cos * own_x + sin * own_y
        link.transform.translation.y = y - sin * own_x - cos * own_y
        face(link.transform.rotation, yaw - own_yaw)
        self.tf.publish(TFMessage(transforms=[link]))

    def sense(self, stamp, ranges, pose):
        step = math.tau / len(ranges)
        scan = LaserScan(angle_min=-math.pi, angle_increment=step, range_min=0.25, range_max=6.0)
        scan.header.stamp, scan.header.frame_id, scan.ranges = stamp, "base_link", ranges
        self.scan.publish(scan)
        for beam, distance in enumerate(ranges):
            angle = pose[2] - math.pi + beam * step
            if distance < 3:
                # Just inside what it has hit.
                x, y = (distance + 0.02) * math.cos(angle), (distance + 0.02) * math.sin(angle)
                cell = int((pose[0] + x) / CELL), int((pose[1] + y) / CELL)
                self.found |= {cell} - self.walls
        if len(self.truth) % 20 == 1 and len(self.found) > self.mapped:
            self.mapped, cells = len(self.found), self.walls | self.found
            data = [100 * ((x, y) in cells) for y in range(ROWS) for x in range(COLUMNS)]
            grid = OccupancyGrid(data=data)
            grid.info.resolution, grid.info.width, grid.info.height = CELL, COLUMNS, ROWS
            self.map.publish(grid)

    def close(self):
        self.link.close()
        self.server.close()
        self.folder.cleanup()
