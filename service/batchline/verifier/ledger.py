"""Every movement of material in a schedule, and what each order gets."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from math import inf
from operator import attrgetter

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H, Activity
from batchline.plant.model import Storage
from batchline.plant.orders import Order, Receipt
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.verifier.levels import levels
from batchline.verifier.lots import Lot, Take, feed_runs, serve_orders

_TIME = attrgetter("time_h")
ROUNDED_SHARE = 4e-6
"""By how much a fraction that was saved with six decimals may be off."""


def is_rounded(fraction: float) -> bool:
    return abs(fraction - round(fraction, 4)) > 1e-9


@dataclass(frozen=True)
class Transfer:
    material: str
    time_h: float
    quantity: float
    """Negative when material leaves stock."""
    run: Activity | None = None
    receipt: Receipt | None = None


@dataclass(frozen=True)
class Delivery:
    order: Order
    quantity: float
    ready_h: float

    @property
    def shortfall(self) -> float:
        """Of what the order aims at."""
        return self.order.quantity - self.quantity

    @property
    def missing(self) -> float:
        """Nothing, for an order that is within its tolerance."""
        order, missing = self.order, self.shortfall + self.order.excused
        allowed = order.tolerance * order.ordered + QUANTITY_TOLERANCE if order.tolerance else 0.0
        return missing if missing > allowed else 0.0

    @property
    def lateness_h(self) -> float:
        late_h = self.ready_h - self.order.due_h
        return late_h if self.quantity > 0 and late_h > TIME_TOLERANCE_H else 0.0


def transfers_of(problem: ScheduleProblem, run: Activity) -> Iterator[Transfer]:
    """The transfers of a run that are not in the opening stock already."""
    task, now_h = problem.plant.task[run.task], problem.opening.now_h
    if not run.started:
        for flow in task.inputs:
            yield Transfer(flow.material, run.start_h, -flow.fraction * run.quantity, run)
    for flow in task.outputs:
        time_h = run.end_h if flow.after_h is None else run.start_h + flow.after_h
        if not (run.started and flow.after_h is not None and time_h <= now_h):
            made = flow.fraction * run.quantity * run.good_share
            yield Transfer(flow.material, max(time_h, now_h), made, run)


class Ledger:
    def __init__(self, problem: ScheduleProblem, runs: Iterable[Activity]) -> None:
        self.problem = problem
        self.transfers: defaultdict[str, list[Transfer]] = defaultdict(list)
        """By material and in time order: opening stock, receipts and runs, but not orders."""
        for name in problem.plant.material:
            opening = Transfer(name, problem.opening.now_h, problem.opening_stock(name))
            self.transfers[name].append(opening)
        for receipt in problem.usable_receipts:
            arrival = Transfer(receipt.material, receipt.at_h, receipt.quantity, None, receipt)
            self.transfers[receipt.material].append(arrival)
        for run in runs:
            for transfer in transfers_of(problem, run):
                self.transfers[transfer.material].append(transfer)
        self._closing: dict[str, float] = {}
        self._turnover: dict[str, float] = {}
        self._rounding: dict[str, float] = {}
        for name, moves in self.transfers.items():
            moves.sort(key=_TIME)
            self._closing[name] = sum(move.quantity for move in moves)
            self._turnover[name] = sum(abs(move.quantity) for move in moves if move.run)
            self._rounding[name] = sum(map(self._rounding_of, moves))
        self.lots: dict[str, list[Lot]] = {}
        self.served: dict[str, list[Take]] = {}
        """Both of the materials whose orders are served lot by lot."""
        self.deliveries = {
            name: list((self._serve_by_lot if name in problem.served_by_lot else self._serve)(name))
            for name in problem.orders_for
        }

    def lots_and_takes(self, name: str) -> tuple[list[Lot], list[Take]]:
        """New ones, with nothing drawn yet."""
        plant, now_h = self.problem.plant, self.problem.opening.now_h
        material, takes = plant.material[name], []
        lots = [
            Lot(now_h, lot.quantity, lot.expires_h, id=lot.id, unit=lot.unit)
            for lot in self.problem.opening_lots(name)
        ]
        for move in self.transfers[name]:
            if receipt := move.receipt:
                lots.append(Lot(move.time_h, move.quantity, receipt.expires_h, id=receipt.id))
            elif (run := move.run) and move.quantity > 0:
                is_passed_on = material.storage is Storage.ZERO_WAIT
                expires_h = move.time_h if is_passed_on else run.end_h + material.max_hold_h
                unit = run.unit if material.storage is Storage.IN_UNIT else ""
                lots.append(Lot(move.time_h, move.quantity, expires_h, run, run.id, unit))
            elif run:
                is_drawn = plant.draws_throughout(plant.task[run.task], name, run.unit)
                until_h = run.end_h if is_drawn else run.start_h
                takes.append(Take(run, run.start_h, until_h, -move.quantity))
        return lots, takes

    def transfers_at(self, material: str, time_h: float) -> list[Transfer]:
        moves = self.transfers[material]
        first = bisect_left(moves, time_h - TIME_TOLERANCE_H, key=_TIME)
        return moves[first : bisect_right(moves, time_h + TIME_TOLERANCE_H, key=_TIME)]

    def stock_levels(self, material: str) -> list[tuple[float, float]]:
        """(time, stock) after each instant. Orders with no due time leave after the last."""
        changes = [(move.time_h, move.quantity) for move in self.transfers[material]]
        for delivery in self.deliveries.get(material, ()):
            if delivery.order.due_h < inf and delivery.quantity > 0:
                changes.append((max(delivery.ready_h, delivery.order.due_h), -delivery.quantity))
        return levels(changes)

    def closing_stock(self, material: str) -> float:
        """What is left at the end, with what orders took."""
        return self._closing[material]

    def tolerance(self, material: str) -> float:
        """Rounding grows with the size of the numbers that were added up."""
        return QUANTITY_TOLERANCE + 1e-8 * self._turnover[material] + self._rounding[material]

    @staticmethod
    def _rounding_of(move: Transfer) -> float:
        is_inexact = (
            move.run and move.run.quantity and is_rounded(abs(move.quantity) / move.run.quantity)
        )
        return ROUNDED_SHARE * abs(move.quantity) if is_inexact else 0.0

    def _serve_by_lot(self, name: str) -> Iterator[Delivery]:
        (lots, takes), tolerance = self.lots_and_takes(name), self.tolerance(name)
        feed_runs(lots, takes, newest_first=True)
        orders = self.problem.orders_for[name]
        self.lots[name], self.served[name] = lots, list(serve_orders(lots, orders, tolerance))
        for order, take in zip(orders, self.served[name], strict=True):
            quantity = order.quantity - take.left if take.left > tolerance else order.quantity
            ready_h = max((lot.time_h for lot in take.lots), default=self.problem.opening.now_h)
            yield Delivery(order, quantity, ready_h)

    def _serve(self, material: str) -> Iterator[Delivery]:
        steps = levels((move.time_h, move.quantity) for move in self.transfers[material])
        floor, tolerance = self.problem.stock_floor(material), self.tolerance(material)
        # Only stock that no later run needs is free for an order.
        free = list(accumulate((level - floor for _, level in reversed(steps)), min))[::-1]
        served, step = 0.0, 0
        for order in self.problem.orders_for[material]:
            quantity = min(order.quantity, free[-1] - served)
            if quantity >= order.quantity - tolerance:
                quantity = order.quantity
            elif quantity <= tolerance:
                quantity = 0.0
            served += quantity
            while step < len(steps) - 1 and free[step] < served - tolerance:
                step += 1
            yield Delivery(order, quantity, steps[step][0])
