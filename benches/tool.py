"""Runs `rmpl`, and prints Markdown tables."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

RMPL = Path(__file__).resolve().parents[1] / "target/release/rmpl"
PLANNERS = ("tpna", "conddb")
# A process starts with the peak memory of its parent, so a small one stands in between.
METER = """
import resource, subprocess, sys
resource.setrlimit(resource.RLIMIT_CPU, (600, 600))
subprocess.run(sys.argv[1:], stderr=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime)
print(usage.ru_maxrss)
"""


@dataclass
class Usage:
    """What a whole `rmpl` process printed and used."""

    output: str
    cpu_seconds: float
    megabytes: float


def measure(arguments: list[str], folder: str | Path) -> Usage:
    command = [sys.executable, "-c", METER, str(RMPL), *arguments]
    *lines, cpu_seconds, kilobytes = subprocess.check_output(
        command, cwd=folder, text=True
    ).splitlines()
    return Usage("\n".join(lines), float(cpu_seconds), int(kilobytes) / 1024)


@dataclass
class Run:
    status: str
    cost: float | None
    makespan: float | None
    seconds: float
    path_seconds: float
    map_seconds: float
    candidates: int
    edges_per_instant: float
    megabytes: float
    destinations: list[str]
    added: int
    first_seconds: float

    @property
    def is_proven(self) -> bool:
        return self.status in ("optimal", "infeasible")


def plan(steps: str, *flags: str, world: str = "{}") -> Run:
    return plan_text(f"mission bench() {{\n{steps}\n}}", *flags, world=world)


def plan_text(text: str, *flags: str, world: str = "{}") -> Run:
    """The program ends by itself at its time limit. The memory is that of the whole process."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "mission").write_text(text)
        Path(folder, "world").write_text(world)
        usage = measure(["plan", "mission", "--world", "world", "--json", *flags], folder)
    result = json.loads(usage.output)
    if result["status"] == "error":
        raise SystemExit(result["explanation"]["message"])
    stats, network = result["stats"], result["network"]
    return Run(
        status=result["status"],
        cost=result["cost"],
        makespan=result["makespan"],
        seconds=stats["planning_seconds"],
        path_seconds=stats["path_seconds"],
        map_seconds=stats["map_seconds"],
        candidates=stats["candidates"],
        edges_per_instant=len(network["edges"]) / max(len(network["instants"]), 1),
        megabytes=usage.megabytes,
        destinations=[leg["to"] for leg in result["trajectories"]],
        added=len(result.get("added", [])),
        first_seconds=stats.get("first_plan_seconds", stats["planning_seconds"]),
    )


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.1f} s"
    return f"{1000 * seconds:.{0 if seconds >= 0.01 else 1 if seconds >= 0.001 else 2}f} ms"


def table(title: str, heads: list[str], rows: Iterable[list[str]]) -> None:
    print(f"\n## {title}\n\n| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
