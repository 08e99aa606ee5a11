"""Runs the harvest mission on the real nodes, with two simulated vehicles. An aisle closes on the
way, and the camera is broken.

Run it with scripts/demo.
"""

import contextlib
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import rclpy
import yaml
from nav_msgs.msg import Odometry
from rclpy.node import Node
from send_mission import carry_out

from rmpl_planner.msg import Mission

HERE = Path(__file__).parent
HARVEST = HERE / "harvest"
VEHICLES = ["cart", "scout"]
SPEED = 5
PATIENCE_SECONDS = 150

# What is drawn in each character of the picture, by column and row.
Picture = dict[tuple[int, int], str]
ACROSS, UP = 4, 2


@contextlib.contextmanager
def running(*program: str, **parameters: object) -> Iterator[None]:
    """Keeps a node running, and shows its log only if the demo goes wrong."""
    command = [*program, "--ros-args", "-p", "use_sim_time:=true"]
    for name, value in parameters.items():
        command += ["-p", f"{name}:={value}"]
    with tempfile.TemporaryFile("w+") as log, subprocess.Popen(command, stderr=log) as process:
        try:
            yield
        except BaseException:
            log.seek(0)
            print(log.read(), end="", file=sys.stderr)
            raise
        finally:
            process.terminate()


def wait_for(node: Node, what: str, is_done: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not is_done():
        if time.monotonic() > deadline:
            sys.exit(f"gave up waiting for {what}")
        rclpy.spin_once(node, timeout_sec=0.05)


def trace(node: Node, vehicle: str, picture: Picture) -> None:
    def mark(odometry: Odometry) -> None:
        at = odometry.pose.pose.position
        picture[int(at.x * ACROSS), int(at.y * UP)] = vehicle[0]

    node.create_subscription(Odometry, f"{vehicle}/odom", mark, 10)
    wait_for(node, vehicle, lambda: vehicle[0] in picture.values())


def draw(picture: Picture) -> None:
    world = yaml.safe_load((HARVEST / "world.yaml").read_text())
    events = yaml.safe_load((HARVEST / "events.yaml").read_text())
    shapes = [("#", shape) for shape in world["obstacles"]]
    shapes += [("X", event["obstacle"]) for event in events if "obstacle" in event]

    def ground(x: float, y: float) -> str:
        for ink, shape in shapes:
            left, bottom, width, height = shape["rectangle"]
            if left <= x <= left + width and bottom <= y <= bottom + height:
                return ink
        return " "

    _, _, width, height = world["bounds"]
    print(f"\n  +{'-' * width * ACROSS}+")
    for row in reversed(range(height * UP)):
        cells = (
            picture.get((column, row)) or ground((column + 0.5) / ACROSS, (row + 0.5) / UP)
            for column in range(width * ACROSS)
        )
        print(f"  |{''.join(cells)}|")
    print(
        f"  +{'-' * width * ACROSS}+\n  c: the cart's way    s: the scout's    X: what appeared\n"
    )


def main() -> None:
    world, source = HARVEST / "world.yaml", (HARVEST / "mission.rmpl").read_text()
    print(f"{source}\nOn simulated vehicles, at {SPEED} times real time:\n", flush=True)
    with contextlib.ExitStack() as nodes:
        events = HARVEST / "events.yaml"
        nodes.enter_context(running("simulator_node", world=world, events=events, speed=SPEED))
        nodes.enter_context(running("planner_node", world=world))
        nodes.enter_context(running(sys.executable, str(HERE / "robot.py"), broken="photograph"))
        for vehicle in VEHICLES:
            nodes.enter_context(running("controller_node", world=world, vehicle=vehicle))
        rclpy.init()
        nodes.callback(rclpy.try_shutdown)
        node = rclpy.create_node("demo")
        picture: Picture = {}
        for vehicle in VEHICLES:
            trace(node, vehicle, picture)
        wait_for(node, "the robot", lambda: node.count_subscribers("command"))

        result = carry_out(node, Mission(id="harvest", source=source), threading.Event())
        draw(picture)
        if not result.success:
            sys.exit(f"The mission failed: {result.message}")
        print(f"The mission succeeded: {result.message}")


if __name__ == "__main__":
    main()
