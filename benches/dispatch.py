"""How the executive's work grows with a mission.

Each mission is simulated by `rmpl simulate`, and set against planning it alone, in the same run.
"""

import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from tool import RMPL, duration, table

RUNS = 3
SIZE = 1000


def sequence(size: int) -> str:
    return "; ".join(f"r.work{n}() [1, 9]" for n in range(size))


def threads(size: int) -> str:
    return "all { " + ", ".join(f"r.work{n}() [{n + 1}, INF]" for n in range(size)) + " }"


def fallbacks(size: int) -> str:
    return "; ".join(f"try r.work{n}() [1, 9] otherwise r.mend() [1, 9]" for n in range(size))


# Each with its number of failures.
SHAPES: dict[str, tuple[Callable[[int], str], int]] = {
    "Commands in sequence": (sequence, 0),
    "Commands side by side, that end one by one": (threads, 0),
    "`try` steps in sequence, of which 20 fail": (fallbacks, 20),
}


def failing(count: int) -> str:
    """An events file in which so many commands fail, evenly spread."""
    numbers = (n * SIZE // count for n in range(count))
    return "".join(f"- {{command: work{n}, outcome: fail}}\n" for n in numbers)


def seconds(*arguments: str | Path) -> float:
    times = []
    for _ in range(RUNS):
        started = time.perf_counter()
        command = [RMPL, *arguments, "--json"]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True, timeout=600)
        times.append(time.perf_counter() - started)
    return min(times)


def row(name: str, shape: Callable[[int], str], failures: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        mission, events = Path(folder, "mission.rmpl"), Path(folder, "events.yaml")
        mission.write_text(f"mission m() {{ {shape(SIZE)} }}")
        events.write_text(failing(failures))
        whole, plan = seconds("simulate", mission, "--events", events), seconds("plan", mission)
    return [name, duration(whole), f"{whole / plan:.0f} times"]


def main() -> None:
    heads = [f"{SIZE:,} steps", "Simulated in", "Against one plan"]
    table("Dispatch", heads, (row(name, *shape) for name, shape in SHAPES.items()))


if __name__ == "__main__":
    main()
