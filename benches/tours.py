"""`visit`: against LKH on TSPLIB, if a folder with tsplib/ is given; and the exact solver."""

import csv
import itertools
import json
import math
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from random import Random
from statistics import median

import elkai
from tool import Run, duration, plan, table

SEEDS = range(5)
LIMITS = (0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 3, 5, 10)


@dataclass
class Instance:
    places: list[tuple[float, float]]
    # A tour has one place of each.
    sets: list[list[int]]

    @classmethod
    def read(cls, path: Path) -> "Instance":
        coordinates, _, sets = path.read_text().partition("GTSP_SET_SECTION")
        rows = [line.split() for line in coordinates.split("NODE_COORD_SECTION")[1].splitlines()]
        places = [(float(row[1]), float(row[2])) for row in rows if len(row) == 3]
        groups = [[int(it) - 1 for it in line.split()[1:-1]] for line in sets.splitlines()]
        return cls(places, [it for it in groups if it] or [[it] for it in range(len(places))])

    def distance(self, a: int, b: int) -> int:
        """As TSPLIB has it."""
        return int(math.dist(self.places[a], self.places[b]) + 0.5)

    def length(self, tour: list[int]) -> int:
        assert all(set(group) & set(tour) for group in self.sets), "a set is not visited"
        return sum(self.distance(a, b) for a, b in itertools.pairwise([*tour, tour[0]]))

    def plan(self, limit: float, seed: int) -> tuple[int, float]:
        """A mission has a start, so each place of the smallest set gets a share of the time."""
        homes = min(self.sets, key=len)
        others = (" | ".join(f"p{it}" for it in group) for group in self.sets if group is not homes)
        formula = " & ".join(f"({group})" for group in others)
        lengths, seconds = [], 0.0
        for home in homes:
            run = in_the_open(
                f"visit(r, {formula}); r @ p{home}",
                self.places,
                home,
                *("--time-limit", str(limit / len(homes)), "--seed", str(seed)),
            )
            tour = [int(name[1:]) for name in run.destinations]
            lengths.append(self.length(tour) if tour else sys.maxsize)
            seconds += run.seconds
        return min(lengths), seconds


def in_the_open(steps: str, places: list[tuple[float, float]], home: int, *flags: str) -> Run:
    regions = {f"p{index}": {"at": place} for index, place in enumerate(places)}
    world = {"regions": regions, "vehicles": {"r": {"start": places[home]}}}
    return plan(steps, *flags, world=json.dumps(world))


def lkh(instance: Instance, optimum: int) -> str:
    if len(instance.sets) < len(instance.places):
        return "not run"
    sites = range(len(instance.places))
    matrix = elkai.DistanceMatrix([[instance.distance(a, b) for b in sites] for a in sites])
    for runs in (1, 2, 5, 10):
        started = time.perf_counter()
        if instance.length(matrix.solve_tsp(runs=runs)[:-1]) <= optimum:
            return duration(time.perf_counter() - started)
    return "not reached"


def time_to(instance: Instance, optimum: int) -> str:
    """The least time limit under which most seeds reach it."""
    for limit in LIMITS:
        if median(instance.plan(limit, seed)[0] for seed in SEEDS[:3]) <= optimum:
            return duration(limit)
    return "not reached"


def against_lkh(folder: Path) -> Iterator[list[str]]:
    for name, text in list(csv.reader((folder / "optima.csv").read_text().splitlines()))[1:]:
        instance, optimum = Instance.read(next(folder.glob(f"{name}.*"))), int(text)
        lengths, seconds = zip(*(instance.plan(1, seed) for seed in SEEDS), strict=True)
        over = [100 * (it / optimum - 1) for it in lengths]
        yield [
            name,
            f"{median(over):.2f}%, at most {max(over):.2f}%",
            duration(max(seconds)),
            time_to(instance, optimum),
            lkh(instance, optimum),
        ]


def exact() -> Iterator[list[str]]:
    for tasks, sites in ((1, 12), (1, 18), (3, 18)):
        runs = []
        for rng in map(Random, SEEDS):
            places = [(rng.uniform(0, 99), rng.uniform(0, 99)) for _ in range(tasks * sites + 1)]
            names = [[f"p{1 + task * sites + it}" for it in range(sites)] for task in range(tasks)]
            steps = "; ".join(f"visit(r, {' & '.join(task)})" for task in names)
            runs.append(
                (in_the_open(steps, places, 0), in_the_open(steps, places, 0, "--planner=ga"))
            )
        proven = sum(run.status == "optimal" for run, _ in runs)
        equal = sum(run.cost == evolved.cost for run, evolved in runs)
        slowest = max(run.seconds for run, _ in runs)
        yield [
            f"{tasks} of {sites}",
            f"{proven} of {len(runs)}",
            duration(slowest),
            f"{equal} of {len(runs)}",
        ]


if __name__ == "__main__":
    for data in sys.argv[1:]:
        heads = ["Instance", "Over the optimum", "Planned in", "To the optimum", "LKH"]
        table("Tours against LKH", heads, against_lkh(Path(data, "tsplib")))
    table("Exact tours", ["Tasks and sites", "Proven", "In at most", "`ga` equals it"], exact())
