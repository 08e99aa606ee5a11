"""Sends the greenhouse mission to a real planner_node, then tells it that the water is off.

Run it with scripts/demo. It also shows how little an rclpy client needs.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import rclpy
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from trajectory_msgs.msg import MultiDOFJointTrajectory

from rmpl_planner.msg import Assignment, Mission, MissionStatus, Plan
from rmpl_planner.srv import Replan

GREENHOUSE = Path(__file__).parent / "greenhouse"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PATIENCE_SECONDS = 30


def wait_for(node: Node, what: str, is_done: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not is_done():
        if time.monotonic() > deadline:
            sys.exit(f"gave up waiting for {what}")
        rclpy.spin_once(node, timeout_sec=0.05)


def show_schedule(plan: Plan) -> None:
    rows = [
        (leg.earliest_start, f"{leg.vehicle} drives {leg.length:.1f} m to {leg.to}")
        for leg in plan.trajectories
    ]
    rows += [
        (step.earliest_start, f"{step.agent}.{step.command}({', '.join(step.args)})")
        for step in plan.activities
    ]
    print(f"\nRevision {plan.revision}: {plan.status}, cost {plan.cost:.1f}, {plan.makespan:.0f} s")
    for start, what in sorted(rows):
        print(f"  {start:6.1f} s  {what}")


def show_map(plan: Plan) -> None:
    """Draws the map with each leg's number along it."""
    resolution, across, down = 0.1, 3, 6  # Metres in a cell; cells in a character.
    _, _, size, _, pixels = (GREENHOUSE / "map.pgm").read_bytes().split(b"\n", 4)
    width, height = map(int, size.split())
    picture = [[" "] * -(-width // across) for _ in range(0, height, down)]
    for index, shade in enumerate(pixels):
        if shade == 0:
            picture[index // width // down][index % width // across] = "#"
    for number, leg in enumerate(plan.trajectories, start=1):
        for point in leg.trajectory.points:
            at = point.transforms[0].translation
            row, column = height - at.y / resolution, at.x / resolution
            picture[int(row / down)][int(column / across)] = str(number)
    print("", *("".join(line).rstrip() for line in picture), sep="\n  ")


def run(node: Node) -> None:
    plans: list[Plan] = []
    legs: list[MultiDOFJointTrajectory] = []

    def on_status(status: MissionStatus) -> None:
        if status.state == MissionStatus.FAILED:
            sys.exit(status.detail)

    node.create_subscription(Plan, "plan", plans.append, LATCHED)
    node.create_subscription(MissionStatus, "status", on_status, LATCHED)
    node.create_subscription(MultiDOFJointTrajectory, "rover/trajectory", legs.append, LATCHED)
    missions = node.create_publisher(Mission, "mission", LATCHED)
    replan = node.create_client(Replan, "replan")
    wait_for(node, "the node", lambda: missions.get_subscription_count())
    wait_for(node, "its services", replan.service_is_ready)

    source = (GREENHOUSE / "mission.rmpl").read_text()
    print(f"\nSending this on `mission`:\n\n{source}", flush=True)
    missions.publish(Mission(id="morning_round", source=source))
    wait_for(node, "a plan and a trajectory", lambda: plans and legs)
    show_schedule(plans[0])
    show_map(plans[0])
    print(f"\n`rover/trajectory` has the first leg: {len(legs[0].points)} timed points.")

    print("\nThe mains go off. Calling `replan` with mains = off.\n", flush=True)
    call = replan.call_async(
        Replan.Request(observations=[Assignment(variable="mains", value="off")])
    )
    wait_for(node, "the new plan", call.done)
    if not call.result().success:
        sys.exit(call.result().message)
    show_schedule(call.result().plan)
    show_map(call.result().plan)


def main() -> None:
    world = GREENHOUSE / "world.yaml"
    with subprocess.Popen(["planner_node", "--ros-args", "-p", f"world:={world}"]) as planner:
        try:
            rclpy.init()
            run(rclpy.create_node("demo"))
        finally:
            planner.terminate()
            rclpy.try_shutdown()


if __name__ == "__main__":
    main()
