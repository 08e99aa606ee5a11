"""This build of `rmpl` against another, on a sample of each benchmark that needs no ROS.

The two take turns on each case, and the least of their times are compared. CPU time is that of the
whole process, and depends little on what else the machine does. Every search here ends by itself,
since one that is stopped by its time limit takes the same time in any build. No case
needs a flag that release 0.1.0 lacks.
"""

import argparse
import json
import resource
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from random import Random
from statistics import geometric_mean

import dispatch
import goals
import limits
import papers
import scale
import techniques
from limits import Files, mission
from missions import deadline, random_shop, read_shop, rmpl, shop_rmpl, threads
from tool import PLANNERS, RMPL, duration, table

# A case is run this often at least, and then until it has had its seconds.
LEAST_RUNS, SECONDS_PER_CASE = 3, 2
TIMEOUT_SECONDS = 60


@dataclass
class Case:
    """The files `m`, `w` and `e` are the mission, the world and the events."""

    family: str
    name: str
    files: Files
    command: str = "plan"


@dataclass
class Timing:
    cpu_seconds: float
    # The status, cost and makespan of a plan, or the outcome and duration of a simulation.
    result: list[object]


def steps(text: str, world: object = None) -> Files:
    return {"m": mission(text), "w": world if isinstance(world, str) else json.dumps(world or {})}


def selection_cases(data: Path) -> Iterator[Case]:
    trees = {
        "20 threads, 4 deep": threads(Random(0), 20, 4, 28, 0, range(1)),
        "2 threads, 6 deep": threads(Random(0), 2, 6, 28, 0, range(1, 11)),
        "60 choices under a deadline": deadline(Random(0), 60),
    }
    shops = {name: read_shop(data / "shop" / name) for name in ("mk01.fjs", "la03.jsp")}
    shops["random 10 x 10"] = random_shop(Random(0), 10, 10, 1)
    for planner in PLANNERS:
        command = f"plan --planner={planner}"
        for name, tree in trees.items():
            yield Case("Choices", f"{name}, {planner}", steps(rmpl(tree)), command)
        for name, shop in shops.items():
            files = steps(shop_rmpl(shop))
            yield Case("Shops", f"{name}, {planner}", files, f"{command} --objective=makespan")


def technique_cases() -> Iterator[Case]:
    family, choices = "Techniques", steps(rmpl(deadline(Random(0), 12)))
    ours, effingers = (",".join(sorted(it)) for it in (techniques.OURS, techniques.EFFINGER))
    for name, flags in {
        "tpna without our additions": f"--planner=tpna --without={ours}",
        "conddb without our additions": f"--planner=conddb --without={ours}",
        "chronological": f"--planner=conddb --without={ours},{effingers}",
    }.items():
        yield Case(family, f"12 choices, {name}", choices, f"plan {flags}")
    places = steps(f"all {{ {limits.listed(9, 'r @ p$')} }}", papers.places(0, 9))
    yield Case(family, "9 places in any order", places)


def goal_cases(data: Path) -> Iterator[Case]:
    for planner in ("spock", "ga"):
        goal, fires = goals.random_fires(7, 0)
        regions = {"base": {"at": (0, 0)}} | {f"f{n}": {"at": at} for n, at in enumerate(fires)}
        files = steps(goal, {"regions": regions, "state": {"at": "base"}})
        files["m"] += goals.FLIGHT
        command = f"plan --planner={planner} --objective=makespan"
        yield Case("Goals", f"7 fires, {planner}", files, command)
    for name in ("railway", "forest", "wrecks"):
        folder = goals.EXAMPLES / name
        text = "\n".join(it.read_text() for it in sorted(folder.glob("*.rmpl")))
        yield Case("Goals", name, {"m": text, "w": (folder / "world.yaml").read_text()})
    problems = {"courier": goals.EXAMPLES / "pddl/problem.pddl"}
    for domain in ("driverlog-time-simple", "satellite-time-simple", "match-cellar"):
        problems[f"{domain} 1"] = data / "pddl" / domain / "instance-1.pddl"
    for name, problem in problems.items():
        files = {"m": problem.read_text(), "d": problem.with_name("domain.pddl").read_text()}
        yield Case("PDDL", name, files, "plan --domain d --planner=spock")


