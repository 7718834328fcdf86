"""One annealing chain: a search's memory, and the calls into compiled code."""

from collections.abc import Iterator
from contextlib import contextmanager
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from batchline.plant.activity import Activity, Kind
from batchline.plant.schedule_problem import Maintenance
from batchline.scheduling.annealing import layout
from batchline.scheduling.annealing.layout import ANNEAL, NONE, START, START_AFRESH
from batchline.scheduling.annealing.starts import Entry, Start
from batchline.scheduling.annealing.tables import Tables
from batchline.scheduling.prepare.ways import Way
from batchline.solver.native.compiled import compiled_search

Standing = tuple[float, ...]
"""Faults, shortfall, lateness, ranked extra runs, cost, its tie and movement: less is better."""


class Chain:
    def __init__(self, tables: Tables, seed: int) -> None:
        self._tables, self._work = tables, compiled_search()
        memory = tables.new_shop()
        self.shop, self._address = memory[0], memory.ctypes.data
        self.shop["seed"] = Random(seed).getrandbits(62) | 1
        self.unbounded: Start | None = None
        self.whole: Start | None = None
        """The best lists that were found with no horizon, and with whole batches."""

    @property
    def size(self) -> int:
        return max(0, int(self.shop["best_count"]))

    @contextmanager
    def without_horizon(self) -> Iterator[None]:
        """What is found meanwhile is cut to the horizon afterwards."""
        with self._aside():
            horizon_h, self.shop["horizon_h"] = self.shop["horizon_h"], np.inf
            yield
            self.unbounded, self.shop["horizon_h"] = self.best, horizon_h

    @contextmanager
    def with_whole_batches(self) -> Iterator[None]:
        """Each batch's takers stay right behind it in the list."""
        with self._aside():
            self.shop["round"]["keeps_batches_whole"] = True
            yield
            self.whole, self.shop["round"]["keeps_batches_whole"] = self.best, False

    @contextmanager
    def _aside(self) -> Iterator[None]:
        """A search with a best list of its own, which then competes with the chain's."""
        best, self.shop["best_count"] = self.best, NONE
        yield
        found, self.shop["best_count"] = self.best, NONE
        for start in (best, found):
            self.start_from(start)

    @property
    def steps(self) -> int:
        return int(self.shop["steps"])

    @property
    def standing(self) -> Standing:
        """Of the best list so far."""
        if self.shop["best_count"] == NONE:
            return (np.inf,)
        return tuple(round(figure, 5) for figure in self.shop["best_score"].item()[:8])

    @property
    def best(self) -> Start:
        items = self.shop["best"][: max(0, self.shop["best_count"])]
        return Start([Entry(*item) for item in items[list(Entry._fields)].tolist()])

    def start_from(self, start: Start) -> bool:
        """False if the list cannot be decoded, and the chain then needs another."""
        shop, count = self.shop, len(start.entries)
        if count >= layout.MOST_ITEMS - 2:
            return False
        items = shop["items"][:count]
        for name, values in zip(Entry._fields, zip(*start.entries, strict=True), strict=False):
            items[name] = values
        items["stamp"] = NONE
        shop["count"], shop["round"]["fill"] = count, start.fill or 0.0
        shop["round"]["reluctance"] = start.reluctance
        is_decoded = self._work(self._address, START if start.fill is None else START_AFRESH)
        shop["round"]["reluctance"] = 0.0
        return bool(is_decoded)

    def tie(self, rows: NDArray[Any]) -> None:
        self.shop["ties"][: len(rows)] = rows

    def sizes(self) -> dict[int, float]:
        """Of the list that was last decoded, by batch."""
        return dict(self.shop["items"][: self.shop["count"]][["batch", "size"]].tolist())

    def anneal(self, steps: int, climb_rate: float, coldest: float, hottest: float) -> bool:
        order = self.shop["round"]
        order["steps"] = steps
        order["climb_rate"], order["coldest"], order["hottest"] = climb_rate, coldest, hottest
        return bool(self._work(self._address, ANNEAL))

    def activities(self) -> list[Activity]:
        """Of the best list: the new work, less cleans and recurring jobs that no run follows."""
        work = list(self._all_work())
        last_h = max((w.start_h for w in work if w.kind is Kind.RUN), default=0.0)
        last_h = max([last_h, *(run.start_h for run in self._tables.workload.fixed_runs)])
        once = {job.name for job in self._tables.workload.problem.maintenance if not job.recurs}
        return [w for w in work if w.kind is Kind.RUN or w.start_h < last_h or w.task in once]

    def _all_work(self) -> Iterator[Activity]:
        items, ways = self.shop["best"][: max(0, self.shop["best_count"])], self._tables.ways
        fields = ["way", "size", "start_h", "end_h", "preparing", "prepared_h", "ready_h"]
        for number, size, start_h, end_h, preparing, *prepared in items[fields].tolist():
            meaning = ways.meanings[number]
            if not size:
                continue
            if preparing != NONE and isinstance(meaning, Way | Activity):
                yield self._preparation(meaning, preparing, *prepared)
            if isinstance(meaning, Way):
                yield Activity(Kind.RUN, start_h, end_h, meaning.task.name, meaning.unit, size)
            elif isinstance(meaning, Maintenance):
                yield meaning.at(start_h)
            elif meaning is None:
                yield Activity(Kind.CLEAN, start_h, end_h)

    def _preparation(self, run: Way | Activity, row: int, start_h: float, end_h: float) -> Activity:
        if self._tables.ways.rows[row]["kind"] == layout.LINE_CLEAN:
            line = self._tables.workload.plant.line_of[run.unit]
            return Activity(Kind.CLEAN, start_h, end_h, line=line)
        task = run.task.name if isinstance(run, Way) else run.task
        return Activity(Kind.CHANGEOVER, start_h, end_h, task, run.unit)
