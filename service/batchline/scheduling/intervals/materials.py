"""Stock, hold times and orders."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import ceil, floor, inf
from typing import NamedTuple

from ortools.sat.python.cp_model import LinearExpr, LinearExprT

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H, Activity
from batchline.plant.model import Material, Storage
from batchline.plant.orders import Order
from batchline.scheduling.intervals.frame import Frame
from batchline.scheduling.intervals.vessels import Vessels
from batchline.verifier.lots import Lot, Take
from batchline.verifier.timeline import Timeline
from batchline.verifier.tracing import tracing_of

WEIGHT_STEPS = 1_000
_MOST_EVENTS = 40
"""Of a tank whose takers may change their feeders."""
_LEVEL_STEPS = 10**7


class _Event(NamedTuple):
    time: LinearExprT
    quantity: float


class Materials:
    def __init__(self, frame: Frame) -> None:
        self._frame, self._model = frame, frame.model
        self._runs = {id(run.was): run for run in frame.runs}
        self._timeline = Timeline(frame.problem, frame.schedule)
        self._vessels = Vessels(frame)
        self._late = defaultdict[float, list[LinearExprT]](list)
        for material in frame.plant.material.values():
            self._keep_stock(material)
        self._vessels.keep_units()
        self.by_priority = [LinearExpr.sum(self._late[each]) for each in frame.problem.priorities]
        """The lateness of each, in ticks times WEIGHT_STEPS."""

    def _keep_stock(self, material: Material) -> None:
        frame, name = self._frame, material.name
        lots, takes = tracing_of(self._timeline).unmixed(name)
        departures = list(self._serve_orders(material, lots, bool(takes)))
        runs = (*(lot.run for lot in lots), *(take.target for take in takes))
        if not any(map(self._is_movable, runs)) and material.storage is not Storage.IN_UNIT:
            return
        room = material.room - frame.problem.stock_floor(name)
        is_tank = material.storage is Storage.TANK
        may_fill = is_tank and sum(lot.quantity for lot in lots) > room + QUANTITY_TOLERANCE
        has_choice = len(lots) > 1 and bool(takes)
        is_pooled = is_tank and has_choice and len(lots) + len(takes) <= _MOST_EVENTS
        is_pooled = is_pooled and name not in frame.problem.perishables
        if is_pooled or may_fill:
            events = [_Event(self._time(lot), lot.quantity) for lot in lots]
            events += [_Event(self._start(t), -t.left - sum(t.lots.values())) for t in takes]
            self._keep_level([*events, *departures], room if may_fill else inf)
        if not is_pooled:
            frame.is_whole &= not has_choice
            for lot in lots:
                self._peg(material, lot)

    def _is_movable(self, work: Activity | Order | None) -> bool:
        return (run := self._runs.get(id(work))) is not None and not run.is_fixed

    def _time(self, lot: Lot) -> LinearExprT:
        if self._is_movable(lot.run):
            return self._runs[id(lot.run)].release(self._frame.ticks, lot.time_h)
        return self._frame.ticks.down(lot.time_h)

    def _start(self, take: Take) -> LinearExprT:
        return (
            self._runs[id(take.target)].start
            if self._is_movable(take.target)
            else self._frame.ticks.down(take.from_h)
        )

    def _keep_fresh(self, material: Material, lot: Lot, until: LinearExprT) -> None:
        ticks = self._frame.ticks
        if self._is_movable(lot.run) and material.max_hold_h < inf:
            hold = ticks.up(material.max_hold_h) + 1 - ticks.are_exact
            self._model.add(until <= self._runs[id(lot.run)].end + hold)
        elif material.storage is not Storage.ZERO_WAIT and lot.expires_h < inf:
            self._model.add(until <= ticks.up(lot.expires_h))

    def _keep_level(self, events: Sequence[_Event], room: float) -> None:
        scale = _LEVEL_STEPS / sum(abs(event.quantity) for event in events)
        slack = len(events) + ceil(QUANTITY_TOLERANCE * scale)
        changes = [round(event.quantity * scale) for event in events]
        most = floor(min(room * scale, _LEVEL_STEPS)) + slack
        self._model.add_reservoir_constraint(
            [event.time for event in events], changes, -slack, most
        )

    def _peg(self, material: Material, lot: Lot) -> None:
        """Each run keeps the lots that it drew on."""
        maker, time = self._runs.get(id(lot.run)), self._time(lot)
        tolerance = self._timeline.ledger.tolerance(material.name)
        for take in (
            t for t, q in lot.takes.items() if q > tolerance and id(t.target) in self._runs
        ):
            taker, start = self._runs[id(take.target)], self._start(take)
            until = taker.end if take.until_h > take.from_h else start
            if self._is_movable(lot.run) or not taker.is_fixed:
                self._model.add(
                    start == time if material.storage is Storage.ZERO_WAIT else start >= time
                )
                self._keep_fresh(material, lot, until)
            if lot.unit:
                self._vessels.hold(maker or lot.unit, until, taker)
            if maker and self._frame.plant.pours(maker.way.task, material.name):
                self._vessels.pour(maker, taker)
        if lot.unit and lot.left > tolerance:
            self._vessels.hold(maker or lot.unit, self._frame.forever, None)

    def _serve_orders(
        self, material: Material, lots: list[Lot], is_taken: bool
    ) -> Iterator[_Event]:
        """An order waits for the lots that it waited for. Yields its leaving."""
        frame, ledger, name = self._frame, self._timeline.ledger, material.name
        model, ticks, wanted = self._model, frame.ticks, 0.0
        for number, delivery in enumerate(ledger.deliveries.get(name, ())):
            order, wanted = delivery.order, wanted + delivery.quantity
            if not delivery.quantity or (order.due_h == inf and name not in ledger.served):
                continue
            due = ticks.up(order.due_h) if order.due_h < inf else 0
            leaves = model.new_int_var(due, max(due, frame.forever), "")
            if name in ledger.served:
                frame.is_whole &= not is_taken and len(lots) == 1
                needed = list(ledger.served[name][number].lots)
                for lot in needed:
                    self._keep_for(order, material, lot, leaves)
            else:
                is_given_later = any(x.time_h > 0 and not self._is_movable(x.run) for x in lots)
                frame.is_whole &= not is_taken and not is_given_later
                needed = list(_first_lots(lots, delivery.ready_h, inf if is_taken else wanted))
            for time in [self._time(lot) for lot in needed] or [0]:
                model.add(leaves >= time)
            if order.due_h < inf:
                weight = floor(order.weight * WEIGHT_STEPS + 1e-6)
                self._late[order.priority].append((leaves - due) * weight)
                yield _Event(leaves, -delivery.quantity)

    def _keep_for(self, order: Order, material: Material, lot: Lot, leaves: LinearExprT) -> None:
        self._keep_fresh(material, lot, leaves)
        if self._is_movable(lot.run) and order.earliest_h > 0:
            run = self._runs[id(lot.run)]
            self._model.add(run.start >= self._frame.ticks.down(order.earliest_h))


def _first_lots(lots: Sequence[Lot], by_h: float, quantity: float) -> Iterator[Lot]:
    for lot in lots:
        if lot.time_h <= by_h + TIME_TOLERANCE_H and quantity > QUANTITY_TOLERANCE:
            quantity -= lot.quantity
            yield lot
