"""What each technique buys: the candidates examined with it and without."""

from random import Random
from statistics import median

from missions import Block, Step, deadline, random_shop, rmpl, shop_rmpl, threads
from tool import Run, duration, plan, table

SEEDS = range(5)
SECONDS = 2
EFFINGER = {"dynamic-backtracking", "tight-bounds", "relaxed-unions", "focused-conflicts"}
OURS = {"cost-curves", "propagation", "local-search"}
DYNAMIC = {"dynamic-backtracking"}


def pairs(rng: Random) -> Step:
    """Blocks that have no bearing on each other."""
    return Block("sequence", [threads(rng, 2, 2, 120, 2, range(1)) for _ in range(8)])


TREES = {
    "10 threads, 4 deep, no costs": [
        rmpl(threads(Random(s), 10, 4, 140, 2, range(1))) for s in SEEDS
    ],
    "2 threads, 5 deep, costs": [
        rmpl(threads(Random(s), 2, 5, 28, 0, range(1, 11))) for s in SEEDS
    ],
    "8 pairs of threads in turn, no costs": [rmpl(pairs(Random(s))) for s in SEEDS],
    "12 choices under a deadline": [rmpl(deadline(Random(s), 12)) for s in SEEDS],
}
ON_TREES = {
    "Chronological B+B": set(),
    "B+B, tight bounds": {"tight-bounds"},
    "B+B, relaxed unions": {"relaxed-unions"},
    "B+B, both": {"tight-bounds", "relaxed-unions"},
    "CondDB-B+B": DYNAMIC,
    "CondDB-B+B, tight bounds": DYNAMIC | {"tight-bounds"},
    "CondDB-B+B, relaxed unions": DYNAMIC | {"relaxed-unions"},
    "CondDB-B+B, relaxed unions, focused": DYNAMIC | {"relaxed-unions", "focused-conflicts"},
    "CondDB-B+B, all three": EFFINGER,
    "and cost curves": EFFINGER | OURS,
}
SHOPS = {
    "6 jobs, 6 machines": [shop_rmpl(random_shop(Random(s), 6, 6, 1)) for s in SEEDS],
    "10 jobs, 5 machines": [shop_rmpl(random_shop(Random(s), 10, 5, 1)) for s in SEEDS],
    "8 jobs, 5 machines, flexible": [shop_rmpl(random_shop(Random(s), 8, 5, 2)) for s in SEEDS],
}
ON_SHOPS = {
    "CondDB-B+B, as Effinger has it": EFFINGER,
    "and propagation": EFFINGER | {"propagation"},
    "and local search": EFFINGER | OURS,
}


def cell(runs: list[Run], best: list[Run], objective: str) -> str:
    """The median run. A proven one must agree with the run that had every technique."""
    for run, other in zip(runs, best, strict=True):
        is_same = getattr(run, objective) == getattr(other, objective)
        if run.is_proven and other.is_proven and not is_same:
            raise SystemExit(f"{run} disagrees with {other}")
    stopped = sum(not run.is_proven for run in runs)
    count, seconds = median(it.candidates for it in runs), median(it.seconds for it in runs)
    return f"{count:,.0f} in {duration(seconds)}" + (f" ({stopped} stopped)" if stopped else "")


def compare(
    families: dict[str, list[str]], settings: dict[str, set[str]], objective: str
) -> list[list[str]]:
    def runs(missions: list[str], techniques: set[str]) -> list[Run]:
        without = [f"--without={name}" for name in (EFFINGER | OURS) - techniques]
        flags = ["--planner=conddb", f"--objective={objective}", f"--time-limit={SECONDS}"]
        return [plan(mission, *flags, *without) for mission in missions]

    rows = [[name] for name in settings]
    for missions in families.values():
        best = runs(missions, EFFINGER | OURS)
        for row, techniques in zip(rows, settings.values(), strict=True):
            row.append(cell(runs(missions, techniques), best, objective))
    return rows


def main() -> None:
    table("Candidates in trees", ["Search", *TREES], compare(TREES, ON_TREES, "cost"))
    table("Candidates in shops", ["Search", *SHOPS], compare(SHOPS, ON_SHOPS, "makespan"))


if __name__ == "__main__":
    main()
