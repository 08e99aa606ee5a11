"""A real planner_node, and an rclpy client that talks to it over DDS."""

import itertools
import os
import subprocess
import time
from collections import defaultdict
from pathlib import Path

import pytest
import rclpy
from nav_msgs.msg import Path as PathMessage
from rclpy.qos import DurabilityPolicy, QoSProfile
from trajectory_msgs.msg import MultiDOFJointTrajectory

from rmpl_planner.msg import Assignment, Mission, MissionStatus, Plan, StateEstimate
from rmpl_planner.srv import PlanMission, Replan

LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
TOPICS = {
    "plan": Plan,
    "status": MissionStatus,
    "rover/path": PathMessage,
    "rover/trajectory": MultiDOFJointTrajectory,
}
PATIENCE_SECONDS = 30
NUMBERS = itertools.count()


def assignments(values):
    return [Assignment(variable=variable, value=value) for variable, value in values.items()]


class Client:
    def __init__(self, namespace, process):
        self.namespace, self.process = namespace, process
        self.node = rclpy.create_node(f"client{next(NUMBERS)}", namespace=namespace)
        self.heard = defaultdict(list)
        for topic, kind in TOPICS.items():
            self.node.create_subscription(kind, topic, self.heard[topic].append, LATCHED)
        self.missions = self.node.create_publisher(Mission, "mission", 1000)
        self.estimates = self.node.create_publisher(StateEstimate, "state_estimate", 1000)
        self.planning = self.node.create_client(PlanMission, "plan_mission")
        self.replanning = self.node.create_client(Replan, "replan")

    def connect(self):
        self.until(self.missions.get_subscription_count)
        self.until(self.estimates.get_subscription_count)
        self.until(self.planning.service_is_ready)
        self.until(self.replanning.service_is_ready)
        # Once it has answered, the node has discovered this client too.
        self.plan_mission("mission hello() { }")
        return self

    def until(self, result):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (value := result()):
            assert time.monotonic() < deadline, "timed out"
            rclpy.spin_once(self.node, timeout_sec=0.02)
        return value

    def first(self, topic, wanted=lambda _: True):
        return self.until(lambda: [message for message in self.heard[topic] if wanted(message)])[0]

    def status(self, mission_id, state):
        return self.first("status", lambda s: (s.mission_id, s.state) == (mission_id, state))

    def send(self, mission_id, source, **fields):
        self.missions.publish(Mission(id=mission_id, source=source, **fields))

    def estimate(self, values):
        self.estimates.publish(StateEstimate(assignments=assignments(values)))

    def plan_mission(self, source, **fields):
        request = PlanMission.Request(mission=Mission(source=source, **fields))
        return self.until(self.planning.call_async(request).result)

    def replan(self, values, **fields):
        request = Replan.Request(observations=assignments(values), **fields)
        return self.until(self.replanning.call_async(request).result)


@pytest.fixture(scope="session")
def ros():
    assert os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST", "use scripts/test"
    assert os.environ.get("ROS_DOMAIN_ID"), "use scripts/test"
    rclpy.init()
    yield
    rclpy.shutdown()


@pytest.fixture
def start(ros):
    """Starts a node in a namespace of its own, or joins that of another client."""
    clients = []

    def start_node(beside=None, **parameters):
        if beside:
            clients.append(Client(beside.namespace, beside.process))
        else:
            namespace = f"/test{os.getpid()}_{next(NUMBERS)}"
            command = ["planner_node", "--ros-args", "-r", f"__ns:={namespace}"]
            for name, value in parameters.items():
                command += ["-p", f"{name}:={value}"]
            clients.append(Client(namespace, subprocess.Popen(command)))
        return clients[-1].connect()

    yield start_node
    for client in clients:
        client.node.destroy_node()
        client.process.terminate()
        try:
            client.process.wait(timeout=10)
        finally:
            client.process.kill()


@pytest.fixture
def greenhouse():
    return Path(__file__).parents[2] / "examples/greenhouse"


@pytest.fixture
def reference():
    if "RMPL_REFERENCE" not in os.environ:
        pytest.skip("RMPL_REFERENCE is not set")
    return Path(os.environ["RMPL_REFERENCE"])
