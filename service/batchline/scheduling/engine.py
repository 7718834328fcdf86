"""Shares the time and the cores among the search, the interval model and the provers."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property

from batchline.scheduling.annealing.annealer import Annealer
from batchline.scheduling.annealing.compiled import compiled_search
from batchline.scheduling.annealing.tables import Tables, TooLargeError
from batchline.scheduling.bounds.assignment.prover import AssignmentProver
from batchline.scheduling.bounds.assignment.scope import suits_assignment
from batchline.scheduling.bounds.general import GeneralProver
from batchline.scheduling.bounds.line.prover import LineProver
from batchline.scheduling.bounds.line.scope import is_one_line
from batchline.scheduling.intervals.search import IntervalSearch
from batchline.scheduling.prepare.allowance import forced_extra_runs, runs_left_for
from batchline.scheduling.prepare.workload import workload_of
from batchline.scheduling.proofs import Level
from batchline.scheduling.retiming.retimer import Retimer
from batchline.scheduling.search import Search
from batchline.scheduling.thesis.attempts import Attempts
from batchline.scheduling.thesis.methods import ExactGridProver, on_grids
from batchline.solver.budget import Budget

BLOCKS, LINES, SEARCH = "blocks", "lines", "search"

_FEW_RUNS = 16
_GRID_RUNS = 40
_OPENING_SECONDS = 1.5
_FIRST_PROVING_SECONDS = 0.25
_MODEL_SECONDS = 6.0
_GROWTH = 3
_PROVING_SHARE = 0.4
"""Of the second core's time, on a plant too large for the search to stall."""
_LEAST_PATIENCE_SECONDS = 2.0
_PATIENCE_A_PAIR_SECONDS = 0.02
_FRUITLESS_WINDOWS = 25
_STEADYING_SECONDS = 0.6
_CLOSING_CHECKS = 5
"""The time of so many is kept back, to verify the last offers and to describe the result."""


