"""Settles one aim: bounds each number of cleans, ever more exactly, until none can do better."""

from dataclasses import dataclass
from math import inf

from batchline.plant.activity import Kind
from batchline.scheduling.bounds.assignment.assignment import Assignment
from batchline.scheduling.bounds.assignment.goal import Aim, Goal
from batchline.scheduling.bounds.assignment.hall import Hall
from batchline.scheduling.bounds.assignment.merged import MergedBlocks
from batchline.scheduling.bounds.assignment.production import every_place
from batchline.scheduling.bounds.assignment.relaxation import Relaxation
from batchline.scheduling.bounds.assignment.sizes import (
    assignment_is_small,
    slot_counts,
    timing_is_small,
    timing_is_tiny,
)
from batchline.scheduling.bounds.assignment.timing import Timing
from batchline.scheduling.proofs import Level, Limits
from batchline.scheduling.retiming.retimer import Retimer
from batchline.solver.budget import Budget
from batchline.solver.mip import Outcome

_STEP = {Aim.SHORTFALL: 4e-4, Aim.LATENESS: 4e-4, Aim.OBJECTIVE: 4e-5}
"""A gain that is smaller is not looked for, and does not stand in the way of a proof."""

_SECONDS_PER_LOT = 0.01
"""With less time left than this, a large plant's model takes more than it gives."""
_ROUGH_GAP = 2e-3


@dataclass
class _Case:
    """The schedules with one number of cleans."""

    cleans: int
    bound: float
    level: int = 0
    """0 until its assignment model is solved, 1 until its timed model is, and then 2."""
    tries: int = 0


