"""Times a queue of runs for each line, and scores the result."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.scheduling.lines.dispatching.board import Board
from batchline.scheduling.lines.dispatching.skeleton import Skeleton
from batchline.scheduling.lines.draft import Draft, Run
from batchline.scheduling.lines.lots import Lot
from batchline.scheduling.lines.options import EPSILON, Option
from batchline.scheduling.lines.shop import Shop


class Entry(NamedTuple):
    """One run of a lot."""

    lot: Lot
    option: Option
    block: int | None = None
    """The block that it waits for, or None to run as soon as it fits."""


@dataclass(frozen=True)
class Queues:
    lines: Mapping[str, Sequence[Entry]]
    skeleton: Skeleton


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
        if not lot.product:
            return option.smallest, option.smallest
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

    def _after_clean_h(self) -> float:
        board = self.board
        busy_h = max(line.free_h for line in board.lines.values())
        if busy_h <= board.opened_h or not self.shop.plant.cleaning:
            return board.opened_h
        return busy_h + self.shop.clean_h

    def _is_waiting(self, family: str) -> bool:
        lots = (lot for lot, runs in self._runs_left.items() if runs)
        return any(option.family == family for lot in lots for option in lot.options)

    def fill(self) -> None:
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


def dispatch(shop: Shop, queues: Queues, fill: bool = True) -> Draft:
    """Each line works down its queue until it needs a clean. What never fits is left out.

    With `fill`, the time that is left goes to more runs, if the objective gains by them.
    """
    return _Replay(shop, queues).draft(fill and not shop.by_makespan)


class _Replay:
    def __init__(self, shop: Shop, queues: Queues) -> None:
        self._waiting = {line: list(reversed(q)) for line, q in queues.lines.items() if q}
        entries = (entry for queue in self._waiting.values() for entry in queue)
        self._dispatcher = Dispatcher(shop, queues.skeleton, entries)
        self._during, self._board = shop.during, self._dispatcher.board
        self._extra_blocks = 0
        """Work that overflows its block gets one of its own, so that the later ones stay whole."""

    def draft(self, fill: bool) -> Draft:
        stalled: set[str] = set()
        while self._waiting:
            self._dispatcher.clean_before_last()
            moving = [line for line in self._waiting if line not in stalled]
            if not moving:
                self._move_on()
                stalled.clear()
            elif not self._advance(line := self._next_line(moving)):
                stalled.add(line)
            elif self._during:
                stalled.clear()
        if fill:
            self._dispatcher.fill()
        return self._board.finish()

    def _is_early(self, entry: Entry) -> bool:
        return entry.block is not None and entry.block + self._extra_blocks > self._board.block

    def _next_line(self, moving: Sequence[str]) -> str:
        """The line that is free first, but a run `during` another goes before the other's next."""
        lines = self._board.lines
        if self._during:
            guests = [n for n in moving if self._waiting[n][-1].option.family in self._during]
            moving = guests or moving
        return moving[0] if len(moving) == 1 else min([(lines[n].free_h, n) for n in moving])[1]

    def _advance(self, line: str) -> bool:
        dispatcher, entry = self._dispatcher, self._waiting[line][-1]
        if self._is_early(entry):
            return False
        if (amounts := dispatcher.amounts(entry)) is None:
            dispatcher.drop(entry.lot)
        elif (run := dispatcher.fit(entry, amounts)) and dispatcher.covered(run):
            dispatcher.place(run)
        else:
            return False
        self._pop(line)
        return True

    def _move_on(self) -> None:
        """No line can go on: pass a fixed run, clean, stop waiting, or give up on an entry."""
        heads = {line: queue[-1] for line, queue in self._waiting.items()}
        due = {line: entry for line, entry in heads.items() if not self._is_early(entry)}
        overflowing = [entry for entry in due.values() if entry.block is not None]
        block = self._board.block
        if self._dispatcher.move_on(overflowing or heads.values()):
            self._extra_blocks += self._board.block - block if overflowing else 0
        elif len(due) < len(heads):
            self._extra_blocks -= 1
        else:
            line = next(iter(due))
            self._dispatcher.drop(due[line].lot)
            self._pop(line)

    def _pop(self, line: str) -> None:
        self._waiting[line].pop()
        if not self._waiting[line]:
            del self._waiting[line]