def motion_cases(data: Path) -> Iterator[Case]:
    rates = {"radius": 0.27, "max_acceleration": 1, "max_turn_rate": 1.5}
    for model in ("holonomic", "differential", "car"):
        turning = {"turning_radius": 0.5} if model == "car" else {}
        world: dict[str, object] = {
            "map": str(data / "maps/nav2-depot/depot.yaml"),
            "regions": {"goal": {"at": [28.5, 13.5], "radius": 0.5}},
            "vehicles": {"r": {"model": model, "start": [2, 2, 0], **rates, **turning}},
        }
        yield Case("Paths", f"nav2-depot, {model}", steps("r @ goal", world))
    for count in (5, 10):
        rng = Random(count)
        aisles = [[1 + 3 * x, 1 + 3 * y] for x in range(12) for y in range(12)]
        spots = rng.sample(aisles, 30 + count)
        jobs = [
            "; ".join(f"r{k}.work() @ p{rng.randrange(30)}" for _ in range(4)) for k in range(count)
        ]
        world = {
            "map": "map",
            "regions": {f"p{k}": {"at": at, "radius": 0.5} for k, at in enumerate(spots[:30])},
            "vehicles": {
                f"r{k}": {"model": "differential", "start": at, **rates}
                for k, at in enumerate(spots[30:])
            },
        }
        text = "all { {" + "}, {".join(jobs) + "} }"
        yield Case("Fleets", f"{count} vehicles", limits.hall(720**2) | steps(text, world))
    for count, planner in ((12, "auto"), (18, "auto"), (50, "ga")):
        files = steps(f"visit(r, {limits.listed(count, 'p$', ' & ')})", papers.places(0, count))
        yield Case("Visits", f"{count} sites, {planner}", files, f"plan --planner={planner}")


def size_cases() -> Iterator[Case]:
    for name, generate in scale.FAMILIES.items():
        yield Case("Scale", name, steps(generate(10_000), scale.WORLD))
    for name, (shape, failures) in dispatch.SHAPES.items():
        files = steps(shape(dispatch.SIZE)) | {"e": dispatch.failing(failures)}
        yield Case("Dispatch", name, files, "simulate --events e")
    for name, usual, command, make in limits.KINDS:
        yield Case("Limits", name, make(usual), command)
    harvest = {"m": "mission.rmpl", "w": "world.yaml", "e": "events.yaml"}
    files = {key: (goals.EXAMPLES / "harvest" / it).read_text() for key, it in harvest.items()}
    yield Case("Dispatch", "harvest", files, "simulate --events e")


def run(program: Path, case: Case, folder: str) -> Timing:
    def cpu_seconds() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    command = [str(program), *case.command.split(), "m", "--world", "w", "--json"]
    before = cpu_seconds()
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=TIMEOUT_SECONDS)
    seconds, document = cpu_seconds() - before, json.loads(done.stdout)
    if done.returncode not in (0, 3):
        raise SystemExit(f"{case.name}: {program} gave {document.get('explanation')}")
    keys = ("status", "cost", "makespan", "outcome", "duration")
    return Timing(seconds, [document[key] for key in keys if key in document])


def compare(other: Path, case: Case) -> tuple[Timing, Timing]:
    """The quickest run of the other build, and that of this one."""
    runs: dict[Path, list[Timing]] = {other: [], RMPL: []}
    with tempfile.TemporaryDirectory() as folder:
        for name, text in (limits.DEFAULT_FILES | case.files).items():
            Path(folder, name).write_text(text)
        end = time.monotonic() + SECONDS_PER_CASE
        while len(runs[RMPL]) < LEAST_RUNS or time.monotonic() < end:
            for program, timings in runs.items():
                timings.append(run(program, case, folder))
    theirs, ours = (min(runs[it], key=lambda it: it.cpu_seconds) for it in (other, RMPL))
    return theirs, ours


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the other build of rmpl")
    parser.add_argument("data", type=Path, help="a folder with shop/, maps/ and pddl/")
    parser.add_argument("families", nargs="*", help="only these, such as Scale")
    given = parser.parse_args()
    data = given.data.resolve()
    cases = [*selection_cases(data), *technique_cases(), *goal_cases(data), *motion_cases(data)]
    cases = [it for it in [*cases, *size_cases()] if it.family in (given.families or [it.family])]
    ratios: dict[str, list[float]] = {}

    def row(case: Case) -> list[str]:
        theirs, ours = compare(given.other.resolve(), case)
        ratio = ours.cpu_seconds / theirs.cpu_seconds
        ratios.setdefault(case.family, []).append(ratio)
        change = "" if ours.result == theirs.result else f"{theirs.result} became {ours.result}"
        times = [duration(it.cpu_seconds) for it in (theirs, ours)]
        return [case.family, case.name, *times, f"{ratio:.2f}", change]

    heads = ["Family", "Case", "The other build", "This build", "Ratio", "Changed result"]
    table("CPU time of each case", heads, map(row, cases))
    summary = (
        [family, str(len(its)), *(f"{it(its):.2f}" for it in (geometric_mean, max))]
        for family, its in ratios.items()
    )
    table("Ratios for each family", ["Family", "Cases", "Geometric mean", "Worst"], summary)


if __name__ == "__main__":
    main()