class AimProver:
    def __init__(self, hall: Hall, retimer: Retimer, goal: Goal) -> None:
        """The goal holds the limits on the aims that come before this one."""
        self._hall, self._search, self._retimer = hall, retimer.search, retimer
        self._limits, self._aim = goal, goal.aim
        self._cases: list[_Case] = []
        sure = {Aim.SHORTFALL: hall.sure_shortfall, Aim.LATENESS: hall.sure_lateness_h}
        self._beyond = sure.get(goal.aim, -inf)
        """The bound for more cleans than any case has."""
        self.has_begun = self._merged_roughly = self._merged_whole = False

    @property
    def settled(self) -> bool:
        return self._bound >= self._target

    def bound_roughly(self, budget: Budget) -> None:
        self._merged_roughly = True
        if not self.settled:
            self._bound_beyond(budget, whole=False)
        self.publish()

    @property
    def has_work(self) -> bool:
        rough = self._beyond < self._target and not self._merged_whole
        return rough or any(map(self._is_open, self._cases))

    def step(self, budget: Budget) -> None:
        """Solve the model that promises most."""
        cases, self.has_begun = [case for case in self._cases if self._is_open(case)], True
        # A large plant's model gives nothing if it is cut short, so it may outlast the turn.
        whole = self._search.budget
        if not self._merged_roughly and (self._is_small or self._has_time_for_large(whole)):
            self.bound_roughly((budget if self._is_small else whole).share(0.3))
        elif self._may_add_case(min((case.tries for case in cases), default=inf)):
            self._cases.append(_Case(self._next_cleans, self._beyond))
            self._bound_beyond(budget.share(0.1), whole=False)
        elif cases:
            self._work_on(min(cases, key=lambda case: (case.tries, case.bound)), budget)
        else:
            self._search.note("the plant is too large to assign every run to a block exactly")
            self._merged_whole = True
            if self._aim is Aim.OBJECTIVE and self._has_time_for_large(whole):
                self._bound_beyond(whole.share(0.1), whole=True)
        self.publish()

    @property
    def _next_cleans(self) -> int:
        return self._hall.least_cleans + len(self._cases)

    @property
    def _incumbent(self) -> float:
        """The figure to beat: none if any schedule within the limits would beat the best."""
        best, search = self._search.best, self._search
        has_more_runs = (
            best and search.ranks_extra_runs and best.extra_runs > self._hall.allowance.extra_runs
        )
        return inf if has_more_runs else self._aim.of(self._hall, best)

    @property
    def _target(self) -> float:
        """A bound this high settles the aim."""
        return self._incumbent - 2 * _STEP[self._aim]

    @property
    def _bound(self) -> float:
        return min([self._beyond, *(case.bound for case in self._cases)])

    def _goal(self) -> Goal:
        return self._limits.no_worse_than(self._incumbent - _STEP[self._aim])

    def _is_open(self, case: _Case) -> bool:
        return case.bound < self._target and case.level < 2

    def _may_add_case(self, tries: float) -> bool:
        """Cases up to the best schedule's cleans come first, and then one more for each round."""
        if self._beyond >= self._target:
            return False
        fits = assignment_is_small(self._hall, self._next_cleans + 1)
        return self._is_small and fits and self._next_cleans <= self._usual_cleans + tries

    @property
    def _usual_cleans(self) -> int:
        best = self._search.best
        cleans = sum(work.kind is Kind.CLEAN for work in best.activities) if best else 0
        return max(cleans, self._hall.least_cleans)

    @property
    def _is_small(self) -> bool:
        return assignment_is_small(self._hall, self._usual_cleans + 1)

    def _has_time_for_large(self, budget: Budget) -> bool:
        return budget.remaining > _SECONDS_PER_LOT * len(self._hall.lots)

    def _bound_beyond(self, budget: Budget, whole: bool) -> None:
        if self._next_cleans > self._hall.most_cleans:
            self._beyond = inf
        elif not budget.spent:
            gap = 0.0 if self._is_small else _ROUGH_GAP
            merged = MergedBlocks(self._hall, self._goal(), self._next_cleans, whole)
            self._beyond = max(self._beyond, self._solve(merged, budget, gap)[1])

    def _work_on(self, case: _Case, budget: Budget) -> None:
        hall, case.tries = self._hall, case.tries + 1
        places = every_place(hall, case.cleans + 1)
        counts = slot_counts(hall, case.cleans, places)
        if case.level == 0 and hall.has_moments and timing_is_tiny(counts):
            case.level = 1
        if case.level == 1 and not timing_is_small(counts, places):
            self._search.note("the plant is too large for the exact timing of every run")
            case.level = 2
            return
        alone = sum(map(self._is_open, self._cases)) == 1 and self._beyond >= self._target
        share = 0.85 if alone else min(0.85, 0.45 + 0.15 * case.tries)
        assignment = Assignment(hall, self._goal(), case.cleans, places)
        timing = Timing(assignment, counts) if case.level else None
        outcome, bound = self._solve(assignment, budget.share(share))
        if not timing or all(count == lot.runs for lot, count in counts.items()):
            case.bound = max(case.bound, bound)
        else:
            self._search.note("the exact model allowed each task only a few runs in each block")
        if outcome.values and timing:
            self._retimer.offer_or_suggest(timing.draft(outcome))
        elif outcome.values:
            self._realise(assignment, outcome, budget)
        if outcome.optimal or outcome.infeasible:
            case.level, case.tries = case.level + 1, 1

    def _realise(self, assignment: Assignment, outcome: Outcome, budget: Budget) -> None:
        """Time the assignment's runs: as they stand, or failing that by the exact model."""
        self._retimer.offer_or_suggest(assignment.draft(outcome))
        places = assignment.places(outcome)
        counts = slot_counts(self._hall, inf, places)
        if outcome.objective < self._target and timing_is_small(counts, places):
            narrow = Assignment(self._hall, self._goal(), assignment.blocks[-1], places)
            timing = Timing(narrow, counts)
            # Timing the best assignment often ends the search, and is far quicker than timing all.
            timed, _ = self._solve(narrow, budget.share(0.6 if outcome.optimal else 0.2))
            if timed.values:
                self._retimer.offer_or_suggest(timing.draft(timed))

    def _solve(
        self, relaxation: Relaxation, budget: Budget, gap: float = 0.0
    ) -> tuple[Outcome, float]:
        """The outcome, and the bound that it gives: what it left out is no better than the best."""
        cut_off, options = relaxation.goal.cut_off, self._search.options
        if self._aim is Aim.OBJECTIVE:
            gap = max(gap, options.target_gap / 2)
        outcome = relaxation.solve(budget.remaining, options.seed, gap)
        return outcome, cut_off if outcome.infeasible else min(cut_off, outcome.bound)

    def publish(self) -> None:
        """Tell the search what is proven so far."""
        search, hall, allowance = self._search, self._hall, self._hall.allowance
        bound = self._incumbent if self.settled else self._bound
        shortfall = min(
            self._limits.shortfall,
            hall.sure_shortfall if allowance.in_full and hall.makes_to_order else inf,
        )
        among = Limits(
            shortfall, self._limits.lateness_h, allowance.extra_runs if hall.makes_to_order else inf
        )
        if bound == inf and among == Limits():
            search.prove_infeasible("the fixed work and the maintenance cannot all obey the rules")
        elif bound == inf:
            if among.extra_runs < inf:
                search.prove(Level.EXTRA_RUNS, among.extra_runs + 1, among)
        elif self._aim is Aim.SHORTFALL:
            search.prove(Level.SHORTFALL, bound - _STEP[self._aim], among)
        else:
            search.prove(Level.LATENESS if self._aim is Aim.LATENESS else Level.COST, bound, among)
