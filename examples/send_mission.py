#!/usr/bin/env python3
"""Has the planner carry out a mission file, and prints what happens. Ctrl-C cancels the mission.

Run it with: ros2 run rmpl_planner send_mission mission.rmpl
"""

import argparse
import signal
import sys
import threading
from pathlib import Path

import rclpy
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

from rmpl_planner.action import ExecuteMission
from rmpl_planner.msg import Mission

PATIENCE_SECONDS = 30


def read(path: Path) -> str:
    """As `rmpl` reads it: UTF-16, UTF-8 or Windows-1252."""
    data = path.read_bytes()
    if b"\0" in data:
        is_big_endian = data[::2].count(0) > data[1::2].count(0)
        return data.decode("utf-16-be" if is_big_endian else "utf-16-le")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252")


def carry_out(node: Node, mission: Mission, stop: threading.Event) -> ExecuteMission.Result:
    def show(message: ExecuteMission.Impl.FeedbackMessage) -> None:
        print(" ", message.feedback.status.detail or "planning", flush=True)

    client = ActionClient(node, ExecuteMission, "execute_mission")
    if (
        not any(stop.is_set() or client.wait_for_server(1) for _ in range(PATIENCE_SECONDS))
        or stop.is_set()
    ):
        sys.exit(f"no planner has been found in the namespace {node.get_namespace()}")
    goal = client.send_goal_async(ExecuteMission.Goal(mission=mission), show)
    rclpy.spin_until_future_complete(node, goal, timeout_sec=PATIENCE_SECONDS)
    if not goal.done():
        sys.exit("the planner has not answered")
    result, cancel = goal.result().get_result_async(), None
    while not result.done():
        if not client.server_is_ready():
            sys.exit("the planner has gone")
        if stop.is_set() and cancel is None:
            cancel = goal.result().cancel_goal_async()
        rclpy.spin_once(node, timeout_sec=0.05)
    return result.result().result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="RMPL, or a PDDL problem")
    parser.add_argument("--planner", default="", help="in place of the node's own")
    parser.add_argument("--mission", default="", help="the definition to run, of several")
    given = parser.parse_args(remove_ros_args()[1:])
    try:
        source = read(given.file)
    except (OSError, UnicodeDecodeError) as error:
        sys.exit(f"cannot read {given.file}: {error}")

    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    stop = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: stop.set())
    mission = Mission(id=given.file.name, source=source, planner=given.planner, name=given.mission)
    result = carry_out(rclpy.create_node("send_mission"), mission, stop)
    if not result.success:
        sys.exit(f"The mission failed: {result.message}")
    print(f"The mission succeeded: {result.message}")


if __name__ == "__main__":
    main()
