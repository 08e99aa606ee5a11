"""The planner alone."""

import sys
from pathlib import Path

from launch import LaunchDescription

sys.path.insert(0, str(Path(__file__).parent))
from rmpl_launch import Setup, describe


def generate_launch_description() -> LaunchDescription:
    return describe(Setup.planner)
