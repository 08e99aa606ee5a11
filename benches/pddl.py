"""PDDL problems against LPG and Aries. unified-planning's validator checks every plan."""

import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import grpc
import up_lpg
from tool import RMPL, duration, table
from unified_planning.io import PDDLReader
from unified_planning.model import Problem
from unified_planning.plans import TimeTriggeredPlan
from unified_planning.shortcuts import OneshotPlanner, PlanValidator, get_environment

LPG = Path(up_lpg.__file__).parent / "lpg"
SECONDS = 3
DOMAINS = ("driverlog-time-simple", "rovers-time-simple", "satellite-time-simple", "match-cellar")


@dataclass
class Result:
    seconds: float
    makespan: float

    def __str__(self) -> str:
        return f"{self.makespan:.2f} in {duration(self.seconds)}"


def checked(problem: Problem, plan: TimeTriggeredPlan) -> float | None:
    """The makespan, if the plan is valid."""
    with PlanValidator(name="up_time_triggered_validator") as validator:
        is_valid = validator.validate(problem, plan).status.name == "VALID"
    ends = [start + (length or 0) for start, _, length in plan.timed_actions]
    return float(max(ends)) if is_valid else None


def timed(command: list[object], folder: str) -> tuple[float, str]:
    started = time.perf_counter()
    done = subprocess.run(
        list(map(str, command)), cwd=folder, capture_output=True, text=True, timeout=4 * SECONDS
    )
    return time.perf_counter() - started, done.stdout


def ours(problem: Problem, files: list[Path], planner: str) -> tuple[Result, str]:
    """The time is to the first plan, plus all that the process takes beside planning."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--pddl-plan", "out", "--json", "--time-limit", SECONDS, "--planner", planner]
        whole, output = timed([RMPL, "plan", files[1], "--domain", files[0], *flags], folder)
        document = json.loads(output)
        makespan = checked(problem, PDDLReader().parse_plan(problem, f"{folder}/out"))
    if makespan is None:
        raise SystemExit(f"the plan for {files[1]} is not valid")
    stats = document["stats"]
    first = whole - stats["planning_seconds"] + stats["first_plan_seconds"]
    return Result(first, makespan), document["status"]


def lpg(problem: Problem, files: list[Path], seed: int) -> Result | None:
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-n", 1, "-out", "out", "-seed", seed, "-cputime", SECONDS]
        try:
            seconds, _ = timed([LPG, "-o", files[0], "-f", files[1], *flags], folder)
        except subprocess.TimeoutExpired:
            return None
        text = "".join(it.read_text() for it in Path(folder).glob("out_1.SOL"))
    steps = re.findall(r"^[\d.]+: +\(.*\) \[[\d.]+\]", text.lower(), re.MULTILINE)
    makespan = steps and checked(problem, PDDLReader().parse_plan_string(problem, "\n".join(steps)))
    return Result(seconds, makespan) if makespan else None


def aries(problem: Problem) -> Result | None:
    """With no metric, it stops at its first plan."""
    problem = problem.clone()
    problem.clear_quality_metrics()
    with OneshotPlanner(name="aries") as planner:
        started = time.perf_counter()
        try:
            plan = planner.solve(problem, timeout=SECONDS).plan
        except grpc.RpcError:  # Its server has crashed.
            return None
        seconds = time.perf_counter() - started
    makespan = plan and checked(problem, plan)
    return Result(seconds, makespan) if makespan else None


def simple_problem(commands: Path) -> str:
    """PlanSys2's example is given as commands for its terminal."""

    def each(kind: str) -> list[str]:
        return re.findall(f"set {kind} (.*)", commands.read_text())

    objects = " ".join(it.replace(" ", " - ") for it in each("instance"))
    parts = f"(:objects {objects}) (:init {' '.join(each('predicate'))}) (:goal {each('goal')[0]})"
    return f"(define (problem p) (:domain simple) {parts})"


def problems(data: Path, scratch: Path) -> Iterator[tuple[str, list[Path]]]:
    for domain in DOMAINS:
        for file in sorted((data / domain).glob("instance-*.pddl")):
            yield (
                f"{domain.split('-time')[0]} {file.stem[9:]}",
                [data / domain / "domain.pddl", file],
            )
    (scratch / "simple.pddl").write_text(simple_problem(data / "plansys2-simple/commands"))
    yield "PlanSys2 simple", [data / "plansys2-simple/simple_example.pddl", scratch / "simple.pddl"]
    yield (
        "three cars",
        [
            data / "plansys2-bt/bt_example.pddl",
            Path(__file__).resolve().with_name("three_cars.pddl"),
        ],
    )
    yield "courier", [RMPL.parents[2] / f"examples/pddl/{it}.pddl" for it in ("domain", "problem")]


def rows(data: Path, scratch: Path) -> Iterator[list[str]]:
    ratios = []
    for name, files in problems(data, scratch):
        # unified-planning cannot read an empty section.
        domain = re.sub(r"\(:functions\s*\)", "", files[0].read_text())
        problem = PDDLReader().parse_problem_string(domain, files[1].read_text())
        (own, status), (genetic, _) = ours(problem, files, "spock"), ours(problem, files, "ga")
        runs = list(filter(None, (lpg(problem, files, seed) for seed in (1, 2, 3))))
        middle = runs and Result(
            statistics.median(it.seconds for it in runs),
            statistics.median(it.makespan for it in runs),
        )
        peers = [middle or None, aries(problem)]
        if "time-simple" in str(files[0]):
            ratios.append(own.makespan / min(it.makespan for it in peers if it))
        proof = ", proven" if status == "optimal" else ""
        yield [
            name,
            f"{own}{proof}",
            f"{genetic.makespan:.2f}",
            *(str(it or "none") for it in peers),
        ]
    yield [
        "time-simple, against the better peer",
        f"{statistics.mean(ratios):.2f}, at most {max(ratios):.2f}",
        "",
        "",
        "",
    ]


def main() -> None:
    get_environment().credits_stream = None
    with tempfile.TemporaryDirectory() as scratch:
        table(
            "PDDL",
            ["Problem", "`spock`", "`ga`", "LPG", "Aries"],
            rows(Path(sys.argv[1]).resolve(), Path(scratch)),
        )


if __name__ == "__main__":
    main()
