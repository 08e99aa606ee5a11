"""The planner, and a controller in each vehicle's namespace. Each host may start its own part."""

import sys
from pathlib import Path

from launch import Action, LaunchDescription

sys.path.insert(0, str(Path(__file__).parent))
from rmpl_launch import Setup, describe


def start(setup: Setup) -> list[Action]:
    wanted = setup.given["vehicles"]
    vehicles = setup.vehicles() if wanted == "all" else wanted.split(",")
    controllers = [setup.controller(it.strip()) for it in vehicles if wanted != "none"]
    return [*(setup.planner() if setup.flag("planner") else []), *controllers]


def generate_launch_description() -> LaunchDescription:
    own = {
        "planner": ("true", "Whether to start the planner here"),
        "vehicles": ("all", "Whose controllers to start here: all, none, or names with commas"),
    }
    return describe(start, own)
