"""What is left for new runs to take and to fill, once the fixed work is counted."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.verifier.ledger import Ledger

_ROUNDING = 1e-7


@dataclass(frozen=True)
class Supply:
    """The new runs that start before `times_h[i + 1]` may together take `totals[i]`."""

    material: str
    times_h: Sequence[float]
    totals: Sequence[float]

    def step_at(self, time_h: float) -> int:
        return max(0, bisect_right(self.times_h, time_h + 10 * _ROUNDING) - 1)

    def ready_h(self, amount: float) -> float:
        """When this much is first there; infinite if it never is."""
        step = bisect_left(self.totals, amount - _ROUNDING)
        return self.times_h[step] if step < len(self.totals) else inf

    def ready_or_last_h(self, amount: float) -> float:
        """When this much is first there, or else as much as there will be."""
        return min(self.ready_h(amount), self.times_h[-1])


def raw_supplies(fixed: Ledger) -> Mapping[str, Supply]:
    return {name: supply_of(fixed, name) for name in fixed.problem.plant.takers}


def supply_of(fixed: Ledger, name: str) -> Supply:
    moves = fixed.transfers[name]
    times = sorted({move.time_h for move in moves if move.run is None})
    changes = [0.0] * len(times)
    for move in moves:
        slack_h = TIME_TOLERANCE_H if move.run else 0.0
        changes[max(0, bisect_right(times, move.time_h + slack_h) - 1)] += move.quantity
    floor = fixed.problem.stock_floor(name)
    spare = [max(0.0, level - floor) for level in accumulate(changes)]
    # Only stock that no fixed run needs later is free.
    totals = list(accumulate(reversed(spare), min))[::-1]
    rises = [i for i, total in enumerate(totals) if i == 0 or total > totals[i - 1]]
    return Supply(name, [times[i] for i in rises], [totals[i] for i in rises])


def tank_rooms(fixed: Ledger) -> Mapping[str, float]:
    """How much more of each product with a limited tank may be made, if no order leaves."""
    plant = fixed.problem.plant
    return {
        name: max(0.0, plant.material[name].max_stock - fixed.closing_stock(name))
        for name in plant.makers
        if plant.material[name].max_stock < inf
    }
