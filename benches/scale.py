"""How planning grows with a mission: `python3 benches/scale.py`, after `cargo build --release`."""

import json
import random
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

RMPL = Path(__file__).parents[1] / "target/release/rmpl"
WORLD = "{vehicles: {r: {}}, regions: {p0: {at: [0, 5]}, p1: {at: [5, 5]}, p2: {at: [9, 0]}}}"
SMALL, LARGE, RUNS = 200, 2000, 5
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
    "Ten threads that end together": lambda n: threads(10, n, command),
    "Located commands in sequence": lambda n: sequence(n, lambda i: f"r.{command(i)} @ p{i % 3}"),
    "A `set` and an `if`, in sequence": lambda n: sequence(
        n, lambda i: f"set x = {rng.choice('ab')}; if x = a then {command(i)} else {command(i)}"
    ),
    "Two threads that share a resource": lambda n: (
        f"all {{ {threads(2, n, lambda i: f'[0, INF]; {command(i)} using arm')} }}"
    ),
}


def plan(steps: str, folder: Path) -> tuple[float, float]:
    """The least planning time of several runs, and the edges for each instant."""
    (folder / "mission").write_text(f"mission scale() {{ {steps} }}")
    (folder / "world").write_text(WORLD)
    arguments = ["plan", "mission", "--world", "world", "--json", "--time-limit", "100"]
    plans: list[Any] = [
        json.loads(subprocess.check_output([str(RMPL), *arguments], cwd=folder, timeout=120))
        for _ in range(RUNS)
    ]
    network = plans[0]["network"]
    seconds = min(plan["stats"]["planning_seconds"] for plan in plans)
    return seconds, len(network["edges"]) / len(network["instants"])


def main() -> None:
    print(f"| Mission | {LARGE:,} steps | Against {SMALL} steps | Edges for each instant |")
    print("|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, steps in FAMILIES.items():
            small, _ = plan(steps(SMALL), Path(folder))
            large, edges = plan(steps(LARGE), Path(folder))
            print(f"| {name} | {1000 * large:.0f} ms | {large / small:.0f} times | {edges:.1f} |")


if __name__ == "__main__":
    main()
