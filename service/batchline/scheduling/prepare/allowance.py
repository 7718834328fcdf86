"""How many runs a schedule can have, given the most extra runs that it has.

A prover is exact only for a limited number of runs, and this says which schedules that covers.
"""

from collections.abc import Mapping
from functools import cached_property
from math import ceil, inf

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.plant.model import Task
from batchline.scheduling.prepare.changeovers import ChangeoverMatrix
from batchline.scheduling.prepare.needs import Need
from batchline.scheduling.prepare.ways import EPSILON, Way
from batchline.scheduling.prepare.workload import Workload

_MOST_RUNS = 10_000


def largest_run(workload: Workload, way: Way) -> float:
    return min(way.largest, way.mode.rounded_down(way.size_within(workload.longest_run_h(way))))


def runs_left_for(workload: Workload, product: str) -> float:
    return sum(
        workload.runs_left[name] for name in {w.task.name for w in workload.makers.get(product, ())}
    )


def makeable(workload: Workload, need: Need) -> float:
    """What the limits on runs and batches let be made of a need."""
    lots: dict[str, float] = {}
    for way in workload.makers.get(need.product, ()):
        lot = largest_run(workload, way) * way.task.yield_of(need.product)
        lots[way.task.name] = max(lot, lots.get(way.task.name, 0.0))
    return min(need.quantity, sum(lot * workload.runs_left[name] for name, lot in lots.items()))


def fewest_runs(workload: Workload, need: Need) -> int:
    """That make all of it that can be made."""
    ways = workload.makers.get(need.product, ())
    lots = [largest_run(workload, way) * way.task.yield_of(need.product) for way in ways]
    return (
        max(1, ceil((makeable(workload, need) - QUANTITY_TOLERANCE) / max(lots) - EPSILON))
        if lots
        else 0
    )


def sure_shortfall(workload: Workload) -> float:
    """Weighted. What fixed supply leaves short only by its timing is not sure."""
    problem, shortfall = workload.problem, 0.0
    for name, need in workload.needs.items():
        unmade = need.quantity
        if name in problem.served_by_lot:
            ordered = sum(order.quantity for order in problem.orders_for[name])
            unmade = min(unmade, ordered - workload.spare(name))
        shortfall += max(0.0, unmade - makeable(workload, need)) * problem.short_weights[name]
    return shortfall


def forced_extra_runs(workload: Workload) -> int:
    """Of any schedule that makes all that can be made."""
    needs = workload.needs.values()
    split = sum(max(0, fewest_runs(workload, need) - need.free_runs) for need in needs)
    return split + len(_unordered_ingredients(workload))


def _unordered_ingredients(workload: Workload) -> set[str]:
    """Those that are not in stock, and that every way to make something ordered needs."""
    found: set[str] = set()
    products = [name for name, need in workload.needs.items() if name in workload.makers]
    while products and not workload.plant.is_one_stage:
        ways = workload.makers[products.pop()]
        inputs = ({flow.material for flow in way.task.inputs if flow.fraction} for way in ways)
        for name in set.intersection(*inputs) - found - workload.needs.keys():
            makers = workload.makers.get(name, ())
            if (
                makers
                and workload.spare(name) <= 0
                and all(len(w.task.outputs) == 1 for w in makers)
            ):
                found.add(name)
                products.append(name)
    return found


class Allowance:
    def __init__(self, workload: Workload, extra_runs: float, in_full: bool) -> None:
        """With `in_full`, of the schedules that make all that can be made."""
        self.workload, self.extra_runs, self.in_full = workload, extra_runs, in_full
        self.spare_runs = max(0.0, extra_runs - (forced_extra_runs(workload) if in_full else 0))
        """Those that may go to any task, even one that no order needs."""

    def most_runs(self, need: Need) -> int:
        """More than this would be surplus, whose only use is as a bridge."""
        workload, ways = self.workload, self.workload.makers.get(need.product, ())
        usual = max(need.free_runs, fewest_runs(workload, need) if self.in_full else 0)
        least = min((way.smallest * way.task.yield_of(need.product) for way in ways), default=0.0)
        useful = (
            ceil(need.quantity / least - EPSILON)
            if least > need.quantity / _MOST_RUNS
            else _MOST_RUNS
        )
        return int(
            min(
                usual + self.spare_runs,
                runs_left_for(workload, need.product),
                max(1, useful, usual),
            )
        )

    def further_runs(self, task: Task) -> float:
        """The most that it can have beyond one run for the orders of its product."""
        needs = (self.workload.needs.get(flow.material) for flow in task.outputs)
        free = sum(need.free_runs - 1 for need in needs if need)
        return min(self.workload.runs_left[task.name], self.extra_runs + free)

    @cached_property
    def has_spares(self) -> bool:
        return bool(self.spare_runs) and any(map(self._can_be_spare, self.workload.ways))

    @cached_property
    def changeovers(self) -> Mapping[str, ChangeoverMatrix]:
        """Shortened wherever a short spare run is a quicker way from one family to another."""
        workload = self.workload
        if not self.spare_runs:
            return workload.changeovers
        bridges: dict[str, dict[str, float]] = {line: {} for line in workload.changeovers}
        for way in filter(self._can_be_spare, workload.ways):
            own = bridges[way.line]
            own[way.setup] = min(way.shortest_h, own.get(way.setup, inf))
        return {
            line: matrix.bridged(bridges[line]) for line, matrix in workload.changeovers.items()
        }

    @cached_property
    def has_bridges(self) -> bool:
        return any(
            matrix is not self.workload.changeovers[line]
            for line, matrix in self.changeovers.items()
        )

    def _can_be_spare(self, way: Way) -> bool:
        needed = (f.material for f in way.task.outputs if f.material in self.workload.needs)
        return not (
            self.in_full and any(runs_left_for(self.workload, name) == 1 for name in needed)
        )
