"""Each paper's algorithm alone, beside the same algorithm with this project's additions."""

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random
from statistics import median

from goals import fly, random_fires
from missions import deadline, random_shop, rmpl, shop_rmpl, threads
from tool import Run, duration, plan, table

SEEDS = range(3)
LIMIT = "--time-limit=1"
OURS = "dives,cost-curves,propagation,local-search"


@dataclass
class Family:
    """Plans the problem of one seed with some flags, and says which figure is to be least."""

    run: Callable[[int, list[str]], Run]
    measure: str


def places(seed: int, count: int) -> str:
    rng = Random(seed)
    regions = {f"p{n}": {"at": [rng.uniform(0, 99), rng.uniform(0, 99)]} for n in range(count)}
    return json.dumps({"regions": regions, "vehicles": {"r": {}}})


def choices(count: int) -> Family:
    return Family(lambda seed, flags: plan(rmpl(deadline(Random(seed), count)), *flags), "cost")


def any_order(count: int) -> Family:
    steps = "all { " + ", ".join(f"r @ p{n}" for n in range(count)) + " }"
    return Family(lambda seed, flags: plan(steps, *flags, world=places(seed, count)), "cost")


def visit(count: int) -> Family:
    steps = "visit(r, " + " & ".join(f"p{n}" for n in range(count)) + ")"
    return Family(lambda seed, flags: plan(steps, *flags, world=places(seed, count)), "cost")


def fires(count: int) -> Family:
    def run(seed: int, flags: list[str]) -> Run:
        return fly(*random_fires(count, seed), *flags)

    return Family(run, "makespan")


def tree(seed: int, flags: list[str]) -> Run:
    return plan(rmpl(threads(Random(seed), 2, 5, 28, 0, range(1, 11))), *flags)


def shop(seed: int, flags: list[str]) -> Run:
    return plan(shop_rmpl(random_shop(Random(seed), 6, 6, 1)), "--objective=makespan", *flags)


def cell(runs: list[Run], best: list[float], measure: str) -> str:
    """How many were solved and proven, how far over the best of any row, and the median time."""
    values = [getattr(it, measure) for it in runs]
    for run, value, least in zip(runs, values, best, strict=True):
        if run.is_proven and not math.isclose(value or math.inf, least, rel_tol=1e-6):
            raise SystemExit(f"{run} is called proven, but another row has {least}")
    excess = [value / least - 1 for value, least in zip(values, best, strict=True) if value]
    proven, seconds = sum(it.is_proven for it in runs), median(it.seconds for it in runs)
    if proven == len(runs):
        return f"proven, {duration(seconds)}"
    if not excess:
        return "no plan"
    counts = [f"{len(excess)} solved"] * (len(excess) < len(runs)) + [f"{proven} proven"] * (
        proven > 0
    )
    return ", ".join([*counts, f"{median(excess):+.1%}", duration(seconds)])


def rows(families: dict[str, Family], settings: dict[str, str]) -> Iterator[list[str]]:
    columns = []
    for family in families.values():
        flags = [[LIMIT, *it.split()] for it in settings.values()]
        runs = [[family.run(seed, it) for seed in SEEDS] for it in flags]
        by_seed = zip(*runs, strict=True)
        best = [min(getattr(it, family.measure) or math.inf for it in each) for each in by_seed]
        columns.append([cell(it, best, family.measure) for it in runs])
    return ([name, *cells] for name, *cells in zip(settings, *columns, strict=True))


def compare(title: str, families: dict[str, Family], settings: dict[str, str]) -> None:
    table(title, ["Search", *families], rows(families, settings))


def main() -> None:
    compare(
        "Selecting methods",
        {
            "2 threads, 5 deep": Family(tree, "cost"),
            "12 choices under a deadline": choices(12),
            "60 such choices": choices(60),
            "9 places in any order": any_order(9),
            "6 jobs on 6 machines": Family(shop, "makespan"),
        },
        {
            "TPNA\\* alone": f"--planner=tpna --without={OURS}",
            "`tpna`": "--planner=tpna",
            "CondDB-B+B alone": f"--planner=conddb --without={OURS}",
            "`conddb`": "--planner=conddb",
            "Spock alone": "--planner=spock --without=exact-selection,heuristic",
            "Spock with its heuristic": "--planner=spock --without=exact-selection",
            "`spock`": "--planner=spock",
            "The GA alone": "--planner=ga --without=exact-selection,repair",
            "The GA with repair": "--planner=ga --without=exact-selection",
            "`ga`": "--planner=ga",
        },
    )
    compare(
        "Closing goals",
        {f"{count} fires": fires(count) for count in (2, 4, 7, 12)},
        {
            "Spock alone": "--planner=spock --without=local-search,heuristic",
            "Spock with its heuristic": "--planner=spock --without=local-search",
            "`spock`": "--planner=spock",
            "PGen alone": "--planner=ga --without=repair --ga=max_events=25",
            "`ga`": "--planner=ga",
        },
    )
    compare(
        "Visits",
        {f"{count} sites": visit(count) for count in (15, 50, 200)},
        {"Kala's GA alone": "--planner=ga --without=repair", "`ga`": "--planner=ga"},
    )


if __name__ == "__main__":
    main()
