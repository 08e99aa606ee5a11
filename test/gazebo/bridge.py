"""gz-sim on the example's world, and a stand-in for ros_gz_bridge that follows its configuration.

In Gazebo's JSON, a field that is zero is left out, and long integers and infinities are strings.
"""

import contextlib
import json
import os
import signal
import subprocess
import tempfile
import threading
from pathlib import Path

import yaml
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped, Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/gazebo"


def time_of(given):
    return Time(sec=int(given.get("sec", 0)), nanosec=given.get("nsec", 0))


def named(message, key):
    return next(it["value"][0] for it in message["header"]["data"] if it["key"] == key)


def header(message):
    frame = named(message, "frame_id").replace("::", "/")
    return Header(stamp=time_of(message["header"]["stamp"]), frame_id=frame)


def fill(target, given):
    for axis in target.get_fields_and_field_types():
        setattr(target, axis, float(given.get(axis, 0)))


def clock(message):
    return Clock(clock=time_of(message["sim"]))


def transform(pose):
    link = TransformStamped(header=header(pose), child_frame_id=named(pose, "child_frame_id"))
    fill(link.transform.translation, pose["position"])
    fill(link.transform.rotation, pose["orientation"])
    return link


def transforms(message):
    return TFMessage(transforms=[transform(it) for it in message["pose"]])


def odometry(message):
    result = Odometry(header=header(message), child_frame_id=named(message, "child_frame_id"))
    fill(result.pose.pose.position, message["pose"]["position"])
    fill(result.pose.pose.orientation, message["pose"]["orientation"])
    fill(result.twist.twist.linear, message["twist"]["linear"])
    fill(result.twist.twist.angular, message["twist"]["angular"])
    return result


def scan(message):
    limits = {it: float(message[it]) for it in ("angle_min", "angle_max", "range_min", "range_max")}
    ranges = [float(it) for it in message["ranges"]]
    return LaserScan(
        header=header(message), angle_increment=message["angle_step"], ranges=ranges, **limits
    )


def twist(message):
    return {"linear": {"x": message.linear.x}, "angular": {"z": message.angular.z}}


CONVERSIONS = {
    ("GZ_TO_ROS", "gz.msgs.Clock", "rosgraph_msgs/msg/Clock"): (Clock, clock),
    ("GZ_TO_ROS", "gz.msgs.Pose_V", "tf2_msgs/msg/TFMessage"): (TFMessage, transforms),
    ("GZ_TO_ROS", "gz.msgs.Odometry", "nav_msgs/msg/Odometry"): (Odometry, odometry),
    ("GZ_TO_ROS", "gz.msgs.LaserScan", "sensor_msgs/msg/LaserScan"): (LaserScan, scan),
    ("ROS_TO_GZ", "gz.msgs.Twist", "geometry_msgs/msg/Twist"): (Twist, twist),
}


class Bridge:
    """`listeners` has a function for each further topic and type. They run on another thread."""

    def __init__(self, node, listeners):
        self.node, self.listeners = node, dict(listeners)
        self.home, self.processes = tempfile.TemporaryDirectory(), []
        for entry in yaml.safe_load((ROOT / "config/gz_bridge.yaml").read_text()):
            self.connect(**entry)
        self.run("gz", "sim", "-r", "-s", "--headless-rendering", EXAMPLE / "yard.sdf")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.link = self.run("gz-link", *(topic for topic, _ in self.listeners), **pipes)
        self.reader = threading.Thread(target=self.read, daemon=True)
        self.reader.start()

    def connect(self, ros_topic_name, gz_topic_name, ros_type_name, gz_type_name, direction):
        kind, convert = CONVERSIONS[direction, gz_type_name, ros_type_name]
        if direction == "ROS_TO_GZ":
            self.node.create_subscription(
                kind,
                ros_topic_name,
                lambda it: self.publish(gz_topic_name, gz_type_name, convert(it)),
                10,
            )
        else:
            # Each test has a clock of its own.
            topic = "clock" if kind is Clock else ros_topic_name
            publisher = self.node.create_publisher(kind, topic, 10)
            self.listeners[gz_topic_name, gz_type_name] = lambda it: publisher.publish(convert(it))

    def run(self, *command, **options):
        """Away from the libraries of ROS, and in a process group of its own."""
        system = os.environ["GAZEBO_SYSTEM"]
        environment = {
            "PATH": f"{system}/bin:/usr/bin:/bin",
            "HOME": self.home.name,
            "GZ_IP": "127.0.0.1",
            "OGRE2_RESOURCE_PATH": f"{system}/lib/OGRE-Next",
        }
        process = subprocess.Popen(command, env=environment, start_new_session=True, **options)
        self.processes.append(process)
        return process

    def read(self):
        for line in self.link.stdout:
            if line.endswith("\n"):
                topic, kind, text = line.split(" ", 2)
                self.listeners[topic, kind](json.loads(text))

    def publish(self, topic, kind, message):
        print(topic, kind, json.dumps(message), file=self.link.stdin, flush=True)

    def insert(self, model):
        types = ["--reqtype", "gz.msgs.EntityFactory", "--reptype", "gz.msgs.Boolean"]
        request = ["--timeout", "10000", "--req", f"sdf: {json.dumps(model)}"]
        self.run("gz", "service", "--service", "/world/yard/create", *types, *request)

    def close(self):
        for process in self.processes:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait(timeout=10)
        self.reader.join(timeout=10)
        self.home.cleanup()
