"""What the work that has begun leaves in stock: how much, in which units, and how old."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from math import inf

from batchline.live.history import History
from batchline.live.tracked import Tracked
from batchline.plant.activity import (
    QUANTITY_TOLERANCE,
    TIME_TOLERANCE_H,
    Activity,
    Kind,
    in_time_order,
)
from batchline.plant.model import Storage
from batchline.plant.opening import HeldMaterial, StockLot
from batchline.plant.orders import Order
from batchline.plant.tolerance import cut_to_supply
from batchline.verify.ledger import Transfer, transfers_of
from batchline.verify.lots import Lot, serve_orders
from batchline.verify.timeline import Timeline
from batchline.verify.tracing import Tracing, tracing_of


class Stock:
    def __init__(self, tracked: Tracked, history: History, deliver_undated: bool) -> None:
        self._tracked, self._history, self._problem = tracked, history, tracked.problem
        problem, moves = tracked.problem, list(self._transfers_made())
        self._made = {(m.run.id, m.material) for m in moves if m.run and m.quantity > 0}
        self._begun = {work.id for work in history.begun}
        self.arrived = [receipt for receipt in problem.receipts if receipt.at_h < history.now_h]
        self.level = {name: problem.opening_stock(name) for name in problem.plant.material}
        for move in moves:
            self.level[move.material] += move.quantity
        for receipt in self.arrived:
            self.level[receipt.material] += receipt.quantity
        by_lot = problem.perishables | problem.served_by_lot
        self._lots = {
            name: self._lots_left(name)
            for name, material in problem.plant.material.items()
            if material.storage is Storage.TANK and name in by_lot
        }
        self.delivered = [
            o for name in problem.orders_for for o in self._deliver(name, deliver_undated)
        ]

    def perishable_lots(self) -> Iterator[StockLot]:
        """One for each expiry, and one for all that has expired."""
        for name in sorted(self._problem.perishables & self._lots.keys()):
            lots = [lot for lot in self._lots[name] if lot.left > QUANTITY_TOLERANCE]
            stale_h = max(
                (x.expires_h for x in lots if x.expires_h < self._history.now_h), default=-inf
            )
            amounts: dict[float, float] = {}
            for lot in lots:
                expires_h = max(lot.expires_h, stale_h)
                amounts[expires_h] = amounts.get(expires_h, 0.0) + lot.left
            yield from (StockLot(name, amount, time_h) for time_h, amount in amounts.items())

    def held(self) -> Iterator[HeldMaterial]:
        """What is left of in-unit material lies in the units that have not been used since."""
        for name, material in self._problem.plant.material.items():
            if material.storage is not Storage.IN_UNIT:
                continue
            lots = filter(self._is_undisturbed, self._lots_there(name))
            for lot, quantity in self._shared_out(self.level[name], list(lots)):
                made_h = lot.run.end_h if lot.run else self._opening_made_h(lot.unit, name)
                yield HeldMaterial(lot.unit, name, quantity, max(0.0, self._history.now_h - made_h))

    def emptied_h(self, unit: str, since_h: float) -> float:
        """When the runs that have begun are done with what the unit has made since then."""
        materials = (m for m in self._problem.plant.materials if m.storage is Storage.IN_UNIT)
        lots = (lot for material in materials for lot in self._lots_there(material.name))
        own = (lot for lot in lots if lot.unit == unit and lot.time_h >= since_h - TIME_TOLERANCE_H)
        takes = (take for lot in own for take in lot.takes if take.target.id in self._begun)
        return max((take.until_h for take in takes), default=-inf)

    @cached_property
    def _tracing(self) -> Tracing:
        """With the work to come, since the plant draws on its batches as the schedule says."""
        now_h, plan = self._history.now_h, self._tracked.plan.values()
        to_come = (w for w in plan if w.id not in self._begun and w.start_h >= now_h)
        return tracing_of(Timeline(self._problem, [*self._history.begun, *to_come]))

    def _lots_there(self, name: str) -> Iterator[Lot]:
        arrived = {"", *(receipt.id for receipt in self.arrived)}
        for lot in self._tracing.unmixed(name).lots:
            if (lot.run.id, name) in self._made if lot.run else lot.id in arrived:
                yield lot

    def _lots_left(self, name: str) -> list[Lot]:
        total = self.level[name] - self._problem.stock_floor(name)
        shares = self._shared_out(total, list(self._lots_there(name)))
        return [Lot(lot.time_h, quantity, lot.expires_h, lot.run) for lot, quantity in shares]

    def _shared_out(self, total: float, lots: Sequence[Lot]) -> Iterator[tuple[Lot, float]]:
        """The total is a fact. Where the tracing differs from it, the newest lots keep most."""
        shares = dict.fromkeys(sorted(lots, key=lambda lot: -lot.time_h), 0.0)
        for is_traced in (True, False):
            for lot, share in shares.items():
                drawn = (q for take, q in lot.takes.items() if take.target.id in self._begun)
                more = min(total, lot.quantity - (sum(drawn) if is_traced else share))
                shares[lot], total = share + more, total - more
        return ((lot, share) for lot, share in shares.items() if share > QUANTITY_TOLERANCE)

    def _is_undisturbed(self, lot: Lot) -> bool:
        def disturbs(work: Activity) -> bool:
            is_later = work.start_h >= lot.time_h - TIME_TOLERANCE_H and not work.started
            return is_later and work.takes_up(self._problem.plant, lot.unit)

        return bool(lot.unit) and not any(map(disturbs, self._history.begun))

    def _opening_made_h(self, unit: str, name: str) -> float:
        opening = self._problem.opening
        return opening.now_h - max(
            h.age_h for h in opening.held if (h.unit, h.material) == (unit, name)
        )

    def _transfers_made(self) -> Iterator[Transfer]:
        """All of a finished run's, and those that the verifier leaves out for one running."""
        problem, history = self._problem, self._history
        for run in in_time_order(history.finished, Kind.RUN):
            yield from transfers_of(problem, run)
        for run in in_time_order(history.running, Kind.RUN):
            yield from (move for move in transfers_of(problem, run) if move.quantity < 0)
            for flow in problem.plant.task[run.task].outputs:
                released_h = inf if flow.after_h is None else run.start_h + flow.after_h
                counted_h = problem.opening.now_h if run.started else -inf
                if counted_h < released_h <= history.now_h:
                    yield Transfer(flow.material, released_h, flow.fraction * run.quantity, run)

    def _deliver(self, name: str, deliver_undated: bool) -> Iterator[Order]:
        """Take from stock the orders that are due and there, with the quantities that they get."""
        now_h = self._history.now_h
        queue = [
            replace(o, quantity=o.ordered, excused=0.0) for o in self._problem.orders_for[name]
        ]
        due = [o for o in queue if o.due_h < now_h or (deliver_undated and o.due_h == inf)]
        free = self.level[name] - max(0.0, self._problem.stock_floor(name))
        leaving = {order.id: order for order in cut_to_supply(due, [(now_h, free)], 0.0)}
        queue = [leaving.get(order.id, order) for order in queue]
        lots = self._lots.get(name, [Lot(now_h, max(0.0, free))])
        for order, take in zip(
            queue, list(serve_orders(lots, queue, QUANTITY_TOLERANCE)), strict=True
        ):
            if order.id in leaving and take.left <= QUANTITY_TOLERANCE:
                self.level[name] -= order.quantity
                yield order
            else:
                for lot, amount in list(take.lots.items()):
                    lot.give(take, -amount)
