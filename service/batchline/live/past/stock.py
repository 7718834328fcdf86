"""What the work that has begun leaves in tanks: how much, and how old."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from math import inf

from batchline.live.past.history import History, transfers_made
from batchline.live.tracked import Tracked
from batchline.plant.activity import QUANTITY_TOLERANCE, Kind
from batchline.plant.model import Storage
from batchline.plant.opening import StockLot
from batchline.plant.orders import Order
from batchline.plant.tolerance import cut_to_supply, running_totals
from batchline.verifier.ledger import Delivery, Transfer
from batchline.verifier.lots import Lot, serve_orders
from batchline.verifier.timeline import Timeline
from batchline.verifier.tracing import Tracing, tracing_of


class Stock:
    def __init__(self, tracked: Tracked, history: History, deliver_undated: bool = False) -> None:
        self._tracked, self._history, self._problem = tracked, history, tracked.problem
        problem, now_h = tracked.problem, history.now_h
        self.arrived = [receipt for receipt in problem.receipts if receipt.at_h < now_h]
        self.moves = defaultdict[str, list[Transfer]](list)
        """By material and in time order, with what each count found beyond the books."""
        for move in transfers_made(problem, history):
            self.moves[move.material].append(move)
        for each in self.arrived:
            self.moves[each.material].append(Transfer(each.material, each.at_h, each.quantity))
        self.level: dict[str, float] = {}
        for material in (m for m in problem.plant.material.values() if m.storage is Storage.TANK):
            name = material.name
            for time_h, quantity in tracked.counts_of(name, now_h):
                found = quantity - self._book_at(name, time_h)
                self.moves[name].append(Transfer(name, time_h, found))
            self.moves[name].sort(key=lambda move: (move.time_h, move.quantity < 0))
            self.level[name] = material.initial + sum(m.quantity for m in self.moves[name])
        by_lot = problem.perishables | problem.served_by_lot
        self._lots = {name: self._lots_left(name) for name in self.level if name in by_lot}
        self.delivered = [
            each for name in problem.orders_for for each in self._deliver(name, deliver_undated)
        ]

    def expiries(self) -> Iterator[tuple[str, float, float]]:
        """The material, what is left and the expiry of each lot."""
        for name, lots in self._lots.items():
            yield from ((name, x.left, x.expires_h) for x in lots if x.left > QUANTITY_TOLERANCE)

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

    def _book_at(self, name: str, time_h: float) -> float:
        """With what came by then, less what runs had taken and orders had taken away before."""
        level = self._problem.plant.material[name].initial + sum(
            move.quantity
            for move in self.moves[name]
            if move.time_h < time_h or (move.time_h == time_h and move.quantity > 0)
        )
        if time_h >= self._history.now_h:
            receipts = self._problem.receipts
            level += sum(r.quantity for r in receipts if (r.material, r.at_h) == (name, time_h))
        lots = [Lot(time_h, max(0.0, level - self._floor(name)))]
        return level - sum(order.quantity for order in self._leaving(name, lots, time_h, False))

    def _floor(self, name: str) -> float:
        return max(0.0, self._problem.stock_floor(name))

    @cached_property
    def _tracing(self) -> Tracing:
        """With the work to come, since the plant draws on its batches as the schedule says."""
        now_h, plan, over = self._history.now_h, self._tracked.plan.values(), self._history.ids
        to_come = (work for work in plan if work.id not in over and work.start_h >= now_h)
        return tracing_of(Timeline(self._problem, [*self._history.begun, *to_come]))

    def _lots_left(self, name: str) -> list[Lot]:
        made = {move.run.id for move in self.moves[name] if move.run and move.quantity > 0}
        arrived = {"", *(receipt.id for receipt in self.arrived)}
        there = [
            lot
            for lot in self._tracing.of(name).lots
            if (lot.run.id in made if lot.run else lot.id in arrived)
        ]
        total = self.level[name] - self._problem.stock_floor(name)
        lots = [Lot(x.time_h, share, x.expires_h, x.run) for x, share in self._shared(total, there)]
        if (found := total - sum(lot.quantity for lot in lots)) > QUANTITY_TOLERANCE:
            # What a count has found is taken to be as old as that count.
            counts = self._tracked.counts_of(name, self._history.now_h)
            time_h = max((time_h for time_h, _ in counts), default=self._history.now_h)
            lots.append(Lot(time_h, found, time_h + self._problem.plant.material[name].max_hold_h))
        return lots

    def _shared(self, total: float, lots: Sequence[Lot]) -> Iterator[tuple[Lot, float]]:
        """The total is a fact. Where the tracing differs from it, the newest lots keep most."""
        shares, begun = dict.fromkeys(sorted(lots, key=lambda x: -x.time_h), 0.0), self._history.ids
        for is_traced in (True, False):
            for lot, share in shares.items():
                drawn = (q for take, q in lot.takes.items() if take.target.id in begun)
                more = max(0.0, min(total, lot.quantity - (sum(drawn) if is_traced else share)))
                shares[lot], total = share + more, total - more
        return ((lot, share) for lot, share in shares.items() if share > QUANTITY_TOLERANCE)

    def _deliver(self, name: str, deliver_undated: bool) -> Iterator[Delivery]:
        """Takes from stock the orders that are due and there."""
        now_h = self._history.now_h
        lots = self._lots.get(name, [Lot(now_h, max(0.0, self.level[name] - self._floor(name)))])
        taken = 0.0
        for order in self._leaving(name, lots, now_h, deliver_undated):
            self.level[name] -= order.quantity
            taken += order.quantity
            yield Delivery(order, order.quantity, self._reached_h(name, taken))

    def _reached_h(self, name: str, quantity: float) -> float:
        """From when on so much was free for orders."""
        level = self._problem.plant.material[name].initial - self._floor(name)
        time_h = self._problem.opening.now_h
        for move in self.moves[name]:
            time_h = move.time_h if level < quantity - QUANTITY_TOLERANCE else time_h
            level += move.quantity
        return time_h

    def _to_be_made(self, name: str) -> Iterator[tuple[float, float]]:
        history, makers = self._history, self._problem.plant.makers.get(name, ())
        to_come = (work for work in self._tracked.plan.values() if work.id not in history.ids)
        shares = {task.name: task.yield_of(name) for task in makers}
        for run in (*history.running, *to_come):
            if run.kind is Kind.RUN and run.task in shares:
                yield max(run.end_h, history.now_h), shares[run.task] * run.quantity

    def _leaving(self, name: str, lots: list[Lot], by_h: float, undated: bool) -> Iterator[Order]:
        """The orders that the lots meet, with the quantities that they get, which are drawn."""
        orders = self._problem.orders_for.get(name, ())
        queue = [replace(order, quantity=order.ordered, excused=0.0) for order in orders]
        due = [order for order in queue if order.due_h < by_h or (undated and order.due_h == inf)]
        free = sum(lot.left for lot in lots)
        leaving = {order.id: order for order in cut_to_supply(due, [(by_h, free)], 0.0)}
        if due and not any(self._tracked.counts_of(name, self._history.now_h)):
            # As in the schedule, an order leaves some of its tolerance to the later ones.
            supply = running_totals([(by_h, free), *self._to_be_made(name)])
            for order in cut_to_supply(queue, supply, 0.0):
                if order.id in leaving and order.quantity < leaving[order.id].quantity:
                    leaving[order.id] = order
        queue = [leaving.get(order.id, order) for order in queue] if due else []
        takes = list(serve_orders(lots, queue, QUANTITY_TOLERANCE))
        for order, take in zip(queue, takes, strict=True):
            if order.id in leaving and take.left <= QUANTITY_TOLERANCE:
                yield order
            else:
                for lot, amount in list(take.lots.items()):
                    lot.give(take, -amount)
