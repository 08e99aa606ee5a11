"""The same replan on the real node after 10,000 finished steps and after none. Needs ROS sourced.

Two nodes have the same steps left, and differ only in their past. They replan in turn, so a change
in the machine's load affects both alike.
"""

from collections.abc import Callable
from statistics import median

import rclpy
from replan import DOOR_STEPS, DOORS, running
from tool import duration, table

FINISHED = 10_000
WORK = "r.work() about 1"


def finite(remaining: int) -> Callable[[int], str]:
    return lambda finished: "; ".join([WORK] * (finished + remaining - DOORS) + DOOR_STEPS)


def loop(round_size: int) -> Callable[[int], str]:
    """`FINISHED` is a whole number of rounds, so both nodes wait at a round's first command."""
    return lambda _: f"loop {{ {finite(round_size)(0)} }}"


# Each gives a mission's steps, for the number of commands that are to finish before the replans.
SHAPES = {
    "A sequence with 25 commands left": finite(25),
    "A sequence with 1,000 commands left": finite(1000),
    "A loop of 25 commands": loop(25),
}


def row(name: str, steps: Callable[[int], str]) -> list[str]:
    with running(steps(0), 0) as fresh, running(steps(FINISHED), FINISHED) as aged:
        pairs = [(fresh.shut(door), aged.shut(door)) for door in range(DOORS)]
    cells, replans = [name], list(zip(*pairs, strict=True))
    for measure in ("planning_seconds", "arrival_seconds"):
        none, many = (median(getattr(it, measure) for it in each) for each in replans)
        cells += [duration(none), f"{duration(many)}: {many / none:.2f} times"]
    return cells


def main() -> None:
    rclpy.init()
    after = f"After {FINISHED:,}"
    heads = ["Mission", "In the library, after none", after, "At the client, after none", after]
    table("Replanning after finished steps", heads, (row(*each) for each in SHAPES.items()))


if __name__ == "__main__":
    main()
