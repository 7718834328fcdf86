"""How much of each lot is made on each unit in each block, whatever the order."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import inf
from typing import TypeVar

from batchline.scheduling.bounds.assignment.goal import Goal
from batchline.scheduling.bounds.assignment.hall import Hall
from batchline.scheduling.bounds.assignment.lots import Lot
from batchline.scheduling.prepare.groups import ANY_GROUP
from batchline.scheduling.prepare.ways import EPSILON, Way
from batchline.solver.linear import Expression, total
from batchline.solver.mip import Model

Item = TypeVar("Item")
Key = TypeVar("Key")

Place = tuple[Lot, Way, int]
"""A lot, the way to run it, and the block."""


@dataclass(frozen=True, eq=False)
class Share:
    """The part of a lot that is made in one way in one block."""

    lot: Lot
    way: Way
    block: int
    most_runs: int
    largest: float
    """Of one run."""
    exact: bool
    """Whether a run is always of the largest size."""
    used: Expression
    runs: Expression
    quantity: Expression
    hours: Expression


class Production:
    def __init__(
        self,
        model: Model,
        hall: Hall,
        goal: Goal,
        places: Mapping[Place, int],
        whole: bool,
    ) -> None:
        """`places` gives the most runs in each. With `whole` off, runs may be fractions."""
        self._model, self._hall, self._goal, self._whole = model, hall, goal, whole
        self._in_full = goal.in_full(hall)
        shares = (self._share(*place, runs) for place, runs in places.items())
        self.shares = [share for share in shares if share]
        self.by_lot = grouped(self.shares, lambda share: share.lot)
        self._new = [share for share in self.shares if not share.lot.fixed]
        self._limit_lots()
        self._limit_tasks()
        self._limit_stock()
        self.shortfall = self._shortfall()
        self.value = total(share.quantity * share.way.value for share in self._new)

    def _share(self, lot: Lot, way: Way, block: int, most_runs: int) -> Share | None:
        model, mode = self._model, way.mode
        exact = bool(lot.fixed) or (self._in_full and lot.essential and lot.runs == 1)
        largest = lot.fixed.quantity if lot.fixed else self._largest(lot, way)
        if not lot.fixed:
            least = lot.size(way) if exact else way.smallest
            if largest < least * (1 - EPSILON):
                return None
            largest = least if exact else max(least, largest)
        used = runs = model.variable(0.0, 1.0, integer=self._whole)
        if most_runs > 1:
            runs = model.variable(0.0, most_runs, integer=self._whole)
            model.add(runs >= used)
            model.add(runs <= used * most_runs)
        quantity = runs * largest
        if not exact:
            quantity = model.variable()
            model.add(quantity >= runs * way.smallest)
            model.add(quantity <= runs * largest)
            if most_runs > 1:
                model.add(quantity <= used * self._most_in_all(lot, way, most_runs * largest))
        hours = runs * mode.fixed_h + quantity * mode.h_per_qty
        if lot.fixed:
            hours = runs * lot.fixed.duration_h
        return Share(lot, way, block, most_runs, largest, exact, used, runs, quantity, hours)

    def _largest(self, lot: Lot, way: Way) -> float:
        end_h = min(self._goal.end_h(self._hall), self._hall.problem.horizon_h)
        largest = min(way.largest, way.size_within(end_h + EPSILON))
        if self._hall.makes_to_order and not way.mode.h_per_qty:
            largest = min(largest, lot.size(way))
        return self._most_in_all(lot, way, largest)

    def _most_in_all(self, lot: Lot, way: Way, most: float) -> float:
        hall, task = self._hall, way.task
        limits = [most, lot.most / lot.yield_of(way)]
        limits += [hall.supplies[f.material].totals[-1] / f.fraction for f in task.inputs]
        limits += [hall.rooms.get(f.material, inf) / f.fraction for f in task.outputs]
        if way.mode.h_per_qty:
            limits.append(hall.latest_end_h / way.mode.h_per_qty)
        most = min(limits)
        return most if most < inf else way.smallest

    def _limit_lots(self) -> None:
        for lot in (*self._hall.lots, *self._hall.fixed_lots):
            shares = self.by_lot.get(lot, [])
            runs = total(share.runs for share in shares)
            if lot.fixed or (self._in_full and lot.essential and lot.runs == 1):
                self._model.add(runs.equals(1))
                continue
            self._model.add(runs <= lot.runs)
            if lot.most < inf:
                made = total(share.quantity * lot.yield_of(share.way) for share in shares)
                self._model.add(made <= lot.most)

    def _limit_tasks(self) -> None:
        for name, shares in grouped(self._new, lambda share: share.way.task.name).items():
            if self._hall.runs_left[name] < inf:
                self._model.add(total(s.runs for s in shares) <= self._hall.runs_left[name])

    def _limit_stock(self) -> None:
        taken, made = defaultdict(list), defaultdict(list)
        self.makers: defaultdict[str, list[Share]] = defaultdict(list)
        for share in self._new:
            for flow in share.way.task.inputs:
                taken[flow.material].append(share.quantity * flow.fraction)
            for flow in share.way.task.outputs:
                made[flow.material].append(share.quantity * flow.fraction)
                self.makers[flow.material].append(share)
        self.taken = {name: total(amounts) for name, amounts in taken.items()}
        self.made = {name: total(made[name]) for name in self._hall.plant.makers}
        for name, amount in self.taken.items():
            self._model.add(amount <= self._hall.supplies[name].totals[-1] + EPSILON)
        for name, room in self._hall.rooms.items():
            self._model.add(self.made[name] <= room + EPSILON)

    def _shortfall(self) -> Expression:
        missing = []
        for product, need in self._hall.needs.items():
            short = 0.0 if self._in_full else self._model.variable()
            self._model.add(self.made[product] + short >= need - EPSILON)
            missing.append(short)
            if self._in_full and need > 0:
                # Even the smallest order takes a whole run.
                self._model.add(total(share.used for share in self.makers[product]) >= 1)
        return total(missing) + self._hall.sure_shortfall


def every_place(hall: Hall, blocks: int, merged: bool = False) -> dict[Place, int]:
    """All that the rules leave open. A `merged` block stands for any number of them."""
    places: dict[Place, int] = {}
    for lot in (*hall.lots, *hall.fixed_lots):
        for way in lot.ways:
            barred = way.groups != ANY_GROUP and not way.groups & hall.opening_groups
            allowed = range(1) if lot.started or merged else range(int(barred), blocks)
            places |= {(lot, way, block): lot.runs for block in allowed}
    return places


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)
