"""Seeded generators of missions, as trees that can be written as RMPL or given to a peer."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from random import Random


@dataclass
class Command:
    cost: int
    lower: int
    upper: int


@dataclass
class Block:
    """`kind` is `sequence`, `parallel` or `choose`."""

    kind: str
    members: list["Step"]
    deadline: int | None = None


Step = Command | Block
# For each job, for each of its operations, the machines that can do it and how long each takes.
Shop = list[list[list[tuple[int, int]]]]


def rmpl(step: Step) -> str:
    if isinstance(step, Command):
        return f"work() = {step.cost} [{step.lower}, {step.upper}]"
    members = ",\n".join(map(rmpl, step.members))
    return f"{step.kind}({members})" + (f" [0, {step.deadline}]" if step.deadline else "")


def tree(depth: int, command: Callable[[], Command]) -> Step:
    """A three-way choice, each branch of which is a command and then a smaller tree."""
    if depth == 1:
        return Block("choose", [command() for _ in range(3)])
    branches = (Block("sequence", [command(), tree(depth - 1, command)]) for _ in range(3))
    return Block("choose", list(branches))


def threads(rng: Random, count: int, depth: int, longest: int, width: int, costs: range) -> Step:
    """Trees that must end together. The longer the commands may be, the less likely that is."""

    def command() -> Command:
        lower = rng.randint(1, longest)
        return Command(rng.choice(costs), lower, lower + rng.randint(0, width))

    return Block("parallel", [tree(depth, command) for _ in range(count)])


def deadline(rng: Random, count: int) -> Step:
    """Three-way choices in sequence, the quick ones dearer, with too little time for the cheap."""
    choices: list[Step] = []
    quickest = slowest = 0
    for _ in range(count):
        times = sorted(rng.sample(range(1, 31), 3))
        costs = sorted(rng.sample(range(1, 51), 3), reverse=True)
        branches = [Command(cost, time, time + 5) for cost, time in zip(costs, times, strict=True)]
        choices.append(Block("choose", [*rng.sample(branches, 3)]))
        quickest, slowest = quickest + times[0], slowest + times[-1]
    return Block("sequence", choices, (3 * quickest + 2 * slowest) // 5)


def read_shop(path: Path) -> Shop:
    """A `.jsp` file, or a `.fjs` file, whose operations have alternative machines."""
    lines = [line.split() for line in path.read_text().splitlines() if not line.startswith("#")]
    shop = []
    for words in filter(None, lines[1:]):
        numbers = map(int, words)
        if path.suffix == ".jsp":
            shop.append([[pair] for pair in zip(numbers, numbers, strict=True)])
            continue
        operations = range(next(numbers))
        shop.append(
            [[(next(numbers), next(numbers)) for _ in range(next(numbers))] for _ in operations]
        )
    return shop


def random_shop(rng: Random, jobs: int, machines: int, ways: int) -> Shop:
    """Each job goes to every machine once, and each operation has `ways - 1` others to go to."""

    def operation(machine: int) -> list[tuple[int, int]]:
        others = rng.sample([other for other in range(machines) if other != machine], ways - 1)
        return [(each, rng.randint(1, 99)) for each in [machine, *others]]

    return [list(map(operation, rng.sample(range(machines), machines))) for _ in range(jobs)]


def shop_rmpl(shop: Shop) -> str:
    """Each job is a thread, which tells a machine's variable its own name while it is there."""

    def operation(job: int, ways: list[tuple[int, int]]) -> str:
        steps = [f"(m{m}.work() [{t}, {t}], tell machine({m}) = job{job})" for m, t in ways]
        return "[0, INF]; " + (steps[0] if len(steps) == 1 else f"choose({', '.join(steps)})")

    jobs = (";\n".join(operation(job, ways) for ways in ops) for job, ops in enumerate(shop))
    return "all {\n" + ",\n".join(f"{{ {job} }}" for job in jobs) + "}"
