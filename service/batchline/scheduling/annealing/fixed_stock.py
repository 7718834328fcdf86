"""Gives pinned runs their share of stock, receipts and fixed outputs, before any new run draws."""

from collections import defaultdict
from dataclasses import dataclass
from math import inf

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
    expires_h: float = inf
    begun_h: float = inf
    pouring_h: float = 0.0
    wash_h: float = 0.0
    is_dumped: bool = False
    id: str = ""
    batch: int = 0
    """Its number, if runs may be tied to it."""


class FixedStock:
    def __init__(self, workload: Workload) -> None:
        self._workload = workload
        self.lots = {name: self._lots(name) for name in workload.plant.material}
        problem, materials = workload.problem, workload.plant.material
        self.by_batch = {name for name, m in materials.items() if m.storage is Storage.IN_UNIT}
        self.by_batch |= (problem.perishables & workload.makers.keys()) - problem.orders_for.keys()
        """The materials for which it matters which batch a run draws on."""
        self.waiting = [(name, lot) for name in sorted(self.by_batch) for lot in self.lots[name]]
        for number, (_, lot) in enumerate(self.waiting, 1):
            lot.batch = number
        self.takes: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
        """The (time, amount) that pinned runs draw from those lots."""
        self.pinned_needs: defaultdict[Activity, dict[str, float]] = defaultdict(dict)
        """What new runs have to make for them."""
        for name in workload.plant.takers:
            self._serve_pins(name)

    def _lots(self, name: str) -> list[FixedLot]:
        problem, plant = self._workload.problem, self._workload.plant
        lots = []
        for lot in self._workload.fixed_ledger.lots_and_takes(name)[0]:
            fixed, run = FixedLot(lot.time_h, lot.quantity, lot.quantity, lot.unit), lot.run
            maker = plant.task[run.task] if run else lot.unit and problem.last_maker(lot.unit, name)
            if maker and (mode := maker.mode_on(lot.unit)) and mode.wash_h:
                fixed.wash_h, fixed.drawn_h = mode.wash_h, run.end_h if run else 0.0
            if run:
                fixed.pin, fixed.begun_h = None if run.started else run, run.start_h
                is_poured = plant.pours(plant.task[run.task], name)
                fixed.pouring_h = lot.time_h - max(0.0, run.start_h) if is_poured else 0.0
            fixed.expires_h = lot.expires_h if name in problem.perishables else inf
            fixed.is_dumped, fixed.id = lot.is_dumped, run.id if run else lot.id
            lots += [fixed] if lot.quantity > 0 else []
        return lots

    def _serve_pins(self, name: str) -> None:
        """From the newest lot, which leaves the older for new runs, unless it holds a unit."""
        coming, there = self.lots[name][::-1], list[FixedLot]()
        for move in self._workload.fixed_ledger.transfers[name]:
            if move.quantity >= 0 or move.run is None:
                continue
            while coming and coming[-1].time_h <= move.time_h + TIME_TOLERANCE_H:
                there.append(coming.pop())
            plant, wanted = self._workload.plant, -move.quantity
            is_drawn = plant.draws_throughout(plant.task[move.run.task], name, move.run.unit)
            until_h = move.run.end_h if is_drawn else move.time_h
            there = [lot for lot in there if lot.expires_h >= until_h - TIME_TOLERANCE_H]
            while there and wanted > QUANTITY_TOLERANCE:
                place = 0 if there[0].unit or there[0].expires_h < inf else -1
                lot, taken = there[place], min(wanted, there[place].left)
                lot.left, lot.drawn_h, wanted = (
                    lot.left - taken,
                    max(lot.drawn_h, until_h),
                    wanted - taken,
                )
                if lot.left <= QUANTITY_TOLERANCE:
                    taken, lot.left = taken + lot.left, 0.0
                    there.pop(place)
                self.takes[name].append((max(move.time_h, lot.time_h), taken))
            if wanted > QUANTITY_TOLERANCE:
                needs = self.pinned_needs[move.run]
                needs[name] = needs.get(name, 0.0) + wanted
