"""Shares a search's time among bounds, fresh layouts and small steps, on several threads."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from math import ceil, inf
from random import Random
from threading import Event

from batchline.planning.bounds import prove_by_pooling
from batchline.planning.improvement import Improver
from batchline.planning.relayout import fresh_layouts
from batchline.planning.revision import offer_merged, window_around
from batchline.planning.search import PlanSearch, until
from batchline.planning.ways import Catalogue
from batchline.solver.budget import Budget
from batchline.verify.plan_appraisal import Unmet

_MOST_THREADS = 4
_PATIENCE = 12
_SHORTEST_LAYOUT = 6
_BOUNDS_PER_LAYOUT = 7
"""A fresh layout of all periods takes about as long as solving the bound this many times."""
_LAYOUT_GROWTH = 1.6
"""The time for a layout grows with this power of its length."""


class Team:
    """The first thread solves the bound, and its time tells how long a layout can be here."""

    def __init__(self, search: PlanSearch, catalogue: Catalogue) -> None:
        self._search, self._catalogue, self._budget = search, catalogue, search.budget
        self._improver = Improver(catalogue)
        self._periods = range(len(search.problem.periods))
        self._threads = min(search.budget.threads, _MOST_THREADS)
        self._layout_seconds = inf
        self._bounded = Event()
        self._bounded_shortfall = inf
        self._parts: list[range] = []

    def run(self) -> None:
        with ThreadPoolExecutor(self._threads) as pool:
            list(pool.map(self._work, range(self._threads)))

    def _work(self, thread: int) -> None:
        search = self._search
        random = Random(search.options.seed * _MOST_THREADS + thread)
        try:
            self._open(thread, random)
            while not search.finished:
                before = search.best
                if thread == 0 and self._budget.elapsed > self._budget.remaining:
                    self._bound_with_shortfall()
                self._improve(random)
                if self._improver.sees_everything and search.best is before:
                    break
            if thread == 0:
                self._bound_with_shortfall()
        except BaseException:
            search.stop()
            raise

    def _open(self, thread: int, random: Random) -> None:
        """The bound, and then a first layout of every period if there is time for one."""
        search, budget = self._search, self._budget
        if thread == 0:
            seconds = prove_by_pooling(search, self._catalogue, budget.share(0.45), Unmet())
            self._layout_seconds = _BOUNDS_PER_LAYOUT * seconds
            self._parts = self._divide(0.5 * budget.remaining)
            self._bounded.set()
        while not self._bounded.is_set() and not search.finished:
            self._improver.improve(
                search, self._periods, until(budget, self._bounded.is_set), random, _PATIENCE
            )
        if not self._parts:
            return
        mine = self._parts[thread % len(self._parts) :: self._threads]
        opening = budget.share(0.85)
        for done, part in enumerate(mine):
            self._renew(part, opening.share(1 / (len(mine) - done)), random)

    def _improve(self, random: Random) -> None:
        """Small steps until they stop paying, and then a fresh layout of some periods."""
        budget = self._budget.share(0.5 if self._budget.remaining > 5 else 1.0)
        self._improver.improve(self._search, self._periods, budget, random, _PATIENCE)
        shortest = min(_SHORTEST_LAYOUT, len(self._periods))
        longest = min(self._longest_layout(0.3 * self._budget.remaining), len(self._periods))
        if not budget.spent and shortest <= longest:
            length = random.randint(shortest, longest)
            first = random.randint(0, len(self._periods) - length)
            self._renew(range(first, first + length), self._budget.share(0.6), random)

    def _bound_with_shortfall(self) -> None:
        """This waits until the shortfall has settled, since allowing for more loosens a bound."""
        best = self._search.best
        if best and 0 < sum(best.unmet) < 0.9 * self._bounded_shortfall:
            self._bounded_shortfall = sum(best.unmet)
            prove_by_pooling(self._search, self._catalogue, self._budget.share(0.5), best.unmet)

    def _renew(self, periods: range, budget: Budget, random: Random) -> None:
        """A fresh layout is improved on its own before it is given up."""
        search, catalogue = self._search, self._catalogue
        if budget.spent or (base := search.best) is None:
            return

        def pass_on() -> None:
            search.offer(rival.best.plan if rival.best else None)

        rival = PlanSearch(search.problem, self._budget, search.options, pass_on)
        window = window_around(base, periods)
        for plan in fresh_layouts(catalogue, periods, window, budget.share(0.78), random):
            rival.offer(plan)
        self._improver.improve(rival, periods, budget, random, _PATIENCE // 2)
        if rival.best:
            offer_merged(search, catalogue, rival.best.plan, window)

    def _longest_layout(self, seconds: float) -> int:
        """In periods."""
        return int(len(self._periods) * (seconds / self._layout_seconds) ** (1 / _LAYOUT_GROWTH))

    def _divide(self, seconds: float) -> list[range]:
        """The fewest stretches of periods that the threads can lay out afresh in this time."""
        count = len(self._periods)
        for parts in range(1, max(1, count // _SHORTEST_LAYOUT) + 1):
            if ceil(count / parts) <= self._longest_layout(seconds / ceil(parts / self._threads)):
                edges = (count * part // parts for part in range(parts + 1))
                return [range(first, stop) for first, stop in pairwise(edges)]
        return []
