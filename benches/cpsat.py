"""The peer: OR-Tools CP-SAT with two workers. Its time leaves out building the model."""

from collections import defaultdict
from dataclasses import dataclass

from missions import Block, Command, Shop, Step
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpModel, IntVar
from ortools.sat.python.cp_model import LinearExprT as Term

TIME_LIMIT = 120


@dataclass
class Answer:
    """`value` is the optimum, or `None` where there is proven to be no plan."""

    value: int | None
    seconds: float


def longest(step: Step) -> int:
    if isinstance(step, Command):
        return step.upper
    return (sum if step.kind == "sequence" else max)(map(longest, step.members))


class Encoding:
    def __init__(self) -> None:
        self.model = CpModel()
        self.costs: list[Term] = []

    def branches(self, count: int, present: IntVar) -> list[IntVar]:
        taken = [self.model.new_bool_var("") for _ in range(count)]
        self.model.add_exactly_one([*taken, ~present])
        return taken

    def summed(self, step: Step, present: IntVar) -> tuple[list[Term], list[Term]]:
        """The terms of a step's least and greatest duration: zero if it is not in the plan."""
        if isinstance(step, Command):
            self.costs.append(step.cost * present)
            return [step.lower * present], [step.upper * present]
        count = len(step.members)
        taken = self.branches(count, present) if step.kind == "choose" else [present] * count
        members = list(map(self.summed, step.members, taken))
        if step.kind == "parallel":
            least = most = [self.model.new_int_var(0, longest(step), "")]
            for lower, upper in members:
                self.model.add(sum(lower) <= least[0])
                self.model.add(sum(upper) >= most[0])
        else:
            least = [term for lower, _ in members for term in lower]
            most = [term for _, upper in members for term in upper]
        if step.deadline:
            self.model.add(sum(least) <= step.deadline)
        return least, most

    def timed(self, step: Step, present: IntVar, start: Term, end: Term, horizon: int) -> None:
        """Ties a step's events to each other, if it is in the plan."""
        if isinstance(step, Command):
            self.costs.append(step.cost * present)
            bounds = self.model.add_linear_constraint(end - start, step.lower, step.upper)
            bounds.only_enforce_if(present)
            return
        count = len(step.members)
        taken = self.branches(count, present) if step.kind == "choose" else [present] * count
        starts, ends = [start] * count, [end] * count
        if step.kind == "sequence":
            posts = [self.model.new_int_var(0, horizon, "") for _ in range(count - 1)]
            starts, ends = [start, *posts], [*posts, end]
        for member, there, first, last in zip(step.members, taken, starts, ends, strict=True):
            self.timed(member, there, first, last, horizon)
        if step.deadline:
            self.model.add(end - start <= step.deadline).only_enforce_if(present)


def solve(model: CpModel, time_limit: float = TIME_LIMIT) -> Answer | None:
    """`None` if it has no proof in time."""
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 2
    solver.parameters.max_time_in_seconds = time_limit
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
        return None
    value = round(solver.objective_value) if status == cp_model.OPTIMAL else None
    return Answer(value, solver.wall_time)


def least_cost(mission: Step) -> Answer:
    """By the quicker of two encodings. The less promising gets only as long as the other took."""
    best, is_series = None, isinstance(mission, Block) and mission.kind == "sequence"
    for is_summed in (is_series, not is_series):
        encoding, horizon = Encoding(), longest(mission)
        present = encoding.model.new_bool_var("")
        encoding.model.add(present == 1)
        if is_summed:
            encoding.summed(mission, present)
        else:
            end = encoding.model.new_int_var(0, horizon, "")
            encoding.timed(mission, present, 0, end, horizon)
        encoding.model.minimize(sum(encoding.costs))
        answer = solve(encoding.model, best.seconds if best else TIME_LIMIT)
        if answer and best and answer.value != best.value:
            raise SystemExit(f"the two encodings disagree: {best.value} and {answer.value}")
        if answer and (not best or answer.seconds < best.seconds):
            best = answer
    if not best:
        raise SystemExit(f"CP-SAT had no proof in {TIME_LIMIT} s")
    return best


def least_makespan(shop: Shop) -> Answer | None:
    """With event times and a no-overlap constraint for each machine. Sums cannot say this."""
    model = CpModel()
    horizon = sum(max(time for _, time in ways) for job in shop for ways in job)
    makespan, turns = model.new_int_var(0, horizon, ""), defaultdict(list)
    for job in shop:
        last = 0
        for ways in job:
            start, end = model.new_int_var(0, horizon, ""), model.new_int_var(0, horizon, "")
            taken = [model.new_bool_var("") for _ in ways]
            model.add_exactly_one(taken)
            model.add(start >= last)
            for (machine, time), there in zip(ways, taken, strict=True):
                turns[machine].append(model.new_optional_interval_var(start, time, end, there, ""))
            last = end
        model.add(makespan >= last)
    for intervals in turns.values():
        model.add_no_overlap(intervals)
    model.minimize(makespan)
    return solve(model)
