"""Finds good schedules: it builds queues, packs blocks, and searches by late acceptance."""

from collections.abc import Callable, Iterable, Sequence
from math import inf
from random import Random
from time import monotonic
from typing import NamedTuple

from batchline.plant.activity import Activity
from batchline.scheduling.lines.dispatching.annealing import Annealer
from batchline.scheduling.lines.dispatching.dispatch import Queues, dispatch
from batchline.scheduling.lines.dispatching.greedy import Greedy, Taste
from batchline.scheduling.lines.dispatching.moves import Neighbour
from batchline.scheduling.lines.dispatching.skeleton import Skeleton, build_skeleton
from batchline.scheduling.lines.dispatching.starts import queues_in_blocks, queues_like
from batchline.scheduling.lines.draft import Draft
from batchline.scheduling.lines.offers import Offers
from batchline.scheduling.lines.score import Score, score
from batchline.scheduling.lines.shop import Shop
from batchline.scheduling.search import Search
from batchline.solver.budget import Budget

Stop = Callable[[], bool]

_FEWEST_RUNS_PACKED = 10
_PACKING_MOVES_PER_PAIR = 12
_STEPS_PER_RUN_BEFORE_RESTART = 25
_MEMORY = 30
_SPREAD_WEIGHT = 0.3
_MOVEMENT_WEIGHT = 1e-4
_OFFER_SHARE = 0.1
"""Verifying and retiming a large schedule costs as much as dozens of moves."""


class _Trial(NamedTuple):
    queues: Queues
    draft: Draft
    score: Score

    @property
    def guide(self) -> tuple[float, float, float]:
        short, late_h, cost, moved_h, spread_h = self.score
        return short, late_h, cost + _SPREAD_WEIGHT * spread_h + _MOVEMENT_WEIGHT * moved_h


class Improver:
    def __init__(self, shop: Shop, search: Search, offers: Offers) -> None:
        self._shop, self._search, self._offers = shop, search, offers
        self._random = Random(search.options.seed)
        self._size = sum(lot.runs for lot in shop.order_lots)
        self._packs = self._size >= _FEWEST_RUNS_PACKED and shop.every_h < inf
        self._best: _Trial | None = None
        self._current: _Trial | None = None
        self._offered: _Trial | None = None
        self._known: Sequence[Activity] = ()
        self._next_offer = 0.0
        self._history: list[tuple[float, float, float]] = []
        self._steps = self._last_gain = self._last_best = self._restarts = 0

    def start(self) -> None:
        """Offer schedules: from the hint, and from nothing with maintenance late or early."""
        shop, problem = self._shop, self._shop.problem
        if problem.hint:
            self._consider(queues_like(shop, problem.hint))
            self._offer()
        early = {job.name: 0.0 for job in problem.maintenance_to_place}
        for wishes in ({}, early) if early else ({},):
            if skeleton := build_skeleton(shop, wishes):
                self._construct(skeleton, Taste())
        self._offer()

    def pack(self, budget: Budget, stop: Stop) -> None:
        """Anneal the runs' blocks and lines, which moves within queues are slow to change."""
        if self._best and self._packs and not (budget.spent or stop()):
            self._anneal(self._best.queues.skeleton, budget, stop)
            self._offer()

    def run(self, budget: Budget, patience: float, stop: Stop) -> None:
        """Search until `patience` steps for each pair of runs have brought nothing better."""
        if budget.spent or stop() or not self._size:
            return
        if self._search.best and self._search.best.activities is not self._known:
            self._consider(queues_like(self._shop, self._search.best.activities))
        while self._best and self._current and not (budget.spent or stop()):
            if self._steps - self._last_best > patience * (self._size + 2) ** 2:
                break
            if self._steps - self._last_gain > _STEPS_PER_RUN_BEFORE_RESTART * (self._size + 3):
                self._restart(self._best, budget, stop)
            else:
                self._step(self._current)
            if monotonic() > self._next_offer:
                self._offer()
        self._offer()

    def _restart(self, best: _Trial, budget: Budget, stop: Stop) -> None:
        self._restarts += 1
        if self._shop.open_hint and self._restarts % 2:
            trial = self._consider(queues_like(self._shop, self._shop.problem.hint))
        elif self._packs and self._restarts % 3:
            trial = self._anneal(best.queues.skeleton, budget.share(0.7), stop)
        else:
            trial = self._construct(best.queues.skeleton, Taste.drawn(self._random))
        self._go_on_from(trial or best)

    def _construct(self, skeleton: Skeleton, taste: Taste) -> _Trial | None:
        entries = Greedy(self._shop, skeleton, taste, self._random).entries()
        return self._consider(queues_in_blocks(self._shop, skeleton, entries))

    def _anneal(self, skeleton: Skeleton, budget: Budget, stop: Stop) -> _Trial | None:
        shop, moves = self._shop, _PACKING_MOVES_PER_PAIR * self._size**2
        candidates = []
        for entries in Annealer(shop, self._random).anneal(budget, moves, stop):
            candidates += queues_in_blocks(shop, skeleton, entries)
        if candidates and not shop.by_makespan:
            # Its worth only shows once retiming has stretched the runs.
            self._offers.offer(dispatch(shop, candidates[-1], fill=False))
        return self._consider(candidates)

    def _step(self, current: _Trial) -> None:
        self._steps += 1
        neighbour = Neighbour(self._shop, current.queues, current.draft, self._random)
        trial, slot = self._trial(neighbour.changed()), self._steps % _MEMORY
        if trial.guide < current.guide:
            self._last_gain = self._steps
        if trial.guide <= current.guide or trial.guide < self._history[slot]:
            self._current = current = trial
        self._history[slot] = min(self._history[slot], current.guide)
        self._keep_if_best(trial)

    def _trial(self, queues: Queues) -> _Trial:
        draft = dispatch(self._shop, queues)
        return _Trial(queues, draft, score(self._shop, draft))

    def _consider(self, candidates: Iterable[Queues]) -> _Trial | None:
        """The best of them, from which the search goes on if it is the best so far."""
        trial = min(map(self._trial, candidates), key=lambda trial: trial.score, default=None)
        if trial and self._keep_if_best(trial):
            self._go_on_from(trial)
        return trial

    def _keep_if_best(self, trial: _Trial) -> bool:
        is_best = self._best is None or trial.score < self._best.score
        if is_best:
            self._best, self._last_best = trial, self._steps
        return is_best

    def _go_on_from(self, trial: _Trial) -> None:
        self._current, self._last_gain = trial, self._steps
        self._history = [trial.guide] * _MEMORY

    def _offer(self) -> None:
        best, search, began = self._best, self._search, monotonic()
        if best and best is not self._offered and best.score.cost < inf:
            before, self._offered = search.best, best
            self._offers.offer(best.draft)
            if search.best and search.best is not before:
                self._known = search.best.activities
            self._next_offer = began + (monotonic() - began) / _OFFER_SHARE
