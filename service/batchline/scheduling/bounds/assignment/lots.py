"""Lots: amounts to make, each in a limited number of runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from batchline.plant.activity import Activity
from batchline.plant.model import CouplingRule
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.prepare.allowance import Allowance, makeable
from batchline.scheduling.prepare.needs import Need
from batchline.scheduling.prepare.ways import EPSILON, Way


@dataclass(frozen=True, eq=False, slots=True)
class Lot:
    ways: tuple[Way, ...]
    runs: int
    """The most runs that it may take."""
    product: str = ""
    need: float = 0.0
    most: float = inf
    """The most of its product that its runs may make together."""
    due_h: float = inf
    essential: bool = False
    """A schedule in full makes all of it, and gains nothing by making more."""
    fixed: Activity | None = None

    @property
    def started(self) -> bool:
        return self.fixed is not None and self.fixed.started

    def size(self, way: Way) -> float:
        """The quantity of a single run that makes it all."""
        return max(self.need / self.yield_of(way), way.smallest)

    def hours_on(self, way: Way) -> float:
        return self.runs * way.mode.fixed_h + way.mode.h_per_qty * self.size(way)

    def yield_of(self, way: Way) -> float:
        return way.task.yield_of(self.product) if self.product else 1.0


def order_lot(allowance: Allowance, need: Need) -> Lot:
    workload, product = allowance.workload, need.product
    ways, runs, quantity = (
        tuple(workload.makers[product]),
        allowance.most_runs(need),
        makeable(workload, need),
    )
    due_h = min((order.due_h for order in need.orders), default=inf)
    if not workload.makes_to_order or _may_outlast(workload.problem, ways):
        return Lot(ways, runs, product, quantity, inf, due_h)
    most = max(quantity, runs * max(way.smallest * way.task.yield_of(product) for way in ways))
    return Lot(
        ways,
        runs,
        product,
        quantity,
        most if runs == 1 else most + max(w.smallest * w.task.yield_of(product) for w in ways),
        due_h,
        essential=True,
    )


def spans_alone(lots: Sequence[Lot], partner: str, family: str) -> bool:
    """Whether one of the partner's runs could last through all of the family, on another line."""
    guests = [(lot, o) for lot in lots for o in lot.ways if o.family == family]
    hours = sum(lot.fixed.duration_h if lot.fixed else lot.hours_on(o) for lot, o in guests)
    lines = {way.line for _, way in guests}
    return not guests or any(
        way.family == partner and way.line not in lines and way.longest_h >= hours
        for lot in lots
        if not lot.fixed
        for way in lot.ways
    )


def _may_outlast(problem: ScheduleProblem, ways: Sequence[Way]) -> bool:
    """Whether a run may be made longer than its order, for a family that runs `during` it."""
    spanning = {c.partner for c in problem.plant.couplings if c.rule is CouplingRule.DURING}
    return any(way.family in spanning and way.mode.h_per_qty for way in ways)


def task_lot(problem: ScheduleProblem, ways: Sequence[Way], runs_left: float) -> Lot:
    """Any amount of one task, in as many runs as the rules and the horizon allow."""
    fitting: dict[str, int] = {}
    for way in ways:
        runs = int(problem.horizon_h / way.shortest_h + EPSILON)
        fitting[way.line] = max(runs, fitting.get(way.line, 0))
    return Lot(tuple(ways), int(min(runs_left, sum(fitting.values()))))
