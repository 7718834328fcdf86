"""What every method reports to. It keeps the best verified schedule and what is proven."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from math import inf, isnan

from batchline.plant.activity import Activity
from batchline.plant.schedule_problem import Objective, ScheduleProblem, Splitting
from batchline.scheduling.proofs import (
    Level,
    Limits,
    MakespanProofs,
    PriorityProofs,
    Proofs,
    Standing,
)
from batchline.solver.budget import Budget, Options
from batchline.solver.status import (
    UNMET_TOLERANCE,
    Status,
    Summary,
    compare_unmet,
    indistinguishable,
    relative_gap,
)
from batchline.verifier.appraisal import Appraisal, appraisal_of
from batchline.verifier.schedule import violations_of
from batchline.verifier.timeline import Timeline
from batchline.verifier.violation import Violation

_NOTABLE = 1e-3
"""The share by which a bound must rise to count as progress."""
_DOUBTS = {
    Level.SHORTFALL: "a schedule with less shortfall or lateness has not been ruled out",
    Level.LATENESS: "a schedule with less shortfall or lateness has not been ruled out",
    Level.EXTRA_RUNS: "a schedule that splits fewer orders has not been ruled out",
}


class Search:
    """Its problem is valid and opens at hour zero. Safe to use from several threads."""

    def __init__(
        self,
        problem: ScheduleProblem,
        budget: Budget,
        options: Options | None = None,
        on_progress: Callable[["Search"], None] = lambda _: None,
    ) -> None:
        self.problem = problem
        self.budget = budget
        self.options = options or Options()
        self.formulation = self.options.formulation
        """The name to report: a method that runs several sets it to the one that decided."""
        self.best: Appraisal | None = None
        self.progressed_at = self.improved_at = 0.0
        """When, in the budget's time, a bound or the schedule last gained, and the schedule."""
        self.check_seconds = 0.0
        """What verifying the last schedule took."""
        self.rejections: list[Violation] = []
        """Why the last invalid offer was refused."""
        self.is_opening = True
        """No search has run yet, so the best schedule says little of what is possible."""
        self.stalls_from = inf
        """When the stall limit began to count."""
        self.is_stopped = False
        """Tells every method to return."""
        self.ranks_extra_runs = problem.splitting is Splitting.WHEN_NEEDED
        self._on_progress = on_progress
        self._lock = threading.RLock()
        self._proofs = Proofs()
        self._least: Standing = (0.0, 0.0, 0.0, -inf)
        self._rivals = Limits()
        self._ranks = PriorityProofs()
        self._makespans = MakespanProofs()
        self._infeasible = False
        self._notes: dict[str, None] = {}

    def offer(self, activities: Iterable[Activity], is_trimmed: bool = False) -> Appraisal | None:
        """Verify a schedule and keep it if it is the best. Returns None if it breaks a rule.

        Give the new runs, cleans and maintenance; the fixed work may be among them or left out.
        Changeovers with a crew are work too. The others, and downtime, are added later.
        One that is the best with some work taken out is not charged for its movement.
        """
        began = self.budget.elapsed
        new = (offered for offered in activities if not self.problem.fixed_as(offered))
        timeline = Timeline(self.problem, (*self.problem.fixed, *new))
        if violations := violations_of(timeline):
            self.rejections = violations
            return None
        appraisal = appraisal_of(timeline)
        with self._lock:
            self.check_seconds = self.budget.elapsed - began
            self._proofs.drop_disproved(self.standing(appraisal))
            rival = self.best
            if rival and is_trimmed:
                rival = replace(rival, movement_h=appraisal.movement_h)
            order = -1 if rival is None else self._compare(appraisal, rival)
            if order < 0:
                self.progressed_at = self.improved_at = self.budget.elapsed
            if order < 0 or (
                order == 0 and rival and (is_trimmed or _wins_the_tie(appraisal, rival))
            ):
                self.best = appraisal
                self._on_progress(self)
            self._conclude()
        return appraisal

    def standing(self, appraisal: Appraisal) -> Standing:
        cost = self.problem.objective.sign * appraisal.objective
        return appraisal.shortfall, appraisal.lateness_h, appraisal.extra_runs, cost

    def prove(self, level: Level, value: float, among: Limits | None = None) -> None:
        """No schedule within the limits has less at this level. Infinity says there is none."""
        if value == -inf or isnan(value):
            return
        with self._lock:
            before = self._least
            self._proofs.add(level, value, among or Limits())
            if self.best:
                self._proofs.drop_disproved(self.standing(self.best))
            self._conclude()
            if any(
                new > old + _NOTABLE * abs(new)
                for new, old in zip(self._least, before, strict=True)
            ):
                self.progressed_at = self.budget.elapsed
            if self._least != before:
                self._on_progress(self)

    def prove_priority(self, place: int, value: float, of: Appraisal) -> None:
        """No schedule that equals this one in `by_priority` up to that place has less there."""
        with self._lock:
            self._ranks.add(of.by_priority[:place], value)
            self._conclude()

    def prove_makespan(self, hours: float, among: Limits, most_cost: float = inf) -> None:
        """For an objective whose ties the makespan breaks."""
        with self._lock:
            self._makespans.add(hours, among, most_cost)

    @property
    def open_priority(self) -> int | None:
        """The first place in `by_priority` at which the best schedule is not proven."""
        return self._ranks.first_open(self.best.by_priority) if self.best else 0

    @property
    def _may_serve_priorities_better(self) -> bool:
        """Bounds on totals say nothing of a schedule that gives up more to gain higher up."""
        place = self.open_priority
        return place is not None and place < 2 * len(self.problem.priorities) - 2

    @property
    def is_tie_open(self) -> bool:
        best = self.best
        if best is None or self.problem.objective is not Objective.CHANGEOVERS:
            return False
        least_h = self._makespans.least(self._rivals, best.objective)
        return least_h < best.makespan_h and not indistinguishable(best.makespan_h, least_h)

    def prove_infeasible(self, reason: str) -> None:
        """No schedule obeys the hard rules, whatever is left short."""
        self._infeasible = True
        self.note(reason)

    def note(self, text: str) -> None:
        """Name a restriction of the search. It is reported unless the result is proven optimal."""
        self._notes[text] = None

    def least(self, level: Level) -> float:
        """The bound that holds for the schedules that rank as high as the best."""
        return self._least[level]

    @property
    def rivals(self) -> Limits:
        """A bound among these schedules is one that counts."""
        return self._rivals

    @property
    def open_level(self) -> Level | None:
        """The first at which the best schedule is not proven."""
        with self._lock:
            if self.best is None:
                return Level.SHORTFALL
            if self._may_serve_priorities_better:
                return Level((self.open_priority or 0) % 2)
            standing = self.standing(self.best)
            for level in (Level.SHORTFALL, Level.LATENESS, Level.EXTRA_RUNS):
                is_ranked = self.ranks_extra_runs or level is not Level.EXTRA_RUNS
                if is_ranked and standing[level] > self._least[level] + UNMET_TOLERANCE:
                    return level
            bound = self.bound
            is_met = bound is not None and indistinguishable(self.best.objective, bound)
            return None if is_met and not self.is_tie_open else Level.COST

    @property
    def bound(self) -> float | None:
        with self._lock:
            if self.best is None or self._least[Level.COST] == -inf:
                return None
            return self.problem.objective.sign * min(
                self._least[Level.COST], self.standing(self.best)[Level.COST]
            )

    @property
    def unmet_is_least(self) -> bool:
        return self.open_level not in (Level.SHORTFALL, Level.LATENESS)

    @property
    def proven(self) -> bool:
        return self.open_level is None

    @property
    def seconds_to_stall(self) -> float:
        if self.best is None:
            return inf
        since = max(self.stalls_from, self.improved_at)
        return since + self.options.stall_seconds - self.budget.elapsed

    @property
    def is_good_enough(self) -> bool:
        """Nothing is possible, or the answer is as good as was asked."""
        with self._lock:
            level, bound = self.open_level, self.bound
            if self._infeasible or level is None or self.seconds_to_stall <= 0:
                return True
            if level is not Level.COST or self.best is None or bound is None:
                return False
            target_gap = self.options.target_gap
            return bool(target_gap) and relative_gap(self.best.objective, bound) <= target_gap

    @property
    def finished(self) -> bool:
        return self.is_stopped or self.budget.spent or self.is_good_enough

    def snapshot(self) -> tuple[Summary, Appraisal | None]:
        """The summary and the schedule that it describes."""
        with self._lock:
            return self.summary(), self.best

    def summary(self) -> Summary:
        with self._lock:
            notes, best, level = list(self._notes), self.best, self.open_level
            if best is None:
                status = Status.INFEASIBLE if self._infeasible else Status.NO_SOLUTION
                return Summary(status, self.formulation, self.budget.elapsed, notes=tuple(notes))
            if level is not None and level in _DOUBTS:
                notes.append(_DOUBTS[level])
            elif self.is_tie_open:
                notes.append("a schedule with as few changeovers that ends sooner is not ruled out")
            least = [min(own, bound) for own, bound in zip(best.unmet, self._least, strict=False)]
            pairs = list(zip(best.unmet, least, strict=True))
            if self._may_serve_priorities_better and (place := self.open_priority) is not None:
                pairs.append((best.by_priority[place], self._ranks.least(best.by_priority[:place])))
            return Summary(
                Status.OPTIMAL if level is None else Status.FEASIBLE,
                self.formulation,
                self.budget.elapsed,
                best.objective,
                self.bound,
                () if level is None else tuple(notes),
                least[0] * self.problem.least_short_cost,
                least[1],
                max([0.0, *(1 - low / own for own, low in pairs if own > low + UNMET_TOLERANCE)]),
            )

    def _conclude(self) -> None:
        is_settled = len(self.problem.priorities) > 1 and self.open_priority is None
        if self.best and is_settled:
            self._rivals = Limits(*self.standing(self.best)[:3])
        elif self.best:
            self._rivals = self._proofs.rivals(self.standing(self.best))
        if not self.ranks_extra_runs:
            self._rivals = self._rivals._replace(extra_runs=inf)
        shortfall, lateness_h, extra_runs, cost = (
            self._proofs.least(level, self._rivals) for level in Level
        )
        if self.best and is_settled:
            shortfall, lateness_h = self.best.unmet
        self._least = shortfall, lateness_h, extra_runs, cost

    def _compare(self, new: Appraisal, old: Appraisal) -> int:
        if order := compare_unmet(new.by_priority, old.by_priority):
            return order
        if self.ranks_extra_runs and new.extra_runs != old.extra_runs:
            return new.extra_runs - old.extra_runs
        sign, weight = self.problem.objective.sign, self.problem.stability_weight
        new_cost, old_cost = (sign * a.objective + weight * a.movement_h for a in (new, old))
        if (
            indistinguishable(new_cost, old_cost)
            and self.problem.objective is Objective.CHANGEOVERS
        ):
            new_cost, old_cost = new.makespan_h, old.makespan_h
        if indistinguishable(new_cost, old_cost):
            return 0
        return -1 if new_cost < old_cost else 1


def _wins_the_tie(new: Appraisal, old: Appraisal) -> bool:
    if not indistinguishable(new.movement_h, old.movement_h):
        return new.movement_h < old.movement_h
    # The third keeps a rounding's worth of shortfall out of the result.
    new_key, old_key = (
        (a.extra_runs, len(a.activities), a.shortfall > 0, round(a.throughput, 3))
        for a in (new, old)
    )
    return new_key < old_key
