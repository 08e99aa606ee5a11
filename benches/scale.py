"""How the time and memory of planning grow with a mission."""

import random
from collections.abc import Callable

from missions import deadline, rmpl
from tool import PLANNERS, Run, duration, plan, table

WORLD = "{vehicles: {r: {}}, regions: {p0: {at: [0, 5]}, p1: {at: [5, 5]}, p2: {at: [9, 0]}}}"
SMALL, LARGE, RUNS = 2000, 20000, 3
LIMITS = (1024, 16)
rng = random.Random(0)


def sequence(count: int, step: Callable[[int], str]) -> str:
    return "{" + ";\n".join(step(index) for index in range(count)) + "}"


def command(_: int) -> str:
    return f"work() = {rng.randint(1, 9)} [{rng.randint(1, 2)}, {rng.randint(3, 6)}]"


def threads(count: int, steps: int, step: Callable[[int], str]) -> str:
    return ", ".join(sequence(steps // count, step) for _ in range(count))


FAMILIES: dict[str, Callable[[int], str]] = {
    "Commands in sequence, under a deadline": lambda n: f"{sequence(n, command)} [0, {3 * n}]",
    "Three-way choices in sequence": lambda n: sequence(
        n, lambda i: f"choose {{ {command(i)}, {command(i)}, {command(i)} }}"
    ),
    "The same under a deadline, the quick ones dearer": lambda n: rmpl(deadline(rng, n)),
    "Ten threads that end together": lambda n: threads(10, n, command),
    "Located commands in sequence": lambda n: sequence(n, lambda i: f"r.{command(i)} @ p{i % 3}"),
    "A `set` and an `if`, in sequence": lambda n: sequence(
        n, lambda i: f"set x = {rng.choice('ab')}; if x = a then {command(i)} else {command(i)}"
    ),
    "Two threads that share a resource": lambda n: (
        f"all {{ {threads(2, n, lambda i: f'[0, INF]; {command(i)} using arm')} }}"
    ),
}


def best(steps: str, *flags: str) -> Run:
    runs = [plan(steps, "--time-limit=100", *flags, world=WORLD) for _ in range(RUNS)]
    if any(run.status != "optimal" for run in runs):
        raise SystemExit(f"no optimal plan: {runs}")
    return min(runs, key=lambda run: run.seconds)


def growth(name: str, steps: Callable[[int], str]) -> list[str]:
    small, large = best(steps(SMALL)), best(steps(LARGE))
    times, memory = f"{large.seconds / small.seconds:.0f} times", f"{large.megabytes:.0f} MB"
    return [name, duration(large.seconds), times, memory, f"{large.edges_per_instant:.1f}"]


def queue(planner: str) -> list[str]:
    """With no cost curves this search does not end, and TPNA*'s queue only grows."""
    steps = rmpl(deadline(rng, 60))
    flags = ["--planner", planner, "--without=cost-curves", "--time-limit=10"]
    runs = (plan(steps, *flags, f"--memory-limit={limit}") for limit in LIMITS)
    return [planner, *(f"{run.megabytes:.0f} MB" for run in runs)]


def main() -> None:
    heads = [
        "Mission",
        f"{LARGE:,} steps",
        f"Against {SMALL:,}",
        "Memory",
        "Edges for each instant",
    ]
    table("Scale", heads, (growth(*each) for each in FAMILIES.items()))
    heads = ["Planner", *(f"Limit {limit} MiB" for limit in LIMITS)]
    table("Memory of a search that does not end", heads, map(queue, PLANNERS))


if __name__ == "__main__":
    main()
