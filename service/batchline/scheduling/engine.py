"""Shares the time and the cores among the annealing, the interval model and the provers."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property

from batchline.scheduling.annealing.annealer import Annealer
from batchline.scheduling.annealing.tables import Tables, TooLargeError
from batchline.scheduling.intervals.search import IntervalSearch
from batchline.scheduling.prepare.allowance import forced_extra_runs, runs_left_for
from batchline.scheduling.prepare.workload import workload_of
from batchline.scheduling.proofs import Level
from batchline.scheduling.provers import FEW_RUNS, Provers
from batchline.scheduling.retiming.retimer import SECONDS_A_RUN, Retimer
from batchline.scheduling.search import Search
from batchline.scheduling.spare_work import drop_spare_cleans, drop_unused_runs, trim_surplus
from batchline.scheduling.thesis.methods import on_grids
from batchline.solver.budget import Budget
from batchline.solver.native.compiled import compiled_search

_OPENING_SECONDS = 1.5
_FIRST_TURN_SECONDS = 0.25
_TURN_GROWTH = 3
_PROVING_SHARE = 0.4
"""Of the second core's time, on a plant too large for the search to stall."""
_LEAST_PATIENCE_SECONDS = 2.0
_PATIENCE_A_PAIR_SECONDS = 0.02
_FRUITLESS_WINDOWS = 25
_MOST_SIZED_RUNS_FOR_WINDOWS = 60
"""Windows keep sizes, so past so many runs they gain less than a second annealer does."""
_TIE_BREAKING_SECONDS = 0.6
_RETIMING_SHARE = 0.3
"""Of the limit: the most that may go to taking runs back to their hinted starts."""
_CLOSING_CHECKS = 5
"""The time of so many is kept back, to verify the last offers and to describe the result."""


class _Turns:
    """The provers' turns, which grow while they have work."""

    def __init__(self, provers: Provers, budget: Budget) -> None:
        self._provers, self._budget = provers, budget
        self._seconds, self._left = _FIRST_TURN_SECONDS, budget.seconds * _PROVING_SHARE

    @property
    def have_time(self) -> bool:
        """Within their share, which holds while annealing could use the time."""
        return self._left > 0

    def take(self, within_share: bool, longest_seconds: float) -> bool:
        began = self._budget.elapsed
        seconds = min(self._seconds, self._left) if within_share else self._seconds
        has_work = self._provers.advance(self._budget, seconds)
        self._left -= self._budget.elapsed - began
        self._seconds = min(self._seconds * (_TURN_GROWTH if has_work else 1), longest_seconds)
        return has_work


