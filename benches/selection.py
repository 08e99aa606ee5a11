"""Both planners against CP-SAT, which must agree with them. The argument is a data folder."""

import csv
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from random import Random
from statistics import median

import cpsat
from missions import Shop, Step, deadline, random_shop, read_shop, rmpl, shop_rmpl, threads
from tool import PLANNERS, duration, plan, table

SEEDS = range(6)
SHOP_SECONDS = 5
FAMILIES: dict[str, Callable[[Random], Step]] = {
    "20 threads that end together, 4 deep": lambda rng: threads(rng, 20, 4, 28, 0, range(1)),
    "2 threads, 6 deep, costs 1-10": lambda rng: threads(rng, 2, 6, 28, 0, range(1, 11)),
    "60 choices under a deadline": lambda rng: deadline(rng, 60),
}


def family(name: str, generate: Callable[[Random], Step]) -> list[str]:
    missions = [generate(Random(seed)) for seed in SEEDS]
    answers = [cpsat.least_cost(mission) for mission in missions]
    solved = sum(answer.value is not None for answer in answers)
    row = [name, f"{solved} of {len(SEEDS)}", duration(median(it.seconds for it in answers))]
    for planner in PLANNERS:
        runs = [plan(rmpl(mission), "--planner", planner) for mission in missions]
        for seed, run, answer in zip(SEEDS, runs, answers, strict=True):
            if not run.is_proven or run.cost != answer.value:
                raise SystemExit(f"{name}, seed {seed}: {planner} has {run}, CP-SAT {answer}")
        ratios = [it.seconds / run.seconds for it, run in zip(answers, runs, strict=True)]
        seconds = duration(median(run.seconds for run in runs))
        row.append(f"{seconds}: {median(ratios):.0f} times, at least {min(ratios):.0f}")
    return row


def shops(data: Path | None) -> Iterator[tuple[str, Shop, int | None]]:
    """Each with its published optimum, if it has one."""
    if data:
        with (data / "shop/optima.csv").open() as optima:
            for name, makespan in list(csv.reader(optima))[1:]:
                yield name, read_shop(data / "shop" / name), int(makespan)
    for jobs, machines, ways in [(10, 10, 1), (8, 5, 2)]:
        name = f"random {jobs} x {machines}" + (", flexible" if ways > 1 else "")
        yield name, random_shop(Random(0), jobs, machines, ways), None


def shop(name: str, jobs: Shop, published: int | None) -> list[str]:
    answer = cpsat.least_makespan(jobs)
    if not answer or not answer.value or published not in (None, answer.value):
        raise SystemExit(f"{name}: CP-SAT has {answer}, and the published optimum is {published}")
    row = [name, str(answer.value), duration(answer.seconds)]
    for planner in PLANNERS:
        flags = ["--planner", planner, "--objective", "makespan", f"--time-limit={SHOP_SECONDS}"]
        run = plan(shop_rmpl(jobs), *flags)
        excess = (run.makespan or 0) / answer.value - 1
        if excess < 0 or (run.is_proven and excess > 0):
            raise SystemExit(f"{name}: {planner} has {run}, CP-SAT {answer}")
        row.append(duration(run.seconds) if run.is_proven else f"no proof; {excess:.1%} over")
    return row


def main() -> None:
    heads = ["Family", "Solvable", "CP-SAT", *PLANNERS]
    table("Choices", heads, (family(*each) for each in FAMILIES.items()))
    data = Path(sys.argv[1]) if sys.argv[1:] else None
    heads = ["Shop", "Least makespan", "CP-SAT", *PLANNERS]
    table("Shops: time to proof", heads, (shop(*each) for each in shops(data)))


if __name__ == "__main__":
    main()
