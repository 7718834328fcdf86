"""Local search over the lines' queues, by late acceptance."""

from collections.abc import Callable, Sequence
from math import inf
from random import Random
from time import monotonic
from typing import NamedTuple

from batchline.plant.activity import Activity
from batchline.scheduling.lines.dispatch import Queues, Score, dispatch, score
from batchline.scheduling.lines.draft import Draft
from batchline.scheduling.lines.greedy import Greedy, Taste
from batchline.scheduling.lines.moves import Neighbour
from batchline.scheduling.lines.offers import Offers
from batchline.scheduling.lines.shop import Shop
from batchline.scheduling.lines.skeleton import Skeleton, build_skeleton
from batchline.scheduling.lines.starts import queues_like
from batchline.scheduling.search import Search

_MEMORY = 30
_SPREAD_WEIGHT = 0.3
_OFFER_SHARE = 0.1
"""Verifying and retiming a large schedule costs as much as dozens of moves."""


class _Trial(NamedTuple):
    queues: Queues
    draft: Draft
    score: Score

    @property
    def guide(self) -> tuple[float, float, float]:
        short, late_h, cost, moved_h, spread_h = self.score
        return short, late_h, cost + _SPREAD_WEIGHT * spread_h + 1e-4 * moved_h


class Improver:
    def __init__(self, shop: Shop, search: Search, offers: Offers) -> None:
        self._shop, self._search, self._offers = shop, search, offers
        self._random = Random(search.options.seed)
        self._size = sum(lot.runs for lot in shop.order_lots)
        self._best: _Trial | None = None
        self._current: _Trial | None = None
        self._offered: _Trial | None = None
        self._next_offer = 0.0
        self._history: list[tuple[float, float, float]] = []
        self._steps = self._last_gain = self._last_best = 0

    def start(self) -> None:
        """Offer a first schedule: from the hint, and from nothing with maintenance late or early."""
        problem = self._shop.problem
        self._adopt(problem.hint)
        self._offer()
        early = {job.name: 0.0 for job in problem.maintenance_to_place}
        for wishes in ({}, early) if early else ({},):
            if skeleton := build_skeleton(self._shop, wishes):
                self._construct(skeleton, Taste())
        self._offer()

    def _adopt(self, activities: Sequence[Activity]) -> None:
        for queues in queues_like(self._shop, activities) if activities else ():
            self._consider(self._trial(queues))

    def run(self, seconds: float, patience: float, stop: Callable[[], bool]) -> None:
        """Search until `patience` steps for each pair of runs have brought nothing better."""
        began, budget = monotonic(), self._search.budget
        if seconds <= 0 or stop():
            return
        self._adopt(self._search.best.activities if self._search.best else ())
        while self._best and self._size and monotonic() < began + seconds and not stop():
            fruitless = self._steps - self._last_best
            if fruitless > patience * (self._size + 2) ** 2 or budget.spent:
                break
            if monotonic() < began + seconds / 5 and self._steps < self._size**2 / 4:
                self._construct(self._best.queues.skeleton, Taste.drawn(self._random))
                self._steps += self._size
                self._last_gain = self._steps
            else:
                self._step()
            if monotonic() > self._next_offer:
                self._offer()
        self._offer()

    def _construct(self, skeleton: Skeleton, taste: Taste) -> _Trial:
        trial = self._trial(Greedy(self._shop, skeleton, taste, self._random).queues())
        self._consider(trial)
        return trial

    def _step(self) -> None:
        assert self._current and self._best
        self._steps += 1
        if self._steps - self._last_gain > 3 * (self._size + 3) ** 2:
            self._go_on_from(self._construct(self._best.queues.skeleton, Taste.drawn(self._random)))
        current = self._current
        trial = self._trial(
            Neighbour(self._shop, current.queues, current.draft, self._random).changed()
        )
        slot = self._steps % _MEMORY
        if trial.guide < current.guide:
            self._last_gain = self._steps
        if trial.guide <= current.guide or trial.guide < self._history[slot]:
            self._current = current = trial
        self._history[slot] = current.guide
        if trial.score < self._best.score:
            self._best, self._last_best = trial, self._steps

    def _trial(self, queues: Queues) -> _Trial:
        draft = dispatch(self._shop, queues)
        return _Trial(queues, draft, score(self._shop, draft))

    def _consider(self, trial: _Trial) -> None:
        if self._best is None or trial.score < self._best.score:
            self._best, self._last_best = trial, self._steps
            self._go_on_from(trial)

    def _go_on_from(self, trial: _Trial) -> None:
        self._current, self._last_gain = trial, self._steps
        self._history = [trial.guide] * _MEMORY

    def _offer(self) -> None:
        best, began = self._best, monotonic()
        if best and best is not self._offered and best.score.cost < inf:
            self._offered = best
            self._offers.offer(best.draft)
            self._next_offer = began + (monotonic() - began) / _OFFER_SHARE
