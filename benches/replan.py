"""How long a replan takes, halfway through a mission on the real node. Run it with ROS sourced.

Near the mission's end are some doors. Each estimate shuts one, and so calls for a new plan.
"""

import contextlib
import itertools
import json
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random
from statistics import median

import rclpy
from rclpy.serialization import deserialize_message
from tool import duration, table

from rmpl_planner.msg import Assignment, Command, CommandStatus, Mission, Plan, StateEstimate

SIZE, DOORS = 1000, 20
DOOR_STEPS = [
    f"choose {{ do r.near() maintaining door({door}) != shut, r.far() = 5 }}"
    for door in range(DOORS)
]
PATIENCE_SECONDS = 120
NODE_NUMBERS = itertools.count()
rng = Random(0)


def command() -> str:
    return f"r.work() = {rng.randint(1, 9)} [0, {rng.randint(300, 600)}]"


def sequence(count: int, step: Callable[[], str] = command) -> str:
    return "{" + ";\n".join(step() for _ in range(count)) + "}"


def threads(count: int, steps: int, step: Callable[[], str] = command) -> str:
    return ", ".join(sequence(steps // count, step) for _ in range(count))


def trade() -> str:
    quick, slow = rng.randint(1, 5), rng.randint(6, 20)
    return f"choose {{ r.rush() = {rng.randint(10, 19)} [{quick}, 99], r.amble() [{slow}, 99] }}"


def choice() -> str:
    return f"choose {{ {command()}, {command()} }}"


SHAPES: dict[str, Callable[[int], str]] = {
    "Commands in sequence": sequence,
    "Two-way choices in sequence": lambda n: sequence(n, choice),
    "The same, the second half under a deadline": lambda n: (
        f"{sequence(n // 2 + 1, choice)}; {sequence(n // 2 - 1, trade)} [0, {4 * n}]"
    ),
    "Ten threads": lambda n: f"all {{ {threads(10, n)} }}",
    "Ten threads that end together": lambda n: f"parallel({threads(10, n)})",
    "Two threads that share a resource": lambda n: (
        f"all {{ {threads(2, n, lambda: '[0, INF]; r.work() [0.001, 600] using arm')} }}"
    ),
}


@dataclass
class Replan:
    """The node's own time, and the times from the estimate until the plan came and was unpacked."""

    planning_seconds: float
    arrival_seconds: float
    unpacked_seconds: float
    commands: int


class Client:
    """Plays a robot that does so many commands at once, and then stays busy."""

    def __init__(self, namespace: str, commands: int) -> None:
        self.node, self.commands_left = rclpy.create_node("bench", namespace=namespace), commands
        self.plans: list[tuple[float, bytes]] = []
        self.node.create_subscription(Plan, "plan", self.on_plan, 10, raw=True)
        self.node.create_subscription(Command, "command", self.on_command, 100)
        self.missions = self.node.create_publisher(Mission, "mission", 10)
        self.estimates = self.node.create_publisher(StateEstimate, "state_estimate", 10)
        self.statuses = self.node.create_publisher(CommandStatus, "command_status", 100)

    def on_plan(self, data: bytes) -> None:
        self.plans.append((time.perf_counter(), data))

    def on_command(self, order: Command) -> None:
        state = CommandStatus.SUCCEEDED if self.commands_left > 0 else CommandStatus.RUNNING
        self.commands_left -= 1
        self.statuses.publish(CommandStatus(id=order.id, state=state))

    def until(self, is_done: Callable[[], bool]) -> None:
        end = time.monotonic() + PATIENCE_SECONDS
        while not is_done():
            if time.monotonic() > end:
                raise SystemExit("the node did not answer")
            rclpy.spin_once(self.node, timeout_sec=0.02)

    def idle(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def shut(self, door: int) -> Replan:
        self.idle(0.1 + rng.random() / 10)
        self.plans.clear()
        sent = time.perf_counter()
        news = Assignment(variable=f"door({door})", value="shut")
        self.estimates.publish(StateEstimate(assignments=[news]))
        self.until(lambda: bool(self.plans))
        arrived, data = self.plans[0]
        plan = deserialize_message(data, Plan)
        unpacked = time.perf_counter()
        detours = sum(it.command == "far" for it in plan.activities)
        if detours <= door or plan.status != "optimal":
            raise SystemExit(f"the plan is {plan.status}, and avoids {detours} of {door + 1} doors")
        planning = json.loads(plan.json)["stats"]["planning_seconds"]
        return Replan(planning, arrived - sent, unpacked - sent, len(plan.activities))


@contextlib.contextmanager
def running(steps: str, finished: int) -> Iterator[Client]:
    """The client of a new node, which has finished so many commands of a mission with `steps`."""
    namespace = f"/bench{next(NODE_NUMBERS)}"
    client = Client(namespace, finished)
    arguments = ["planner_node", "--ros-args", "-r", f"__ns:={namespace}"]
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as node:
        try:
            publishers = (client.missions, client.estimates, client.statuses)
            client.until(lambda: all(it.get_subscription_count() for it in publishers))
            client.idle(1)
            client.missions.publish(Mission(id="m", source=f"mission m() {{ {steps} }}"))
            client.until(lambda: client.commands_left < 0)
            client.idle(1)
            yield client
        finally:
            node.kill()
            client.node.destroy_node()


def row(name: str) -> list[str]:
    steps = "; ".join([SHAPES[name](SIZE - DOORS), *DOOR_STEPS])
    with running(steps, (SIZE - DOORS) // 2) as client:
        replans = [client.shut(door) for door in range(DOORS)]
    if any(it.commands != SIZE for it in replans):
        raise SystemExit(f"{name}: a revision does not list all {SIZE} commands")
    times = ((it.planning_seconds, it.arrival_seconds, it.unpacked_seconds) for it in replans)
    columns = zip(*times, strict=True)
    return [name, *(f"{duration(median(it))}, at most {duration(max(it))}" for it in columns)]


def main() -> None:
    rclpy.init()
    heads = [f"{SIZE:,} commands", "In the library", "At the client", "Unpacked by rclpy"]
    table("Replanning", heads, map(row, SHAPES))


if __name__ == "__main__":
    main()
