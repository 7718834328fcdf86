"""Stock, storage and orders."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import ceil, floor, inf

from ortools.sat.python.cp_model import IntervalVar, LinearExpr, LinearExprT

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H
from batchline.plant.model import Storage
from batchline.scheduling.intervals.frame import Frame, Use
from batchline.scheduling.intervals.runs import Run
from batchline.scheduling.prepare.stops import PLANT
from batchline.verify.ledger import Ledger, Transfer

WEIGHT_STEPS = 1_000
_MOST_EVENTS = 40
"""Of a tank whose takers may change their feeders."""
_LEVEL_STEPS = 10**7


@dataclass(eq=False)
class _Event:
    was_h: float
    time: LinearExprT
    quantity: float
    run: Run | None
    unit: str = ""

    @property
    def is_movable(self) -> bool:
        return self.run is not None and not self.run.is_fixed


class Materials:
    def __init__(self, frame: Frame) -> None:
        self._frame, self._model = frame, frame.model
        self._runs = {id(run.was): run for run in frame.runs}
        self._ledger = Ledger(frame.problem, (run.was for run in frame.runs))
        self._holds: defaultdict[Run | str, list[LinearExprT]] = defaultdict(list)
        """Until when a run's batch, or else what a unit held at the opening, stays in the unit."""
        self._uses_h: defaultdict[str, list[float]] = defaultdict(list)
        for work in frame.schedule:
            self._uses_h[work.unit].append(work.start_h)
        self._forever = frame.ticks.up(
            max([frame.last / frame.ticks.an_hour, *(w.end_h for w in frame.schedule)])
        )
        late: list[LinearExprT] = []
        for name in frame.plant.material:
            events = list(self._events(name))
            departures = list(self._serve_orders(name, events, late))
            if any(event.is_movable for event in events):
                self._keep_stock(name, events, departures)
        self._hold_units()
        self.lateness = LinearExpr.sum(late)
        """In ticks, times WEIGHT_STEPS."""

    def _events(self, name: str) -> Iterator[_Event]:
        problem, ticks = self._frame.problem, self._frame.ticks
        opening, *moves = sorted(
            self._ledger.transfers[name], key=lambda move: (move.time_h, move.run is not None)
        )
        held = [lot for lot in problem.opening.held if lot.material == name]
        spare = opening.quantity - problem.stock_floor(name) - sum(lot.quantity for lot in held)
        yield from [_Event(0.0, 0, spare, None)] if spare > QUANTITY_TOLERANCE else ()
        yield from (_Event(0.0, 0, lot.quantity, None, lot.unit) for lot in held)
        yield from (
            self._event(move)
            if move.run
            else _Event(move.time_h, ticks.down(move.time_h), move.quantity, None)
            for move in moves
        )

    def _event(self, move: Transfer) -> _Event:
        run = self._runs[id(move.run)]
        if run.is_fixed:
            return _Event(
                move.time_h, self._frame.ticks.down(move.time_h), move.quantity, run, run.was.unit
            )
        time = run.start if move.quantity < 0 else run.release(self._frame.ticks, move.time_h)
        return _Event(move.time_h, time, move.quantity, run, run.was.unit)

    def _keep_stock(
        self, name: str, events: Sequence[_Event], departures: Sequence[_Event]
    ) -> None:
        material = self._frame.plant.material[name]
        gives, takes = [e for e in events if e.quantity > 0], [e for e in events if e.quantity < 0]
        room = material.room - self._frame.problem.stock_floor(name)
        may_fill = (
            material.storage is Storage.TANK
            and sum(give.quantity for give in gives) > room + QUANTITY_TOLERANCE
        )
        has_choice = len(gives) > 1 and bool(takes)
        is_pooled = material.storage is Storage.TANK and has_choice and len(events) <= _MOST_EVENTS
        if is_pooled or may_fill:
            self._keep_level([*events, *departures], room if may_fill else inf)
        if not is_pooled:
            self._frame.is_whole &= not has_choice
            self._peg(material.storage, gives, takes)

    def _keep_level(self, events: Sequence[_Event], room: float) -> None:
        scale = _LEVEL_STEPS / sum(abs(event.quantity) for event in events)
        slack = len(events) + ceil(QUANTITY_TOLERANCE * scale)
        changes = [round(event.quantity * scale) for event in events]
        most = floor(min(room * scale, _LEVEL_STEPS)) + slack
        self._model.add_reservoir_constraint(
            [event.time for event in events], changes, -slack, most
        )

    def _peg(self, storage: Storage, gives: Sequence[_Event], takes: Sequence[_Event]) -> None:
        """Each take keeps the lots that it drew on."""
        left, coming, there = (
            {give: give.quantity for give in gives},
            list(reversed(gives)),
            list[_Event](),
        )
        for take in takes:
            while coming and coming[-1].was_h <= take.was_h + TIME_TOLERANCE_H:
                there.append(coming.pop())
            there.sort(
                key=self._next_use_h if storage is Storage.IN_UNIT else lambda give: give.was_h
            )
            wanted = -take.quantity
            while there and wanted > QUANTITY_TOLERANCE:
                give, taken = there[0], min(wanted, left[there[0]])
                left[give], wanted = left[give] - taken, wanted - taken
                there = there if left[give] > QUANTITY_TOLERANCE else there[1:]
                if give.is_movable or take.is_movable:
                    self._model.add(
                        take.time == give.time
                        if storage is Storage.ZERO_WAIT
                        else take.time >= give.time
                    )
                if storage is Storage.IN_UNIT and give.unit:
                    self._holds[give.run or give.unit].append(take.time)
        for give in gives if storage is Storage.IN_UNIT else ():
            if give.unit and left[give] > QUANTITY_TOLERANCE:
                self._holds[give.run or give.unit].append(self._forever)

    def _next_use_h(self, give: _Event) -> float:
        starts_h = self._uses_h[give.unit]
        place = bisect_left(starts_h, give.was_h - TIME_TOLERANCE_H)
        return starts_h[place] if place < len(starts_h) else inf

    def _hold_units(self) -> None:
        frame, model = self._frame, self._model
        uses, early = defaultdict[str, list[Use]](list), defaultdict[str, list[IntervalVar]](list)
        for holder, untils in self._holds.items():
            if isinstance(holder, str):
                until = self._latest_of(untils)
                early[holder].append(model.new_interval_var(0, until, until, ""))
            elif holder.was.started:
                early[holder.way.unit] += [use.interval for use in self._stays(holder, untils)]
            else:
                for use in self._stays(holder, untils):
                    uses[use.way.unit].append(use)
        frame.held_units = {*uses, *early}
        for run in (run for run in frame.runs if run not in self._holds and not run.was.started):
            for way, interval in run.intervals.items():
                uses[way.unit].append(Use(run, way, interval))
        for unit in sorted(frame.held_units):
            frame.keep_apart(uses[unit])
            stays = [use.interval for use in uses[unit]]
            stops = [s.interval for s in frame.stops if not s.job or s.job.unit in (PLANT, unit)]
            # What a unit holds at the opening may stand beside its run in progress.
            pairs = product(early[unit], stops)
            for others in pairs if early[unit] and stops else zip([*early[unit], *stops]):
                model.add_no_overlap([*stays, *others])

    def _stays(self, run: Run, untils: list[LinearExprT]) -> Iterator[Use]:
        """The time for which a batch takes up each unit that it might be in."""
        model, flows = self._model, run.way.task.outputs
        has_early_release = run.is_fixed or any(flow.after_h is not None for flow in flows)
        until = self._latest_of([run.end] * has_early_release + untils)
        for way, least in run.lengths.items():
            length = model.new_int_var(least, max(least, self._forever), "")
            stay = model.new_optional_interval_var(run.start, length, until, run.on[way], "")
            yield Use(run, way, stay)

    def _latest_of(self, times: Sequence[LinearExprT]) -> LinearExprT:
        if len(times) == 1:
            return times[0]
        latest = self._model.new_int_var(0, self._forever, "")
        self._model.add_max_equality(latest, times)
        return latest

    def _serve_orders(
        self, name: str, events: Sequence[_Event], late: list[LinearExprT]
    ) -> Iterator[_Event]:
        """An order waits for the lots that it waited for. Yields its leaving."""
        frame, model, ticks = self._frame, self._model, self._frame.ticks
        gives, wanted = [event for event in events if event.quantity > 0], 0.0
        is_taken = len(gives) < len(events)
        for delivery in self._ledger.deliveries.get(name, ()):
            order, wanted = delivery.order, wanted + delivery.quantity
            if order.due_h == inf or not delivery.quantity:
                continue
            frame.is_whole &= not is_taken and not any(
                g.was_h > 0 and not g.is_movable for g in gives
            )
            needed, total = list[LinearExprT](), 0.0
            for give in gives:
                if give.was_h <= delivery.ready_h + TIME_TOLERANCE_H and (
                    is_taken or total < wanted - QUANTITY_TOLERANCE
                ):
                    needed, total = [*needed, give.time], total + give.quantity
            due = ticks.up(order.due_h)
            leaves = model.new_int_var(due, max(due, self._forever), "")
            for time in needed or [0]:
                model.add(leaves >= time)
            late.append((leaves - due) * floor(order.weight * WEIGHT_STEPS + 1e-6))
            yield _Event(order.due_h, leaves, -delivery.quantity, None)
