"""Shares a search's time among bounds, fresh layouts and small steps, on several threads."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from math import ceil, inf
from random import Random

from batchline.planning.bounds import prove_by_pooling
from batchline.planning.improvement import Improver
from batchline.planning.pooling import pooled_size
from batchline.planning.relayout import fresh_layouts
from batchline.planning.revision import offer_merged, window_around
from batchline.planning.search import PlanSearch
from batchline.planning.ways import Catalogue
from batchline.verify.plan_appraisal import Unmet

_MOST_THREADS = 4
_LOTS_LAID_OUT_IN_A_SECOND = 450
"""The time for a fresh layout grows with the square of its lots."""
_SHORTEST_LAYOUT = 6
_PATIENCE = 12


class Team:
    """Threads take the opening jobs in turn, and then all improve the one best plan."""

    def __init__(self, search: PlanSearch, catalogue: Catalogue) -> None:
        self._search, self._catalogue, self._budget = search, catalogue, search.budget
        self._improver = Improver(catalogue)
        self._periods = range(len(search.problem.periods))
        self._threads = min(search.budget.threads, _MOST_THREADS)
        self._jobs: deque[Callable[[Random], None]] = deque([lambda _: self._bound(Unmet())])
        self._bounded_shortfall = inf
        parts = self._parts(0.42 * search.budget.remaining)
        for part in parts * ceil(self._threads / max(1, len(parts))):
            seconds = 0.85 * search.budget.remaining / ceil(len(parts) / self._threads)
            self._jobs.append(partial(self._renew, part, seconds))
        if not parts:
            sweep = partial(self._improver.sweep, search, search.budget.share(0.8))
            self._jobs.extend([sweep] * self._threads)

    def run(self) -> None:
        with ThreadPoolExecutor(self._threads) as pool:
            list(pool.map(self._work, range(self._threads)))

    def _work(self, thread: int) -> None:
        search = self._search
        random = Random(search.options.seed * _MOST_THREADS + thread)
        try:
            while not search.finished and (job := self._next_job()):
                job(random)
            while not search.finished:
                before = search.best
                self._improve(random, bounds=thread == 0)
                if self._improver.sees_everything and search.best is before:
                    break
        except BaseException:
            search.stop()
            raise
        if thread == 0:
            self._bound_with_shortfall()

    def _next_job(self) -> Callable[[Random], None] | None:
        try:
            return self._jobs.popleft()
        except IndexError:
            return None

    def _improve(self, random: Random, bounds: bool) -> None:
        """Small steps until they stop paying, and then a fresh layout of some periods."""
        if bounds and self._budget.elapsed > self._budget.remaining:
            self._bound_with_shortfall()
        budget = self._budget.share(0.5 if self._budget.remaining > 5 else 1.0)
        self._improver.improve(self._search, self._periods, budget, random, _PATIENCE)
        seconds = 0.5 * self._budget.remaining
        shortest = min(_SHORTEST_LAYOUT, len(self._periods))
        longest = min(self._longest_layout(seconds / 2), len(self._periods))
        if not budget.spent and shortest <= longest:
            length = random.randint(shortest, longest)
            first = random.randint(0, len(self._periods) - length)
            self._renew(range(first, first + length), seconds, random)

    def _bound(self, allowed: Unmet) -> None:
        prove_by_pooling(self._search, self._catalogue, self._budget.share(0.5), allowed)

    def _bound_with_shortfall(self) -> None:
        """This waits until the shortfall has settled, since allowing for more loosens a bound."""
        best = self._search.best
        if best and 0 < sum(best.unmet) < 0.9 * self._bounded_shortfall:
            self._bounded_shortfall = sum(best.unmet)
            self._bound(best.unmet)

    def _renew(self, periods: range, seconds: float, random: Random) -> None:
        """A fresh layout is improved on its own before it has to compete."""
        search, catalogue, budget = self._search, self._catalogue, self._budget.share(1, seconds)
        if (base := search.best) is None:
            return
        window = window_around(base, periods)

        def pass_on() -> None:
            search.offer(rival.best.plan if rival.best else None)

        rival = PlanSearch(search.problem, self._budget, search.options, pass_on)
        for plan in fresh_layouts(catalogue, periods, window, budget.share(0.85), random):
            rival.offer(plan)
        if rival.best and not search.finished:
            self._improver.improve(rival, periods, budget, random, _PATIENCE // 2)
            offer_merged(search, catalogue, rival.best.plan, window)

    def _longest_layout(self, seconds: float) -> int:
        return int(_LOTS_LAID_OUT_IN_A_SECOND * seconds**0.5 / pooled_size(self._catalogue))

    def _parts(self, seconds: float) -> list[range]:
        """The fewest stretches of periods that the threads can lay out afresh in this time."""
        count = len(self._periods)
        for parts in range(1, max(1, count // _SHORTEST_LAYOUT) + 1):
            if ceil(count / parts) <= self._longest_layout(seconds / ceil(parts / self._threads)):
                edges = (count * part // parts for part in range(parts + 1))
                return [range(first, stop) for first, stop in pairwise(edges)]
        return []
