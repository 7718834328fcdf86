"""The proofs that hold for any plant: counts of runs, totals, and lateness."""

from math import inf

from batchline.plant.schedule_problem import Objective
from batchline.scheduling.bounds.capacity import Capacity, NoScheduleError, capacity_of
from batchline.scheduling.bounds.lateness import least_end_h, least_lateness_h
from batchline.scheduling.bounds.line_hours import least_busy_end_h
from batchline.scheduling.bounds.overflow import unavoidable_overflow
from batchline.scheduling.prepare.allowance import forced_extra_runs, sure_shortfall
from batchline.scheduling.prepare.workload import Workload
from batchline.scheduling.proofs import Level, Limits
from batchline.scheduling.retiming.retimer import Retimer
from batchline.solver.budget import Budget
from batchline.solver.status import UNMET_TOLERANCE


class GeneralProver:
    def __init__(self, workload: Workload, retimer: Retimer) -> None:
        """Offers the schedule with no new work, and proves what takes no model."""
        self._workload, self._retimer, self._search = workload, retimer, retimer.search
        self.capacity: Capacity | None = None
        self.obstacle = self._offer_idle_plant()
        """What is wrong with starting no new runs, if anything."""
        self._sure_shortfall = sure_shortfall(workload)
        self._has_bounded_lateness, self._tried_seconds = False, 0.0
        self._places: set[int] = set()
        """Those in `by_priority` that have been bounded."""
        self._shortfalls_bounded: set[float] = set()
        search = self._search
        search.prove(Level.SHORTFALL, self._sure_shortfall)
        search.prove(Level.EXTRA_RUNS, forced_extra_runs(workload), Limits(self._sure_shortfall))
        if workload.makes_to_order:
            self._prove_makespan(workload.fixed_makespan_h, Limits())
            self._prove_makespan(least_end_h(workload), Limits(0.0))
            if workload.features or not workload.plant.is_one_stage:
                self._prove_makespan(least_busy_end_h(workload), Limits(0.0))
        if workload.problem.objective is Objective.CHANGEOVERS:
            search.prove(Level.COST, 0.0)
        if self.obstacle and (overflow := unavoidable_overflow(workload.problem)):
            self.obstacle = ""
            search.prove_infeasible(overflow)

    def bound_lateness(self) -> None:
        best = self._search.best
        if best and best.lateness_h and not self._has_bounded_lateness:
            self._has_bounded_lateness = True
            self._search.prove(
                Level.LATENESS,
                least_lateness_h(self._retimer.network, self._search.budget.share(0.05)),
                Limits(self._sure_shortfall),
            )
        priorities, place = self._workload.problem.priorities, self._search.open_priority
        is_for_lateness = best and place and place % 2 and not best.by_priority[place - 1]
        if best and place and is_for_lateness and len(priorities) > 1 and place not in self._places:
            self._places.add(place)
            budget = self._search.budget.share(0.02)
            least_h = least_lateness_h(self._retimer.network, budget, best.by_priority[: place - 1])
            self._search.prove_priority(place, least_h, best)

    def _prove_makespan(self, hours: float, among: Limits) -> None:
        if self._workload.problem.objective is Objective.MAKESPAN:
            self._search.prove(Level.COST, hours, among)
        else:
            self._search.prove_makespan(hours, among)

    def advance(self, budget: Budget) -> bool:
        """The capacity model: for the least shortfall, and then for that of the best schedule."""
        search, best = self._search, self._search.best
        if self.capacity is None or (self.capacity.may_be_needlessly_short and budget.seconds > 1):
            if 0.0 in self._shortfalls_bounded and budget.seconds <= 1:
                return True
            is_first, self.capacity = (
                self.capacity is None,
                self._bound(0.0, budget) or self.capacity,
            )
            if self.capacity:
                search.prove(Level.SHORTFALL, self.capacity.least_shortfall)
            if is_first and not search.is_good_enough:
                return self.capacity is not None or budget.seconds <= 1
        elif self.capacity.is_rough and budget.seconds > 2 * self._tried_seconds:
            self.capacity = self._bound(0.0, budget) or self.capacity
            return self.capacity.is_rough
        if best and self.capacity and best.shortfall > self.capacity.shortfall + UNMET_TOLERANCE:
            self.bound_objective(budget)
        return False

    def bound_objective(self, budget: Budget) -> None:
        if (best := self._search.best) and best.shortfall not in self._shortfalls_bounded:
            self._bound(best.shortfall, budget)

    def prove_infeasible(self) -> None:
        if self._search.best is None and self.obstacle:
            self._search.prove_infeasible(f"{self.obstacle}, and no further work can mend that")
            self.obstacle = ""

    def _bound(self, shortfall: float, budget: Budget) -> Capacity | None:
        self._shortfalls_bounded.add(shortfall)
        self._tried_seconds = budget.seconds
        try:
            capacity = capacity_of(self._retimer.network, budget, shortfall)
        except NoScheduleError:
            self.prove_infeasible()
            return None
        if capacity and capacity.least_cost > -inf:
            self._search.prove(Level.COST, capacity.least_cost, Limits(capacity.shortfall))
            self._search.prove_makespan(capacity.least_end_h, Limits(capacity.shortfall))
        return capacity

    def _offer_idle_plant(self) -> str:
        problem, search = self._workload.problem, self._search
        jobs = (job for job in problem.maintenance_to_place if not job.recurs)
        if search.offer(job.at(problem.start_window(job)[0]) for job in jobs):
            return ""
        broken = search.rejections[0]
        work = (" ".join(filter(None, (a.task or a.kind.value, a.unit))) for a in broken.activities)
        names = ", ".join(dict.fromkeys(filter(None, (broken.material, *work))))
        return f"the receipts, fixed work and maintenance break the {broken.rule} rule ({names})"