class Engine:
    def __init__(self, search: Search) -> None:
        self._search, self._workload = search, workload_of(search.problem)
        self._retimer = Retimer(search)
        self.general = GeneralProver(self._workload, self._retimer)
        self._line = (
            LineProver(self._workload, self._retimer) if is_one_line(self._workload) else None
        )
        self._is_one_stage = suits_assignment(self._workload)
        self._intervals = IntervalSearch(self._workload, self._retimer, search.options.seed)
        self._annealer: Annealer | None = None
        self._is_annealing = True

    @property
    def name(self) -> str:
        """After the provers that suit the plant."""
        return BLOCKS if self._line else LINES if self._is_one_stage else SEARCH

    @cached_property
    def attempts(self) -> Attempts:
        return Attempts(self._retimer, self.general)

    def run(self) -> None:
        search = self._search
        if self._line and not search.finished:
            self._line.start(search.budget.share(0.3, at_most=_OPENING_SECONDS))
        # However short the time, a list is decoded rather than leave the plant idle.
        is_short = search.open_level is Level.SHORTFALL
        if search.best is None or (self._workload.ways and (is_short or not search.finished)):
            self.anneal_briefly()
        search.is_opening = False
        if not (self._workload.by_makespan or self._is_one_stage or search.finished):
            self._size_for_value()
        if not search.finished:
            (self._side_by_side if search.budget.threads > 1 else self._in_turn)(self._budget())
        self.close()

    def anneal_briefly(self) -> None:
        """A first schedule, and as many rounds as pass in a moment."""
        search = self._search
        if self._annealer is None and not search.is_good_enough:
            self._annealer = self._new_annealer(0)
        if self._annealer and not search.finished:
            self._annealer.advance(self._budget())

    def anneal(self, budget: Budget) -> None:
        self.anneal_briefly()
        while self._annealer and not (
            self._annealer.has_stalled or budget.spent or self._search.finished
        ):
            self._annealer.advance(budget)

    def close(self) -> None:
        search, general = self._search, self.general
        if search.best and search.best.movement_h > 1e-3 and not search.budget.spent:
            self._steady(self._budget().share(at_most=_STEADYING_SECONDS))
        elif self._may_split_less and not search.budget.spent:
            self._annealer = self._annealer or self._new_annealer(0)
            if self._annealer:
                self._annealer.merge_runs(self._budget().share(at_most=_STEADYING_SECONDS))
        if self._is_one_stage and self._workload.by_makespan and search.best and not search.bound:
            self._assignment.bound_by_arithmetic()
        if search.best and search.best.shortfall and search.bound is None:
            general.bound_objective(Budget(0.2))
        if search.best is None and general.obstacle:
            search.note(f"{general.obstacle}, and no work was found that mends that")
        if self._annealer and self._annealer.has_stalled and not search.finished:
            search.note("the search ended once it had stopped improving")

    @property
    def _may_split_less(self) -> bool:
        """Where extra runs only break ties, a proof says nothing of them."""
        search, best = self._search, self._search.best
        if best is None or search.ranks_extra_runs or not self._workload.by_makespan:
            return False
        return search.is_good_enough and best.extra_runs > forced_extra_runs(self._workload) and any(
            runs_left_for(self._workload, product) > 1 for product in self._workload.makers
        )

    def _budget(self) -> Budget:
        budget = self._search.budget.share(0.98)
        closing = 0.02 + _CLOSING_CHECKS * self._search.check_seconds
        return replace(budget, seconds=max(budget.seconds / 2, budget.seconds - closing))

    @cached_property
    def _tables(self) -> Tables:
        return Tables(self._workload)

    def _new_annealer(self, number: int) -> Annealer | None:
        compiled_search()
        try:
            annealer = Annealer(self._tables, self._retimer, self._search.options.seed * 2 + number)
        except TooLargeError as error:
            self._search.note(f"the plant is too large to search: {error}")
            return None
        annealer.start(self._search.budget.share(0.03 if number == 0 else 0.0))
        return annealer

    def _seed_from_totals(self) -> None:
        """Where orders alone do not say what to make: for profit, co-products and recycles."""
        capacity, search = self.general.capacity, self._search
        if (
            self._annealer
            and capacity
            and not (self._workload.by_makespan and search.open_level is not Level.SHORTFALL)
        ):
            self._annealer.start_from_totals(capacity.totals)

    def _size_for_value(self) -> None:
        """Grids and event points choose sizes better than annealing does."""
        self.general.advance(self._search.budget.share(0.1, at_most=1.0))
        self._seed_from_totals()
        self.anneal_briefly()
        if not self._search.finished:
            on_grids(self.attempts, with_event_points=True)

    @cached_property
    def _provers(self) -> list[Callable[[Budget], bool]]:
        provers: list[Callable[[Budget], bool]] = [self._line.advance] if self._line else []
        if self._is_one_stage:
            provers.append(self._assign)
        provers.append(self._order_runs)
        if self._workload.by_makespan:
            provers.append(self._search_grid)
        return provers

    @cached_property
    def _assignment(self) -> AssignmentProver:
        return AssignmentProver(self._workload, self._retimer)

    def _assign(self, budget: Budget) -> bool:
        """On one line the block model is the better bound, and only the exact timing adds to it."""
        if not self._line and self._size <= _GRID_RUNS:
            # Its models start again at each turn, so short turns would only waste time.
            budget = max(budget, self._budget().share(0.6, _MODEL_SECONDS), key=lambda b: b.seconds)
        if not self._line or self._size <= _FEW_RUNS:
            return self._assignment.advance(budget)
        self._assignment.bound_by_arithmetic()
        return False

    def _order_runs(self, budget: Budget) -> bool:
        is_worthwhile = self._size <= _FEW_RUNS or not (self._line or self._is_one_stage)
        return is_worthwhile and self._intervals.may_prove and self._intervals.advance(budget)

    @cached_property
    def _grid(self) -> ExactGridProver:
        return ExactGridProver(self.attempts)

    def _search_grid(self, budget: Budget) -> bool:
        is_worthwhile = self._size <= _GRID_RUNS and not (
            self._size > _FEW_RUNS and self._intervals.may_prove
        )
        return is_worthwhile and self._grid.advance(budget)

    @property
    def _size(self) -> int:
        return self._annealer.size if self._annealer else 0

    def _prove(self, budget: Budget, seconds: float) -> bool:
        """Give each prover a turn. False if none has anything left to do."""
        search, has_work = self._search, False
        self.general.bound_lateness()
        needs_totals = (
            not (self._line or self._is_one_stage) or search.open_level is Level.SHORTFALL
        )
        for advance in [self.general.advance] * needs_totals + self._provers:
            if not (search.finished or budget.spent):
                has_work |= advance(replace(budget.share(0.8, at_most=seconds), threads=1))
        return has_work

    def _is_patient(self) -> bool:
        """Whether the provers may go on, though the search has stalled."""
        patience = max(_LEAST_PATIENCE_SECONDS, _PATIENCE_A_PAIR_SECONDS * self._size**2)
        return self._search.budget.elapsed < self._search.progressed_at + patience

    def _in_turn(self, budget: Budget) -> None:
        search, seconds, has_work = self._search, _FIRST_PROVING_SECONDS, True
        proving = budget.seconds * _PROVING_SHARE
        while not (budget.spent or search.finished):
            has_stalled = self._annealer is None or self._annealer.has_stalled
            if has_stalled and not (has_work and self._is_patient()):
                return
            if has_stalled or proving > 0:
                began = budget.elapsed
                has_work = self._prove(budget, seconds if has_stalled else min(seconds, proving))
                seconds, proving = (
                    min(seconds * _GROWTH, self._longest_turn),
                    proving - (budget.elapsed - began),
                )
                self._seed_from_totals()
            if not has_stalled and not search.finished:
                self._improve(self._annealer, self._intervals, budget)

    @property
    def _longest_turn(self) -> float:
        return max(_LEAST_PATIENCE_SECONDS, _PATIENCE_A_PAIR_SECONDS * self._size**2)

    def _side_by_side(self, budget: Budget) -> None:
        with ThreadPoolExecutor(1) as pool:
            second = pool.submit(self._second_core, budget)
            try:
                intervals, seeded = (
                    IntervalSearch(self._workload, self._retimer, self._search.options.seed + 1),
                    None,
                )
                while self._annealer and not (
                    self._annealer.has_stalled
                    or budget.spent
                    or self._search.finished
                    or second.done()
                ):
                    if seeded is not self.general.capacity:
                        seeded = self.general.capacity
                        self._seed_from_totals()
                    self._improve(self._annealer, intervals, budget)
            except BaseException:
                self._search.is_stopped = True
                raise
            finally:
                self._is_annealing = False
            second.result()

    def _second_core(self, budget: Budget) -> None:
        search, seconds, annealer = self._search, _FIRST_PROVING_SECONDS, None
        proving = budget.seconds * _PROVING_SHARE
        while not (budget.spent or search.finished):
            was_annealing, has_work = self._is_annealing, False
            if proving > 0 or not was_annealing:
                began = budget.elapsed
                has_work = self._prove(budget, min(seconds, proving) if was_annealing else seconds)
                proving -= budget.elapsed - began
                seconds = min(seconds * (_GROWTH if has_work else 1), self._longest_turn)
            if not was_annealing and not (has_work and self._is_patient()):
                return
            if was_annealing and not has_work:
                annealer = annealer or self._new_annealer(1)
                self._improve(annealer, self._intervals, budget)

    def _improve(
        self, annealer: Annealer | None, intervals: IntervalSearch, budget: Budget
    ) -> None:
        """A round of annealing. Where runs wait for vessels, windows of the interval model do more."""
        search = self._search
        if annealer:
            annealer.advance(budget.share(0.15) if self._prefers_windows else budget)
        fruitless = 0
        while (
            self._prefers_windows
            and annealer
            and annealer.round_seconds > 0.05
            and fruitless < _FRUITLESS_WINDOWS
        ):
            if budget.spent or search.finished:
                return
            fruitless = 0 if intervals.improve(budget) else fruitless + 1

    @property
    def _prefers_windows(self) -> bool:
        return self._workload.has_rigid_links and self._size > _FEW_RUNS and self._intervals.suits

    def _steady(self, budget: Budget) -> None:
        search = self._search
        is_settled = bool(self._line and self._line.steady(budget.share(0.5)))
        if not is_settled or self._size:
            self._annealer = self._annealer or self._new_annealer(0)
            if self._annealer:
                self._annealer.steady(budget)
        if search.best:
            self._retimer.polish(search.best.activities)
