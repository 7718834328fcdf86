"""A verified schedule, indexed for the questions that causes ask. Each index is built on demand."""

from collections import defaultdict
from functools import cache, cached_property
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Agenda, Kind
from batchline.plant.model import Breaks, Mode, Storage
from batchline.scheduling.causes.blocks import Blocks
from batchline.scheduling.causes.steps import Steps, Tally
from batchline.scheduling.causes.unit_time import UnitTime
from batchline.verifier.ledger import Ledger, Transfer
from batchline.verifier.levels import levels
from batchline.verifier.resource_rules import utility_draws, utility_levels
from batchline.verifier.timeline import Timeline, Transition
from batchline.verifier.tracing import tracing_of


class Evidence:
    def __init__(self, timeline: Timeline, ledger: Ledger, was_searched: bool = True) -> None:
        self.timeline, self.ledger, self.was_searched = timeline, ledger, was_searched
        self.problem, self.plant = timeline.problem, timeline.plant
        self.now_h = timeline.problem.opening.now_h
        self._blocks = cache(lambda zone: Blocks(timeline, zone))
        self._unit = cache(self._unit_time)
        self.drawing = cache(lambda name: Agenda(work for work, _ in utility_draws(timeline, name)))
        self.last_lot_h = cache(self._last_lots_h)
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
    def crewed_steps(self) -> dict[int, Transition]:
        """By the run that each leads to."""
        steps = self.timeline.transitions if self.plant.has_crewed_changeovers else ()
        return {id(step.after): step for step in steps if step.row}

    def unit(self, mode: Mode) -> UnitTime:
        return self._unit(mode.unit, mode.breaks)

    def arrival_at(self, material: str, time_h: float) -> Transfer | None:
        """The largest receipt or output of that instant."""
        opening_stock = self.ledger.transfers[material][0]
        moves = self.ledger.transfers_at(material, time_h)
        arrivals = (move for move in moves if move.quantity > 0 and move is not opening_stock)
        return max(arrivals, key=lambda move: move.quantity, default=None)

    def taker_at(self, material: str, time_h: float) -> Activity | None:
        """A run that takes some then, or ends its draining then."""
        if material in self.plant.drained:
            runs = self.timeline.run_agenda.overlapping(Activity(Kind.RUN, time_h - 0.01, time_h))
            takers = {task.name for task in self.plant.takers[material]}
            for run in runs:
                if run.task in takers and run.end_h <= time_h + TIME_TOLERANCE_H:
                    return run
        moves = self.ledger.transfers_at(material, time_h)
        return next((move.run for move in moves if move.quantity < 0), None)

    def _usable(self, material: str) -> Steps:
        """The stock that runs may take: all above the minimum, since orders get what is left."""
        moves = [(move.time_h, move.quantity) for move in self.ledger.transfers[material]]
        return Steps(levels([(self.now_h, -self.problem.stock_floor(material)), *moves]))

    def _taken(self, material: str) -> Tally:
        _, takes = self.ledger.lots_and_takes(material)
        return Tally(sorted((take.until_h, take.left) for take in takes))

    def _last_lots_h(self, material: str) -> dict[int, float]:
        """By run, when the last of the lots that it draws on is there."""
        takes = tracing_of(self.timeline).of(material).takes
        return {id(t.target): max((lot.time_h for lot in t.lots), default=-inf) for t in takes}

    def _unit_time(self, unit: str, breaks: Breaks) -> UnitTime:
        blocks = self._blocks(self.plant.zone_of(self.plant.line_of[unit]))
        return UnitTime(self.timeline, unit, breaks, blocks)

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
