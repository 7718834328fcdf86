"""When raw materials can be had, and what each product's orders wait for."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import inf
from typing import NamedTuple

from batchline.plant.activity import QUANTITY_TOLERANCE, Kind
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.blocks.demands import Demand, stock_for_orders
from batchline.verify.ledger import Ledger
from batchline.verify.timeline import levels

_ROUNDING = QUANTITY_TOLERANCE / 1000


@dataclass(frozen=True)
class Supply:
    """How much of a raw material new runs may have taken in all, from each moment on."""

    material: str
    times_h: tuple[float, ...]
    totals: tuple[float, ...]

    def ready_h(self, total: float) -> float:
        index = bisect_left(self.totals, total - _ROUNDING)
        return self.times_h[index] if index < len(self.totals) else inf

    def arrivals_by(self, time_h: float) -> int:
        return bisect_right(self.times_h, time_h)


class Promise(NamedTuple):
    """An order with a due time, which takes what runs make between two running totals."""

    after: float
    upto: float
    due_h: float


def scarce_supplies(problem: ScheduleProblem, demands: Sequence[Demand]) -> list[Supply]:
    """The raw materials that do not cover every demand from the start."""
    needs: dict[str, float] = {}
    for demand in demands:
        for material in dict.fromkeys(f.material for way in demand.ways for f in way.task.inputs):
            most = max(
                way.takes(material) * (demand.quantity + way.least * demand.most_runs)
                for way in demand.ways
            )
            needs[material] = needs.get(material, 0.0) + most
    ledger = Ledger(problem, (work for work in problem.fixed if work.kind is Kind.RUN))
    supplies = (_supply(ledger, material) for material in needs)
    return [supply for supply in supplies if supply.totals[0] < needs[supply.material]]


def _supply(ledger: Ledger, material: str) -> Supply:
    steps = levels((move.time_h, move.quantity) for move in ledger.transfers[material])
    floor = ledger.problem.stock_floor(material)
    # Only stock that no pinned run needs later is free.
    free = list(accumulate((level - floor for _, level in reversed(steps)), min))[::-1]
    first_at: dict[float, float] = {}
    for (time_h, _), total in zip(steps, free, strict=True):
        first_at.setdefault(max(0.0, total), max(0.0, time_h))
    return Supply(material, tuple(first_at.values()), tuple(first_at))


def promises_of(problem: ScheduleProblem, product: str) -> tuple[Promise, ...]:
    """The orders with a due time that stock alone does not fill."""
    total = -stock_for_orders(problem, product)
    promises = []
    for order in problem.orders_for[product]:
        before, total = total, total + order.quantity
        if order.due_h < inf and order.quantity > 0 and total > QUANTITY_TOLERANCE:
            promises.append(Promise(before, total, order.due_h))
    return tuple(promises)
