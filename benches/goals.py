"""Spock and PGen on the fires, and PGen on the examples among activities that are of no use."""

import itertools
import math
import random
import statistics
from collections.abc import Iterator
from pathlib import Path

from tool import Run, duration, plan_text, table

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
FLIGHT = """
activity Move(from, to) {
  ask at = from [0, 0];
  { uav.fly(to), set at = air [0, INF] } [dist(from, to), INF];
  set at = to
}
activity Douse(s) {
  do { uav.open() [1, 1]; uav.drop() [15, 15]; uav.close() [1, 1] } maintaining at = s;
  set fire(s) = out
}
"""
DOUSING = 17
Point = tuple[int, int]


def fly(goal: str, fires: list[Point], *flags: str) -> Run:
    regions = "".join(f", f{n}: {{at: {list(at)}}}" for n, at in enumerate(fires))
    world = f"{{regions: {{base: {{at: [0, 0]}}{regions}}}, state: {{at: base}}}}"
    text = f"mission m() {{ {goal} }}{FLIGHT}"
    return plan_text(text, "--objective", "makespan", *flags, world=world)


def random_fires(count: int, seed: int) -> tuple[str, list[Point]]:
    """The goal of putting out all the fires, and where they are."""
    rng = random.Random(seed)
    fires = [(x, rng.randint(-100, 100)) for x in rng.sample(range(-100, 100), count)]
    return "achieve " + " and ".join(f"fire(f{n}) = out" for n in range(count)), fires


def best_round(fires: list[Point]) -> float:
    """Held and Karp's dynamic program."""
    best = {(frozenset([it]), it): math.dist((0, 0), it) for it in fires}
    for size in range(2, len(fires) + 1):
        for seen in map(frozenset, itertools.combinations(fires, size)):
            for last in seen:
                rest = seen - {last}
                best[seen, last] = min(best[rest, it] + math.dist(it, last) for it in rest)
    return min(best[frozenset(fires), it] for it in fires) + DOUSING * len(fires)


def fire_rows() -> Iterator[list[str]]:
    for count in (6, 8, 10, 14):
        row = [str(count)]
        for planner in ("spock", "ga"):
            runs, gaps = [], []
            for seed in range(10):
                goal, fires = random_fires(count, seed)
                runs.append(fly(goal, fires, "--planner", planner, "--time-limit", "3"))
                gaps.append((runs[-1].makespan or math.inf) / best_round(fires) - 1)
                if gaps[-1] < -1e-6 or (runs[-1].is_proven and gaps[-1] > 1e-6):
                    raise SystemExit(f"{planner} is wrong on {fires}")
            times = [it.seconds for it in runs]
            row.append(
                f"{sum(it.is_proven for it in runs)} proven, worst {max(*gaps, 0):.1%} over; "
                f"{duration(statistics.median(times))}, at most {duration(max(times))}"
            )
        yield row


def padded(text: str, size: int, variables: list[str]) -> str:
    """A third each: of no bearing, dearer ways round that lead nowhere, and spoilers."""
    rng = random.Random(size)
    for n in range(size - text.count("\nactivity ")):
        wanted, other = rng.choice(variables), rng.randrange(size)
        body = [
            f"ask junk{other} != done [0, 0]; idle{n}() [1, 9]; set junk{n} = done",
            f"ask junk{other} = done [0, 0]; detour{n}() = 500 [900, 900]; set {wanted}",
            f"spoil{n}() [1, 9]; set {wanted.split('=')[0]} = spoilt; set junk{n} = done",
        ][n % 3]
        text += f"\nactivity Other{n}() {{ {body} }}"
    return text


def scenario_rows() -> Iterator[list[str]]:
    scenarios = {
        "railway": ["signal_box = warned", "surveyed(cutting) = yes", "traffic = diverted"],
        "forest": ["fire(cabin) = out", "tank(tanker1) = full", "people(cabin) = safe"],
        "wrecks": ["known(bell) = yes", "searched(reef) = yes", "claw = empty"],
    }
    for name, variables in scenarios.items():
        text = "\n".join(it.read_text() for it in sorted((EXAMPLES / name).glob("*.rmpl")))
        world = (EXAMPLES / name / "world.yaml").read_text()
        best = plan_text(text, "--planner", "spock", "--time-limit", "60", world=world)
        for size in (43, 430):
            flags = ("--planner", "ga", "--time-limit", "1.5", "--seed")
            library = padded(text, size, variables)
            runs = [plan_text(library, *flags, str(seed), world=world) for seed in range(100)]
            solved = [it for it in runs if it.cost is not None]
            yield [
                f"{name}: {best.added} activities, {best.status}",
                str(size),
                str(len(solved)),
                str(sum(it.added > best.added for it in solved)),
                str(sum(it.cost == best.cost for it in solved)),
                duration(statistics.median(it.first_seconds for it in solved)),
            ]


def main() -> None:
    runs = [fly("achieve fire(f0) = out; achieve at = base", [(30, 0)]) for _ in range(21)]
    time = duration(statistics.median(it.seconds for it in runs))
    row = [runs[0].status, str(runs[0].candidates), time]
    table("One fire and return", ["Status", "Candidates", "Time"], [row])
    table("Fires", ["Fires", "`spock`", "`ga`"], fire_rows())
    heads = ["Scenario", "Library", "Solved", "With more activities", "At least cost"]
    table("PGen", [*heads, "First plan"], scenario_rows())


if __name__ == "__main__":
    main()
