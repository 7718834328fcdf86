"""The lateness that each lot settles."""

from collections import defaultdict
from math import inf

import numpy as np

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H
from batchline.scheduling.bounds.line.arrays import Floats, Integers
from batchline.scheduling.bounds.line.sweep.table import Table


class Dues:
    def __init__(self, table: Table) -> None:
        self._table = table
        line = table.line
        self.settled_h = line.stock_lateness_h
        """The lateness of the orders that need none of the lots."""
        self.sole_due_h = np.full(len(table.lots), inf)
        """The first due time of each lot that alone makes its product."""
        self.sole_weight = np.zeros(len(table.lots))
        self.least_weight = min(
            (d.weight for own in line.promises.values() for d in own if d.weight), default=1.0
        )
        self._open: list[tuple[Floats, float, float, float]] = []
        """What each lot makes for an order, the total that fills it, its due time and weight."""
        pins = defaultdict(list)
        for pin in line.pins[: table.line_start.pins]:
            pins[pin.product].append(pin)
        for product, promises in line.promises.items():
            makes = table.quantity * [step.product == product for step in table.firsts]
            fixed = np.cumsum([0.0, *(pin.quantity for pin in pins[product])])
            ends_h = [0.0, *(pin.pinned.end_h for pin in pins[product] if pin.pinned)]
            most = fixed[-1] + makes.sum()
            for after, upto, due_h, weight, *_ in promises:
                needed = min(upto, most) - QUANTITY_TOLERANCE
                if most <= after + QUANTITY_TOLERANCE:
                    continue
                if needed <= fixed[-1]:
                    self.settled_h += weight * max(
                        0.0, ends_h[np.searchsorted(fixed, needed)] - due_h
                    )
                    continue
                self._open.append((makes, needed - fixed[-1], due_h, weight))
                if np.count_nonzero(makes) == 1 and due_h < self.sole_due_h[makes > 0] and weight:
                    self.sole_due_h[makes > 0], self.sole_weight[makes > 0] = due_h, weight

    def __bool__(self) -> bool:
        return bool(self._open)

    def met_by(self, done: Integers, lots: Integers, end_h: Floats) -> tuple[Floats, Floats]:
        """The lateness that each lot adds after those done, and the first due time it serves."""
        late_h, first_due_h = np.zeros(len(lots)), np.full(len(lots), inf)
        for makes, needed, due_h, weight in self._open:
            rows = np.flatnonzero(makes[lots])
            before = (
                self._table.contains(done[rows]) @ makes if np.count_nonzero(makes) > 1 else 0.0
            )
            rows = rows[(before < needed) & (before + makes[lots[rows]] >= needed)]
            over_h = end_h[rows] - due_h
            late_h[rows] += weight * np.where(over_h > TIME_TOLERANCE_H / 100, over_h, 0.0)
            first_due_h[rows] = np.minimum(first_due_h[rows], due_h if weight else inf)
        return late_h, first_due_h
