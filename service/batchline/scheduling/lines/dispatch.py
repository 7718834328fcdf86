"""Times a queue of runs for each line, and scores the result."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H
from batchline.scheduling.lines.board import Board
from batchline.scheduling.lines.draft import Draft, Run, serving
from batchline.scheduling.lines.lots import Lot
from batchline.scheduling.lines.options import EPSILON, Option
from batchline.scheduling.lines.shop import Shop
from batchline.scheduling.lines.skeleton import Skeleton
from batchline.verify.appraisal import movement_h


class Entry(NamedTuple):
    """One run of a lot."""

    lot: Lot
    option: Option
    from_block: int = 0
    quantity: float | None = None
    """None for as much as fits of what the lot still needs."""


@dataclass(frozen=True)
class Queues:
    lines: Mapping[str, Sequence[Entry]]
    skeleton: Skeleton


class Score(NamedTuple):
    """Less is better."""

    shortfall: float
    lateness_h: float
    cost: float
    movement_h: float
    spread_h: float
    """The lines' mean end, which rewards a move that does not yet shorten the schedule."""


class Dispatcher:
    """A board, and how much of each lot is still to be put on it."""

    def __init__(self, shop: Shop, skeleton: Skeleton, entries: Iterable[Entry]) -> None:
        self.shop = shop
        self.board = Board(shop, skeleton)
        self._runs_left = Counter(entry.lot for entry in entries)
        self._waiting = self._runs_left.total()
        self._needs = {lot: lot.need for lot in self._runs_left}

    def amounts(self, entry: Entry) -> tuple[float, float] | None:
        """The least and the most that the entry should run, or None if it never will."""
        lot, option = entry.lot, entry.option
        possible = self.board.resources.most(option)
        if possible < option.smallest - EPSILON or possible <= EPSILON:
            return None
        if option.task.declared_family in self.board.lines[option.line].closed:
            return None
        if entry.quantity is not None or not lot.product:
            quantity = min(possible, max(entry.quantity or 0.0, option.smallest))
            return quantity, quantity
        need = self._needs[lot] / lot.yield_of(option)
        if need <= EPSILON:
            return None
        later = self._runs_left[lot] - 1
        most = min(possible, max(need - later * option.smallest, option.smallest))
        if not later:
            return most, most
        largest = max(other.largest * lot.yield_of(other) for other in lot.options)
        least = max(need - later * largest / lot.yield_of(option), option.smallest)
        return min(max(least, most / 100), most), most

    def fit(self, entry: Entry, amounts: tuple[float, float]) -> Run | None:
        if entry.from_block > self.board.block:
            return None
        return self.board.fit(entry.lot, entry.option, *amounts)

    def place(self, run: Run) -> None:
        self.board.place(run)
        self._needs[run.lot] -= run.quantity * run.lot.yield_of(run.option)
        self.drop(run.lot)

    def drop(self, lot: Lot) -> None:
        self._runs_left[lot] -= 1
        self._waiting -= 1

    def covered(self, run: Run) -> bool:
        """Whether the run's partners in `during` can still last until it ends."""
        return all(
            self._is_waiting(partner) or self.board.outlast(partner, run)
            for partner in self.shop.during.get(run.option.family, ())
        )

    def clean_before_last(self) -> None:
        if self._waiting == 1 and self.board.block < self.shop.least_cleans:
            self.board.add_cleans(self.shop.least_cleans)

    def move_on(self, entries: Iterable[Entry]) -> bool:
        """Pass a fixed run or a clean, for entries that do not fit. False if neither helps."""
        board = self.board
        return board.pass_pin() or board.clean(
            board.earliest_h(entry.option, self._after_clean_h(), amounts[0])
            for entry in entries
            if (amounts := self.amounts(entry))
        )

    def finish(self) -> Draft:
        if not self.shop.by_makespan:
            self._fill()
        return self.board.finish()

    def _after_clean_h(self) -> float:
        board = self.board
        busy_h = max(line.free_h for line in board.lines.values())
        if busy_h <= board.opened_h or not self.shop.plant.cleaning:
            return board.opened_h
        return busy_h + self.shop.clean_h

    def _is_waiting(self, family: str) -> bool:
        lots = (lot for lot, runs in self._runs_left.items() if runs)
        return any(option.family == family for lot in lots for option in lot.options)

    def _fill(self) -> None:
        """Use the time that is left for the runs that earn most by the hour."""
        board, shop = self.board, self.shop
        while True:
            fitting = (self._filler(line) for line in board.lines)
            if run := min(filter(None, fitting), key=lambda run: run.start_h, default=None):
                board.place(run)
            elif not self.move_on(
                Entry(lot, option) for line in board.lines for lot, option in shop.earners[line][:3]
            ):
                return

    def _filler(self, line: str) -> Run | None:
        board = self.board
        for lot, option in self.shop.earners[line]:
            most = board.resources.most(option)
            if most < max(option.smallest, QUANTITY_TOLERANCE):
                continue
            worthwhile = min(most, option.quantity_in(self.shop.problem.horizon_h)) / 50
            run = board.fit(lot, option, max(option.smallest, worthwhile), most)
            if run and run.quantity > QUANTITY_TOLERANCE and self.covered(run):
                return run
        return None


