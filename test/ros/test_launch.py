"""The launch files and the commands of docs/robot.md, where there is a `ros2` command."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from client import optional
from rclpy.action import ActionServer, GoalResponse

pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="there is no `ros2` command")
ROOT = Path(__file__).parents[2]
YARD, HARVEST = ROOT / "examples/gazebo", ROOT / "examples/harvest"
PAGE = (ROOT / "docs/robot.md").read_text()
LINES = re.findall(r"^ros2 .*", PAGE, re.MULTILINE)


def documented(words):
    [line] = [it for it in LINES if it.split("  #")[0].strip().endswith(words)]
    return line.split("  #")[0]


@pytest.fixture
def launch(ros):
    """Starts a line of the shell in the example's folder, and ends it and its children by id."""
    started = []

    def start(line, **options):
        command = ["bash", "-c", f"exec {line}"]
        started.append(subprocess.Popen(command, cwd=YARD, start_new_session=True, **options))
        return started[-1]

    yield start
    for process in started:
        with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(process.pid, signal.SIGINT)
            process.wait(timeout=15)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def output(process):
    return process.communicate(timeout=120)[0].decode()


@pytest.fixture
def ask(launch):
    return lambda line: output(launch(line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT))


def simulator(launch, *rules):
    rules = " ".join(f"-r {it}" for it in rules)
    launch(f"simulator_node --ros-args -p world:=world.yaml -p speed:=5 {rules}")


def test_the_simulator_runs_a_mission_and_the_planner_can_be_changed(launch, ask):
    launch(documented("speed:=5"))
    assert "succeeded" in ask(documented("send_mission mission.rmpl"))
    line = documented("planner conddb") + " --no-daemon --spin-time 3"
    assert "Set parameter successful" in ask(line)
    assert "did you mean" in ask(line.replace("conddb", "tpnb"))


def test_a_robot_with_the_usual_topics_is_driven_by_our_controller(launch, ask):
    simulator(launch, *(f"rover/{it}:={it}" for it in ("odom", "scan", "cmd_vel")))
    launch(documented("robot.launch.py world:=world.yaml") + " use_sim_time:=true")
    assert "succeeded" in ask(documented("send_mission mission.rmpl"))


def test_a_robot_with_nav2_has_the_usual_action(launch, join):
    action = optional("nav2_msgs.action").FollowPath
    client, goals = join(), []
    server = ActionServer(
        client.node,
        action,
        "follow_path",
        print,
        goal_callback=lambda goal: goals.append(goal) or GoalResponse.REJECT,
    )
    launch(documented("nav2:=true") + f" namespace:={client.namespace}")
    client.connect().send("m", (YARD / "mission.rmpl").read_text())
    assert client.until(lambda: goals)[0].path.poses
    server.destroy()


def test_a_fleet_may_be_started_in_parts(launch, ask, tmp_path):
    world = f"world:={HARVEST / 'world.yaml'}"
    launch(f"simulator_node --ros-args -r __ns:=/farm -p {world} -p speed:=5")
    base, cart = documented("vehicles:=none"), documented("vehicles:=cart")
    for line in (base, cart, cart.replace("cart", "scout")):
        launch(f"{line} {world} namespace:=farm use_sim_time:=true")
    (tmp_path / "m").write_text("mission m() { all { cart @ tomatoes, scout @ lookout } }")
    assert "succeeded" in ask(f"send_mission {tmp_path / 'm'} --ros-args -r __ns:=/farm")


def test_a_bad_value_in_a_parameter_file_ends_the_launch_with_its_reason(ask, tmp_path):
    (tmp_path / "p.yaml").write_text("/**: {ros__parameters: {time_limit: soon}}")
    said = ask(f"ros2 launch rmpl_planner planner.launch.py params_file:={tmp_path / 'p.yaml'}")
    assert "`time_limit` must be a number" in said


def test_the_launch_file_for_gz_sim_loads(ask):
    assert "'gui'" in ask(documented("gazebo.launch.py") + " --show-args")


@pytest.mark.skipif("GAZEBO_SYSTEM" not in os.environ, reason="scripts/test-gazebo runs it")
def test_the_example_runs_in_gz_sim(launch, ask, monkeypatch):
    if "ros_gz_bridge" not in ask("ros2 pkg list") or not shutil.which("gz"):
        pytest.skip("there is no ros_gz_bridge, or no `gz`")
    monkeypatch.setenv("GZ_IP", "127.0.0.1")
    launch(documented("gazebo.launch.py") + " gui:=false")
    assert "succeeded" in ask(documented("send_mission mission.rmpl"))
