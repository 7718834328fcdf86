"""How small a new run may be. docs/rules.md states the `min_run` rule."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.plant.model import Mode, Task
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.verifier.remainders import remainders_of, remembered

DUST_SHARE = 0.01
"""A batch with a fixed time is dust below this share of the largest that is of any use."""


class SmallRuns:
    def __init__(self, problem: ScheduleProblem) -> None:
        self._problem, self._plant = problem, problem.plant
        self._least: dict[tuple[str, str], float] = {}
        self._reach: dict[str, float] = {}

    def least_size(self, task: Task, mode: Mode) -> float:
        if (task.name, mode.unit) not in self._least:
            self._least[task.name, mode.unit] = max(mode.min_batch, self._guard(task, mode))
        return self._least[task.name, mode.unit]

    @cached_property
    def padding_tasks(self) -> frozenset[str]:
        """The tasks whose smallest run would be padding for what is left of their orders."""
        if not self._problem.objective.makes_to_order or self._plant.couplings:
            return frozenset()
        return frozenset(task.name for task in self._plant.tasks if self._only_pads(task))

    def _only_pads(self, task: Task) -> bool:
        plant, remainders = self._plant, remainders_of(self._problem)
        empties = any(not plant.material[flow.material].is_freely_stored for flow in task.inputs)
        if empties or any(flow.material in plant.takers for flow in task.outputs):
            return False
        size = max(
            (
                sum(order.shortfall for order in remainders.get(flow.material, ())) / flow.fraction
                for flow in task.outputs
                if flow.fraction
            ),
            default=0.0,
        )
        return size > 0 and all(
            max(size, mode.min_batch) < self._guard(task, mode) - QUANTITY_TOLERANCE
            for mode in task.modes
        )

    def _guard(self, task: Task, mode: Mode) -> float:
        if not (min_run_h := self._problem.min_run_h):
            return 0.0
        shares = self._order_shares.get(task.name, ())
        by_time = (min_run_h - mode.fixed_h) / mode.h_per_qty if mode.h_per_qty else 0.0
        by_size = 0.0
        if mode.fixed_h:
            ordered = sum(whole for whole, _ in shares) or inf
            useful = min(mode.max_batch, ordered, self._most_supplied(task))
            by_size = DUST_SHARE * useful if useful < inf else 0.0
        usual = min(mode.max_batch, max(by_time, by_size))
        small = (max(left, DUST_SHARE * whole) for whole, left in shares if left and whole < usual)
        return min([usual, *small])

    @cached_property
    def _order_shares(self) -> dict[str, list[tuple[float, float]]]:
        """For each task, the size of run that each order takes: in all, and for its remainder."""
        shares = defaultdict[str, list[tuple[float, float]]](list)
        for product, orders in self._problem.orders_for.items():
            left = {
                id(each.order): each.shortfall for each in remainders_of(self._problem)[product]
            }
            for task, per_unit in self._route(product):
                shares[task] += [
                    (o.quantity * per_unit, left.get(id(o), 0.0) * per_unit) for o in orders
                ]
        return dict(shares)

    def _route(self, product: str) -> Iterator[tuple[str, float]]:
        """Each task that leads to the product, with its size for one unit by the nearest route."""
        seen, needs = {product}, [(product, 1.0)]
        for material, amount in needs:
            for task in self._plant.makers.get(material, ()):
                if made := task.yield_of(material):
                    yield task.name, amount / made
                    fresh = [flow for flow in task.inputs if flow.material not in seen]
                    seen.update(flow.material for flow in fresh)
                    needs += [(flow.material, flow.fraction * amount / made) for flow in fresh]

    def _most_supplied(self, task: Task) -> float:
        """The batch that its stock and one batch of each maker would feed."""
        if task.name not in self._reach:
            self._reach[task.name] = largest = max(mode.max_batch for mode in task.modes)
            fed = (self._supply(f.material) / f.fraction for f in task.inputs if f.fraction)
            self._reach[task.name] = min([largest, *fed])
        return self._reach[task.name]

    def _supply(self, material: str) -> float:
        made = sum(
            task.yield_of(material) * self._most_supplied(task)
            for task in self._plant.makers.get(material, ())
            if task.yield_of(material)
        )
        return self._problem.opening_stock(material) + self._received[material] + made

    @cached_property
    def _received(self) -> defaultdict[str, float]:
        received = defaultdict[str, float](float)
        for receipt in self._problem.usable_receipts:
            received[receipt.material] += receipt.quantity
        return received


@remembered
def small_runs_of(problem: ScheduleProblem) -> SmallRuns:
    return SmallRuns(problem)
