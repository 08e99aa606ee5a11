"""Fixtures for every test that runs the nodes."""

import os
from pathlib import Path

import pytest
import rclpy
from client import NUMBERS, Client


@pytest.fixture(scope="session")
def ros():
    assert os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST", "use scripts/test"
    assert os.environ.get("ROS_DOMAIN_ID"), "use scripts/test"
    rclpy.init()
    yield
    rclpy.shutdown()


@pytest.fixture
def join(ros):
    """Makes a client in a namespace of its own or of another. Its processes end with it."""
    clients = []

    def make(beside=None):
        namespace = beside.namespace if beside else f"/test{os.getpid()}_{next(NUMBERS)}"
        clients.append(Client(namespace))
        return clients[-1]

    yield make
    processes = [process for client in clients for process in client.processes]
    for client in clients:
        client.action.destroy()
        client.node.destroy_node()
    for process in processes:
        process.terminate()
    for process in processes:
        try:
            process.wait(timeout=10)
        finally:
            process.kill()


@pytest.fixture
def start(join):
    """Starts a planner_node and a client, or a client beside another."""

    def start_node(beside=None, **parameters):
        client = join(beside)
        client.process = beside.process if beside else client.run("planner_node", **parameters)
        return client.connect()

    return start_node


@pytest.fixture
def yard(tmp_path):
    """A world file: a room with a wall in it, and a door at each end of that."""
    path = tmp_path / "yard.yaml"
    path.write_text("""
bounds: [0, 0, 10, 6]
obstacles: [{rectangle: [4.8, 1.6, 0.4, 2.8]}]
regions: {east: {at: [9, 1], radius: 0.5}, west: {at: [1, 5], radius: 0.5}}
vehicles: {rover: {model: differential, radius: 0.25, start: [1, 1, 0], max_turn_rate: 2}}
state: {weather: dry}
""")
    return path


@pytest.fixture
def greenhouse():
    return Path(__file__).parents[1] / "examples/greenhouse"


@pytest.fixture
def reference():
    if "RMPL_REFERENCE" not in os.environ:
        pytest.skip("RMPL_REFERENCE is not set")
    return Path(os.environ["RMPL_REFERENCE"])
