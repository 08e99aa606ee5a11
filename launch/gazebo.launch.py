"""The planner and our controller, on the rover of examples/gazebo in gz-sim."""

import sys
from pathlib import Path

from launch import Action, LaunchDescription
from launch.actions import ExecuteProcess, Shutdown
from launch_ros.actions import Node

sys.path.insert(0, str(Path(__file__).parent))
from rmpl_launch import SHARE, Setup, describe

EXAMPLE = SHARE / "examples/gazebo"


def start(setup: Setup) -> list[Action]:
    headless = [] if setup.flag("gui") else ["-s", "--headless-rendering"]
    command = ["gz", "sim", "-r", *headless, str(EXAMPLE / "yard.sdf")]
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        parameters=[{"config_file": str(SHARE / "config/gz_bridge.yaml"), **setup.clock()}],
        namespace=setup.given["namespace"],
        output="screen",
    )
    gazebo = ExecuteProcess(cmd=command, output="screen", on_exit=Shutdown())
    return [gazebo, bridge, *setup.planner(), setup.controller("rover")]


def generate_launch_description() -> LaunchDescription:
    own = {"gui": ("true", "Whether to show Gazebo's window")}
    return describe(start, own, world=str(EXAMPLE / "world.yaml"), use_sim_time="true")
