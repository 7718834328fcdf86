"""Gives pinned runs their share of stock, receipts and fixed outputs, before any new run draws."""

from collections import defaultdict
from dataclasses import dataclass

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H, Activity
from batchline.plant.model import Storage
from batchline.scheduling.prepare.workload import Workload


@dataclass
class FixedLot:
    time_h: float
    quantity: float
    left: float
    unit: str = ""
    """Where it waits, if it holds a unit."""
    pin: Activity | None = None
    drawn_h: float = 0.0


class FixedStock:
    def __init__(self, workload: Workload) -> None:
        self._workload = workload
        self.lots = {name: self._lots(name) for name in workload.plant.material}
        self.takes: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
        """The (time, amount) that pinned runs draw from those lots."""
        self.pinned_needs: defaultdict[Activity, dict[str, float]] = defaultdict(dict)
        """What new runs have to make for them."""
        for name in workload.plant.takers:
            self._serve_pins(name)

    def _lots(self, name: str) -> list[FixedLot]:
        problem = self._workload.problem
        in_unit = problem.plant.material[name].storage is Storage.IN_UNIT
        held = [lot for lot in problem.opening.held if lot.material == name]
        spare = (
            problem.opening_stock(name)
            - sum(lot.quantity for lot in held)
            - problem.stock_floor(name)
        )
        lots = [FixedLot(0.0, spare, spare)] if spare > 0 else []
        lots += [FixedLot(0.0, lot.quantity, lot.quantity, lot.unit) for lot in held]
        for move in self._workload.fixed_ledger.transfers[name][1:]:
            if move.quantity > 0:
                unit = move.run.unit if move.run and in_unit else ""
                pin = move.run if move.run and not move.run.started else None
                lots.append(FixedLot(move.time_h, move.quantity, move.quantity, unit, pin))
        return lots

    def _serve_pins(self, name: str) -> None:
        """From the newest lot, which leaves the older for new runs, unless it holds a unit."""
        coming, there = self.lots[name][::-1], list[FixedLot]()
        for move in self._workload.fixed_ledger.transfers[name]:
            if move.quantity >= 0 or move.run is None:
                continue
            while coming and coming[-1].time_h <= move.time_h + TIME_TOLERANCE_H:
                there.append(coming.pop())
            wanted = -move.quantity
            while there and wanted > QUANTITY_TOLERANCE:
                place = 0 if there[0].unit else -1
                lot, taken = there[place], min(wanted, there[place].left)
                lot.left, lot.drawn_h, wanted = lot.left - taken, move.time_h, wanted - taken
                if lot.left <= QUANTITY_TOLERANCE:
                    taken, lot.left = taken + lot.left, 0.0
                    there.pop(place)
                self.takes[name].append((max(move.time_h, lot.time_h), taken))
            if wanted > QUANTITY_TOLERANCE:
                needs = self.pinned_needs[move.run]
                needs[name] = needs.get(name, 0.0) + wanted
