"""The planner and the controllers, on the built-in simulator."""

import sys
from pathlib import Path

from launch import Action, LaunchDescription

sys.path.insert(0, str(Path(__file__).parent))
from rmpl_launch import SHARE, Setup, describe


def start(setup: Setup) -> list[Action]:
    events, speed = setup.given["events"], float(setup.given["speed"])
    simulator = setup.node("simulator_node", events=events, speed=speed)
    return [simulator, *setup.planner(), *map(setup.controller, setup.vehicles())]


def generate_launch_description() -> LaunchDescription:
    own = {"events": ("", "An events file"), "speed": ("1", "Times real time")}
    world = SHARE / "examples/harvest/world.yaml"
    return describe(start, own, world=str(world), use_sim_time="true")