def dispatch(shop: Shop, queues: Queues) -> Draft:
    """Each line works down its queue until it needs a clean; entries that never fit are left out."""
    waiting = {line: list(reversed(queue)) for line, queue in queues.lines.items() if queue}
    entries = (entry for queue in waiting.values() for entry in queue)
    dispatcher = Dispatcher(shop, queues.skeleton, entries)
    board, stalled = dispatcher.board, set[str]()
    while waiting:
        dispatcher.clean_before_last()
        moving = [line for line in waiting if line not in stalled]
        if not moving:
            stalled.clear()
            if dispatcher.move_on(queue[-1] for queue in waiting.values()):
                continue
            line = min(waiting, key=lambda name: waiting[name][-1].from_block > board.block)
            if waiting[line][-1].from_block > board.block:
                waiting[line][-1] = waiting[line][-1]._replace(from_block=0)
                continue
            dispatcher.drop(waiting[line][-1].lot)
        else:
            line = _next_line(shop, board, waiting, moving)
            entry = waiting[line][-1]
            if (amounts := dispatcher.amounts(entry)) is None:
                dispatcher.drop(entry.lot)
            elif (run := dispatcher.fit(entry, amounts)) and dispatcher.covered(run):
                dispatcher.place(run)
                if shop.during:
                    stalled.clear()
            else:
                stalled.add(line)
                continue
        waiting[line].pop()
        if not waiting[line]:
            del waiting[line]
    return dispatcher.finish()


def _next_line(
    shop: Shop, board: Board, waiting: Mapping[str, Sequence[Entry]], moving: Sequence[str]
) -> str:
    """The line that is free first, but a run `during` another goes before its partner's next."""
    if len(moving) == 1:
        return moving[0]
    lines, during = board.lines, shop.during
    return min([(waiting[n][-1].option.family not in during, lines[n].free_h, n) for n in moving])[
        2
    ]


def score(shop: Shop, draft: Draft) -> Score:
    """How good the draft is, as the verifier would find, but several times faster."""
    problem, made = shop.problem, draft.by_product()
    if not _is_complete(shop, draft):
        return Score(inf, inf, inf, inf, inf)
    shortfall = lateness_h = 0.0
    for product, need in shop.needs.items():
        for _, amount, run in made.get(product, ()):
            need -= 0.0 if run.lot.fixed else amount
        shortfall += need if need > QUANTITY_TOLERANCE else 0.0
    for product, dues in shop.dues.items():
        for due, runs in serving(dues, made.get(product, ())):
            late_h = (runs[-1].end_h if runs else 0.0) - due.due_h
            lateness_h += late_h if late_h > TIME_TOLERANCE_H else 0.0
    ends = {run.option.line: run.end_h for run in draft.runs}
    if shop.by_makespan:
        cost = max(ends.values(), default=0.0)
    else:
        cost = -sum(run.option.value * run.quantity for run in draft.runs)
    moved_h = movement_h(shop.open_hint, draft.activities(shop)) if shop.open_hint else 0.0
    figures = (shortfall, lateness_h, cost + problem.stability_weight * moved_h, moved_h)
    return Score._make(
        [round(x, 5) for x in (*figures, sum(ends.values()) / len(shop.plant.lines))]
    )


def _is_complete(shop: Shop, draft: Draft) -> bool:
    """Checks the rules that a board cannot, as they depend on what comes later."""
    new = [run for run in draft.runs if not run.lot.started]
    if new and len(draft.clean_starts) < shop.least_cleans:
        return False
    for run in new if shop.during else ():
        for partner in shop.during.get(run.option.family, ()):
            span = [other for other in draft.runs if other.option.family == partner]
            if not any(other.start_h <= run.start_h + EPSILON for other in span):
                return False
            if not any(other.end_h >= run.end_h - EPSILON for other in span):
                return False
    return True
