"""The far host's robot: it carries out commands, and writes them and its poses to a file."""

import json
import signal
import sys
import time
from pathlib import Path

import rclpy
from nav_msgs.msg import Odometry
from rclpy.signals import SignalHandlerOptions

from rmpl_planner.msg import Command, CommandStatus

sys.path.insert(0, str(Path(__file__).parents[2] / "examples"))
from robot import serve


def main(log):
    node = rclpy.create_node("robot")

    def write(**entry):
        log.write(json.dumps({"t": time.time(), **entry}) + "\n")

    def on_status(status):
        write(id=status.id, state=status.state)

    def on_command(command):
        write(id=command.id, name=command.name, kind=command.kind)

    node.create_subscription(Odometry, "rover/odom", lambda it: write(x=it.pose.pose.position.x), 9)
    node.create_subscription(Command, "command", on_command, 100)
    node.create_subscription(CommandStatus, "command_status", on_status, 100)
    serve(node)


if __name__ == "__main__":
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with Path(sys.argv[1]).open("a", buffering=1) as file:
        main(file)
