"""The planner on this host, the vehicle on another, and a link between them that is cut."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import client as client_module
import pytest
import rclpy

from rmpl_planner.msg import Command, CommandStatus, MissionStatus


def run(command):
    subprocess.run(command.split(), check=True, timeout=10)


@pytest.fixture(scope="session")
def far_host():
    """What runs a command there. The two namespaces have no interface but the link."""
    interfaces = json.loads(subprocess.check_output(["ip", "-json", "link"], timeout=10))
    assert not [it for it in interfaces if it["operstate"] == "UP"], "use scripts/test-hosts"
    with subprocess.Popen(["unshare", "--net", "sleep", "300"]) as holder:
        try:
            deadline = time.monotonic() + 10
            while os.readlink(f"/proc/{holder.pid}/ns/net") == os.readlink("/proc/self/ns/net"):
                assert time.monotonic() < deadline, "the other host has no network of its own"
                time.sleep(0.01)
            there = f"nsenter --target {holder.pid} --net"
            run(f"ip link add near type veth peer name far netns {holder.pid}")
            for host, end, address in (("", "near", 1), (there, "far", 2)):
                run(f"{host} ip address add 192.0.2.{address}/24 dev {end}")
                run(f"{host} ip link set lo up")
                run(f"{host} ip link set {end} up")
            yield there.split()
        finally:
            holder.kill()


@pytest.fixture(scope="session")
def ros(far_host):
    """Shared memory would reach across the cut."""
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET", FASTDDS_BUILTIN_TRANSPORTS="UDPv4")
    time.sleep(2)
    rclpy.init()
    yield
    rclpy.shutdown()


def test_a_vehicle_that_is_cut_off_stops_and_the_mission_then_ends_well(
    far_host, start, tmp_path, monkeypatch
):
    monkeypatch.setattr(client_module, "PATIENCE_SECONDS", 60)
    world, log = tmp_path / "world.yaml", tmp_path / "log"
    world.write_text(
        "{regions: {far: {at: [7, 0], radius: 0.5}}, vehicles: {rover: {radius: 0.2}}}"
    )
    client = start(world=world)
    client.run(*far_host, "simulator_node", world=world)
    client.run(*far_host, "controller_node", world=world, use_sim_time="true")
    client.run(*far_host, sys.executable, str(Path(__file__).with_name("vehicle.py")), str(log))
    # The answers are the far robot's to give.
    client.answer = lambda *_: None

    def entries(key, since=0):
        lines = log.read_text().split("\n")[:-1] if log.exists() else []
        return [it for it in map(json.loads, lines) if key in it and it["t"] > since]

    def cut(seconds):
        run("ip link set near down")
        cut_at = time.time()
        client.idle(seconds)
        places = [it["x"] for it in entries("x", cut_at + 2.5)]
        run("ip link set near up")
        return places

    client.until(lambda: entries("x") and client.node.count_subscribers("command") > 1)
    client.send("m", "mission m() { rover.load(); rover.unload() @ far; rover.report() }")
    client.until(lambda: entries("x")[-1]["x"] > 1)
    # Longer than DDS's lease of 20 s, so the two hosts forget each other.
    places = cut(25)
    assert len(places) > 100
    assert max(places) - min(places) < 0.01
    assert max(places) < 4
    client.until(lambda: [it for it in entries("name") if it["name"] == "unload"])
    # The command ends meanwhile.
    cut(4)
    client.status("m", MissionStatus.SUCCEEDED)

    assert entries("x")[-1]["x"] > 6.3
    commands = {(it["name"], it["id"], it["kind"]) for it in entries("name")}
    assert sorted(it[0] for it in commands) == ["load", "report", "unload"]
    for _, command, kind in commands:
        states = [it["state"] for it in entries("state") if it["id"] == command]
        assert kind == Command.START
        assert states == sorted(states)
        assert states[-1] == CommandStatus.SUCCEEDED
