"""Chooses the provers that suit a plant, and gives each its turn."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from batchline.plant.activity import Kind
from batchline.scheduling.bounds.assignment.prover import AssignmentProver
from batchline.scheduling.bounds.assignment.scope import suits_assignment
from batchline.scheduling.bounds.general import GeneralProver
from batchline.scheduling.bounds.line.prover import LineProver
from batchline.scheduling.bounds.line.scope import is_one_line
from batchline.scheduling.intervals.search import IntervalSearch
from batchline.scheduling.prepare.workload import Workload
from batchline.scheduling.proofs import Level
from batchline.scheduling.retiming.retimer import Retimer
from batchline.scheduling.thesis.attempts import Attempts
from batchline.scheduling.thesis.methods import ExactGridProver
from batchline.solver.budget import Budget

BLOCKS, LINES, SEARCH = "blocks", "lines", "search"
FEW_RUNS = 16
"""Up to so many, the exact models are worth a try whatever else suits the plant."""

_SOME_RUNS = 40
_MODEL_SECONDS = 6.0
_LAST_BOUND_SECONDS = 0.2

_Turn = Callable[[Budget], bool]
"""False if the prover has nothing left to do."""


class Provers:
    def __init__(self, workload: Workload, retimer: Retimer) -> None:
        self._workload, self._retimer, self._search = workload, retimer, retimer.search
        self.general = GeneralProver(workload, retimer)
        self.line = LineProver(workload, retimer) if is_one_line(workload) else None
        self.can_assign = suits_assignment(workload)
        self._intervals = IntervalSearch(workload, retimer, self._search.options.seed)

    @property
    def name(self) -> str:
        """The formulation to report for `auto`."""
        return BLOCKS if self.line else LINES if self.can_assign else SEARCH

    @cached_property
    def attempts(self) -> Attempts:
        return Attempts(self._retimer, self.general)

    def advance(self, budget: Budget, seconds: float) -> bool:
        """Give each a turn of so many seconds. False if none has anything left to do."""
        search, has_work = self._search, False
        self.general.bound_lateness()
        needs_totals = not (self.line or self.can_assign) or search.open_level is Level.SHORTFALL
        turns: list[_Turn] = [self.general.advance] if needs_totals else []
        turns += [self.line.advance] if self.line else []
        for turn in (*turns, self._assign, self._order_runs, self._search_grid):
            if not (search.finished or budget.spent):
                share = budget.share(0.8, at_most=min(seconds, search.seconds_to_stall))
                has_work |= turn(replace(share, threads=1))
        return has_work

    def close(self) -> None:
        """However short the time was, a schedule gets a bound and its absence a reason."""
        search, general = self._search, self.general
        if self.can_assign and self._workload.makes_to_order and search.best and not search.bound:
            self._assignment.bound_by_arithmetic()
        if search.best and search.best.shortfall and search.bound is None:
            general.bound_objective(Budget(_LAST_BOUND_SECONDS))
        if search.best is None and general.obstacle:
            search.note(f"{general.obstacle}, and no work was found that mends that")

    @property
    def _runs(self) -> int:
        best = self._search.best
        return sum(w.kind is Kind.RUN and not w.started for w in best.activities) if best else 0

    @cached_property
    def _assignment(self) -> AssignmentProver:
        return AssignmentProver(self._workload, self._retimer)

    @cached_property
    def _grid(self) -> ExactGridProver:
        return ExactGridProver(self.attempts)

    def _assign(self, budget: Budget) -> bool:
        if not self.can_assign:
            return False
        if self.line and self._runs > FEW_RUNS:
            # The block model is the better bound, and only the exact timing would add to it.
            self._assignment.bound_by_arithmetic()
            return False
        if not self.line and self._runs <= _SOME_RUNS:
            # Its models start again at each turn, so short turns would only waste time.
            seconds = min(_MODEL_SECONDS, self._search.seconds_to_stall)
            longer = self._search.budget.share(0.6, at_most=seconds)
            budget = max(budget, longer, key=lambda each: each.seconds)
        return self._assignment.advance(budget)

    def _order_runs(self, budget: Budget) -> bool:
        is_worthwhile = self._runs <= FEW_RUNS or not (self.line or self.can_assign)
        return is_worthwhile and self._intervals.may_prove and self._intervals.advance(budget)

    def _search_grid(self, budget: Budget) -> bool:
        runs = self._runs
        if not self._workload.makes_to_order or self._workload.features or runs > _SOME_RUNS:
            return False
        return (runs <= FEW_RUNS or not self._intervals.may_prove) and self._grid.advance(budget)
