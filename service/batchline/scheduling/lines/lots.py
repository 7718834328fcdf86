"""Turns orders into lots: amounts to make, each in a limited number of runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, Activity
from batchline.plant.model import CouplingRule
from batchline.plant.schedule_problem import Objective, ScheduleProblem
from batchline.scheduling.batches import Splitting
from batchline.scheduling.lines.options import EPSILON, Option


@dataclass(frozen=True, eq=False, slots=True)
class Lot:
    options: tuple[Option, ...]
    runs: int
    """The most runs that it may take."""
    product: str = ""
    need: float = 0.0
    most: float = inf
    """The most of its product that its runs may make together."""
    due_h: float = inf
    essential: bool = False
    """Its product's last order is short unless all of it is made."""
    fixed: Activity | None = None

    @property
    def started(self) -> bool:
        return self.fixed is not None and self.fixed.started

    def size(self, option: Option) -> float:
        """The quantity of a single run that makes it all."""
        return max(self.need / self.yield_of(option), option.smallest)

    def hours_on(self, option: Option) -> float:
        return self.runs * option.mode.fixed_h + option.mode.h_per_qty * self.size(option)

    @property
    def able_options(self) -> Sequence[Option]:
        """The options that can make it all in its number of runs, if any can."""
        able = [o for o in self.options if o.largest * self.runs >= self.size(o) * (1 - EPSILON)]
        return able or self.options

    def yield_of(self, option: Option) -> float:
        return option.task.yield_of(self.product) if self.product else 1.0


def order_lots(
    problem: ScheduleProblem,
    product: str,
    needs: Sequence[tuple[float, float]],
    options: Sequence[Option],
    runs_left: Mapping[str, float],
    splitting: Splitting,
) -> list[Lot]:
    """A lot for each (quantity, due time), in as few runs as will do, or one for them all."""
    if not options:
        return []
    largest = max(option.largest * option.task.yield_of(product) for option in options)
    minimums = [option.smallest * option.task.yield_of(product) for option in options]

    def lot(need: float, due_h: float, runs: int) -> Lot:
        return Lot(tuple(options), runs, product, need, max(need, runs * max(minimums)), due_h)

    lots, surplus = [], 0.0
    for quantity, due_h in needs:
        need, surplus = quantity - surplus, max(0.0, surplus - quantity)
        if need > QUANTITY_TOLERANCE:
            lots.append(lot(need, due_h, splitting.runs(product, need)))
            surplus = max(0.0, lots[-1].runs * min(minimums) - need)
    allowed = sum(runs_left[name] for name in {option.task.name for option in options})
    total = sum(quantity for quantity, _ in needs)
    if _needs_sharing(lots, runs_left):
        lots = [lot(min(total, allowed * largest), needs[0][1], int(allowed))]
    if problem.objective is not Objective.MAKESPAN or _may_outlast(problem, options):
        return [replace(each, most=inf) for each in lots]
    no_surplus = sum(each.most for each in lots) <= total + EPSILON
    essential = no_surplus or sum(each.runs for each in lots) == 1
    return [replace(each, essential=essential) for each in lots]


def _needs_sharing(lots: Sequence[Lot], runs_left: Mapping[str, float]) -> bool:
    """Whether some lots need more runs than `max_runs` leaves to the tasks able to make them."""
    able = [frozenset(option.task.name for option in lot.able_options) for lot in lots]
    return any(
        sum(lot.runs for lot, own in zip(lots, able, strict=True) if own <= tasks)
        > sum(runs_left[name] for name in tasks)
        for tasks in set(able)
    )


def spans_alone(lots: Sequence[Lot], partner: str, family: str) -> bool:
    """Whether one of the partner's runs could last through all of the family, on another line."""
    guests = [(lot, o) for lot in lots for o in lot.options if o.family == family]
    hours = sum(lot.fixed.duration_h if lot.fixed else lot.hours_on(o) for lot, o in guests)
    lines = {option.line for _, option in guests}
    return not guests or any(
        option.family == partner and option.line not in lines and option.longest_h >= hours
        for lot in lots
        if not lot.fixed
        for option in lot.options
    )


def _may_outlast(problem: ScheduleProblem, options: Sequence[Option]) -> bool:
    """Whether a run may be made longer than its order, for a family that runs `during` it."""
    spanning = {c.partner for c in problem.plant.couplings if c.rule is CouplingRule.DURING}
    return any(option.family in spanning and option.mode.h_per_qty for option in options)


def task_lot(problem: ScheduleProblem, options: Sequence[Option], runs_left: float) -> Lot:
    """Any amount of one task, in as many runs as the rules and the horizon allow."""
    fitting: dict[str, int] = {}
    for option in options:
        runs = int(problem.horizon_h / option.mode.duration_h(option.smallest) + EPSILON)
        fitting[option.line] = max(runs, fitting.get(option.line, 0))
    return Lot(tuple(options), int(min(runs_left, sum(fitting.values()))))


def open_needs(
    orders: Sequence[tuple[float, float]], stock: float, fixed: Sequence[float]
) -> list[tuple[float, float]]:
    """The (quantity, due time) of orders, less stock and what the fixed runs make."""
    needs = _less(orders, stock)
    unmatched = 0.0
    for made in fixed:
        # A fixed run of an order's very size is taken to be that order's run.
        same = next((need for need in needs if abs(need[0] - made) <= QUANTITY_TOLERANCE), None)
        if same:
            needs.remove(same)
        else:
            unmatched += made
    return _less(needs, unmatched)


def _less(needs: Sequence[tuple[float, float]], stock: float) -> list[tuple[float, float]]:
    left = []
    for quantity, due_h in needs:
        if quantity - stock > QUANTITY_TOLERANCE:
            left.append((quantity - stock, due_h))
        stock = max(0.0, stock - quantity)
    return left
