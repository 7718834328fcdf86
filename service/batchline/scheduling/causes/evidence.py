"""A verified schedule, indexed for the questions that causes ask. Each index is built on demand."""

from bisect import bisect_right
from collections import defaultdict
from functools import cache, cached_property
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity
from batchline.plant.model import Storage
from batchline.scheduling.causes.steps import Steps, Tally
from batchline.scheduling.causes.unit_time import UnitTime
from batchline.verify.ledger import Ledger, Transfer
from batchline.verify.levels import levels
from batchline.verify.resource_rules import utility_levels
from batchline.verify.timeline import Timeline


class Evidence:
    def __init__(self, timeline: Timeline, ledger: Ledger) -> None:
        self.timeline, self.ledger = timeline, ledger
        self.problem, self.plant = timeline.problem, timeline.plant
        self.now_h = timeline.problem.opening.now_h
        self.unit = cache(lambda unit: UnitTime(timeline, unit))
        self.draw = cache(lambda utility: Steps(utility_levels(timeline, utility)))
        self.in_tank = cache(lambda material: Steps(ledger.stock_levels(material)))
        self.usable = cache(self._usable)
        self.taken = cache(self._taken)
        self.started = cache(self._started)
        self.left_over = cache(self._left_over)
        self.first_missed_h = cache(self._first_missed_h)
        storages = {material.storage for material in self.plant.materials}
        self.holds_in_units = Storage.IN_UNIT in storages
        self.has_zero_wait = Storage.ZERO_WAIT in storages
        self._clean_ends = [clean.end_h for clean in timeline.cleans]

    @cached_property
    def runs_of(self) -> defaultdict[str, list[Activity]]:
        runs = defaultdict(list)
        for run in self.timeline.runs:
            runs[run.task].append(run)
        return runs

    @cached_property
    def maintenance_of(self) -> defaultdict[str, list[Activity]]:
        done = defaultdict(list)
        for work in self.timeline.maintenance:
            done[work.task].append(work)
        return done

    @cached_property
    def family_starts(self) -> dict[str, float]:
        return {self.timeline.family(run): run.start_h for run in reversed(self.timeline.runs)}

    @cached_property
    def block_families(self) -> list[set[str]]:
        """For each block, its families that are in a group."""
        blocks = [set(self.problem.opening.block_families), *(set() for _ in self._clean_ends)]
        for run in self.timeline.runs:
            blocks[self.timeline.block_of(run)].add(self.timeline.family(run))
        return [families & self.plant.groups_of.keys() for families in blocks]

    def block_at(self, time_h: float) -> int:
        return bisect_right(self._clean_ends, time_h + TIME_TOLERANCE_H)

    def block_opens_h(self, block: int) -> float:
        return self._clean_ends[block - 1] if block else self.problem.opening.last_clean_end_h

    def fits_block(self, family: str, block: int) -> bool:
        if family not in self.plant.groups_of:
            return True
        return self.plant.may_share_block([family, *self.block_families[block]])

    def arrival_at(self, material: str, time_h: float) -> Transfer | None:
        """The largest receipt or output of that instant."""
        opening_stock = self.ledger.transfers[material][0]
        moves = self.ledger.transfers_at(material, time_h)
        arrivals = (move for move in moves if move.quantity > 0 and move is not opening_stock)
        return max(arrivals, key=lambda move: move.quantity, default=None)

    def taker_at(self, material: str, time_h: float) -> Activity | None:
        moves = self.ledger.transfers_at(material, time_h)
        return next((move.run for move in moves if move.quantity < 0), None)

    def _usable(self, material: str) -> Steps:
        """The stock that runs may take: all above the minimum, since orders get what is left."""
        moves = [(move.time_h, move.quantity) for move in self.ledger.transfers[material]]
        return Steps(levels([(self.now_h, -self.problem.stock_floor(material)), *moves]))

    def _taken(self, material: str) -> Tally:
        moves = self.ledger.transfers[material]
        return Tally((move.time_h, -move.quantity) for move in moves if move.quantity < 0)

    def _started(self, task: str) -> Tally:
        return Tally((run.start_h, run.quantity) for run in self.runs_of[task])

    def _left_over(self, material: str) -> float:
        """What neither a run nor an order takes."""
        ordered = sum(delivery.quantity for delivery in self.ledger.deliveries.get(material, ()))
        return max(0.0, self.usable(material).before(inf) - ordered)

    def _first_missed_h(self, material: str) -> float:
        """The earliest due time of a late order."""
        deliveries = self.ledger.deliveries.get(material, ())
        return min((each.order.due_h for each in deliveries if each.lateness_h), default=inf)