class Engine:
    def __init__(self, search: Search) -> None:
        self._search, self._workload = search, workload_of(search.problem)
        self._retimer = Retimer(search)
        self.provers = Provers(self._workload, self._retimer)
        self._annealer: Annealer | None = None
        self._is_annealing = True

    def run(self) -> None:
        search, provers = self._search, self.provers
        if provers.line and not search.finished:
            provers.line.start(search.budget.share(0.3, at_most=_OPENING_SECONDS))
        # However short the time, a list is decoded rather than leave the plant idle.
        is_short = search.open_level is Level.SHORTFALL
        if search.best is None or (self._workload.ways and (is_short or not search.finished)):
            self.anneal_briefly()
        search.is_opening = False
        if not (self._workload.makes_to_order or provers.can_assign or search.finished):
            self._size_for_value()
        search.stalls_from = search.budget.elapsed
        if not search.finished:
            (self._side_by_side if search.budget.threads > 1 else self._in_turn)(self._budget())
        self.close()

    def anneal_briefly(self) -> None:
        """A first schedule, and one round."""
        search = self._search
        if self._annealer is None and not search.is_good_enough:
            self._annealer = self._new_annealer(0)
        if self._annealer and not search.finished:
            self._annealer.advance(self._budget())

    def anneal(self, budget: Budget) -> None:
        self.anneal_briefly()
        while self._annealer and self._goes_on(budget):
            self._annealer.advance(budget)

    def close(self) -> None:
        search = self._search
        if search.best and not search.budget.spent:
            seconds = min(_TIE_BREAKING_SECONDS, search.options.stall_seconds / 2)
            budget = self._budget().share(at_most=seconds)
            if search.best.movement_h > 1e-3:
                self._steady(budget)
            elif self._may_split_less and (annealer := self._annealer or self._new_annealer(0)):
                annealer.merge_runs(budget)
        if self._workload.makes_to_order:
            if search.problem.hint:
                drop_unused_runs(search)
            trim_surplus(search)
        drop_spare_cleans(search)
        self.provers.close()
        has_stalled = self._annealer and self._annealer.has_stalled and not search.finished
        if has_stalled or search.seconds_to_stall <= 0:
            search.note("the search ended once it had stopped improving")

    def _budget(self) -> Budget:
        budget = self._search.budget.share(0.98)
        closing = 0.02 + _CLOSING_CHECKS * self._search.check_seconds
        closing += self._retiming_seconds * self._may_retime_last
        return replace(budget, seconds=max(budget.seconds / 2, budget.seconds - closing))

    @property
    def _retiming_seconds(self) -> float:
        return SECONDS_A_RUN * len(self._search.problem.hint)

    @property
    def _may_retime_last(self) -> bool:
        return self._retiming_seconds <= _RETIMING_SHARE * self._search.budget.seconds

    @cached_property
    def _tables(self) -> Tables:
        return Tables(self._workload)

    def _new_annealer(self, number: int) -> Annealer | None:
        compiled_search()
        try:
            annealer = Annealer(self._tables, self._retimer, self._seed(number))
        except TooLargeError as error:
            self._search.note(f"the plant is too large to search: {error}")
            return None
        annealer.start(self._search.budget.share(0.03 if number == 0 else 0.0))
        return annealer

    def _new_windows(self, number: int) -> IntervalSearch:
        return IntervalSearch(self._workload, self._retimer, self._seed(number))

    def _seed(self, number: int) -> int:
        return self._search.options.seed * 2 + number

    def _goes_on(self, budget: Budget) -> bool:
        annealer = self._annealer
        return not (
            annealer is None or annealer.has_stalled or budget.spent or self._search.finished
        )

    def _start_from_totals(self) -> None:
        """Where orders alone do not say what to make: for profit, co-products and recycles."""
        capacity = self.provers.general.capacity
        is_open = not self._workload.makes_to_order or self._search.open_level is Level.SHORTFALL
        if self._annealer and capacity and is_open:
            self._annealer.start_from_totals(capacity.totals)

    def _size_for_value(self) -> None:
        """Grids and event points choose sizes better than annealing does."""
        self.provers.general.advance(self._search.budget.share(0.1, at_most=1.0))
        self._start_from_totals()
        self.anneal_briefly()
        if not (self._search.finished or self._workload.features):
            on_grids(self.provers.attempts, with_event_points=True)

    @property
    def _size(self) -> int:
        return self._annealer.size if self._annealer else 0

    @property
    def _patience(self) -> float:
        """How long the provers may go without a gain once the search has stalled, and in a turn."""
        return max(_LEAST_PATIENCE_SECONDS, _PATIENCE_A_PAIR_SECONDS * self._size**2)

    def _is_patient(self) -> bool:
        return self._search.budget.elapsed < self._search.progressed_at + self._patience

    def _in_turn(self, budget: Budget) -> None:
        search, windows, has_work = self._search, self._new_windows(0), True
        turns = _Turns(self.provers, budget)
        while not (budget.spent or search.finished):
            has_stalled = not self._goes_on(budget)
            if has_stalled and not (has_work and self._is_patient()):
                return
            if has_stalled or turns.have_time:
                has_work = turns.take(not has_stalled, self._patience)
                self._start_from_totals()
            if not has_stalled and not search.finished:
                self._improve(self._annealer, windows, budget)

    def _side_by_side(self, budget: Budget) -> None:
        with ThreadPoolExecutor(1) as pool:
            second = pool.submit(self._second_core, budget)
            try:
                windows, totals = self._new_windows(0), None
                while self._goes_on(budget) and not second.done():
                    if totals is not self.provers.general.capacity:
                        totals = self.provers.general.capacity
                        self._start_from_totals()
                    self._improve(self._annealer, None if self._may_resize else windows, budget)
            except BaseException:
                self._search.is_stopped = True
                raise
            finally:
                self._is_annealing = False
            second.result()

    def _second_core(self, budget: Budget) -> None:
        search, annealer, windows = self._search, None, self._new_windows(1)
        turns = _Turns(self.provers, budget)
        while not (budget.spent or search.finished):
            was_annealing, has_work = self._is_annealing, False
            if turns.have_time or not was_annealing:
                has_work = turns.take(was_annealing, self._patience)
            if not was_annealing and not (has_work and self._is_patient()):
                return
            if was_annealing and not has_work and not (budget.spent or search.finished):
                annealer = annealer or self._new_annealer(1)
                self._improve(annealer, windows, budget)

    @cached_property
    def _may_resize(self) -> bool:
        """Only annealing forms other batches, so it then needs a core of its own."""
        return any(way.smallest < way.largest for way in self._workload.ways)

    def _improve(
        self, annealer: Annealer | None, windows: IntervalSearch | None, budget: Budget
    ) -> None:
        """A round of annealing. Where batches wait in vessels, the interval model does more."""
        if annealer is None:
            return
        is_rigid = self._workload.has_rigid_links and self._size > FEW_RUNS
        is_hopeless = self._may_resize and self._size > _MOST_SIZED_RUNS_FOR_WINDOWS
        if not (windows and is_rigid and windows.suits) or is_hopeless:
            annealer.advance(budget)
            return
        annealer.advance(budget.share(0.6 if self._may_resize else 0.15))
        patience = _FRUITLESS_WINDOWS // (8 if self._may_resize else 1)
        fruitless = 0 if annealer.round_seconds > 0.05 else patience
        while fruitless < patience and not (budget.spent or self._search.finished):
            fruitless = 0 if windows.improve(budget) else fruitless + 1

    @property
    def _may_split_less(self) -> bool:
        """Where extra runs only break ties, a proof says nothing of them."""
        search, workload = self._search, self._workload
        if search.best is None or search.ranks_extra_runs or not workload.makes_to_order:
            return False
        return (
            search.is_good_enough
            and search.best.extra_runs > forced_extra_runs(workload)
            and any(runs_left_for(workload, product) > 1 for product in workload.makers)
        )

    def _steady(self, budget: Budget) -> None:
        search, line = self._search, self.provers.line
        is_settled = bool(line and line.steady(budget.share(0.5)))
        if (self._size or not is_settled) and (annealer := self._annealer or self._new_annealer(0)):
            annealer.steady(budget)
        if search.best and self._may_retime_last:
            self._retimer.polish(search.best.activities)
