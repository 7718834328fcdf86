"""What every method does before and after solving a model: bounds, re-timing and proofs."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, Activity, Kind
from batchline.plant.schedule_problem import Objective
from batchline.scheduling.networks.capacity import Capacity, NoScheduleError, capacity_of
from batchline.scheduling.networks.goals import Ranked
from batchline.scheduling.networks.jobs import EPSILON, Placement
from batchline.scheduling.networks.network import Network
from batchline.scheduling.networks.overflow import unavoidable_overflow
from batchline.scheduling.networks.retiming.program import retimed
from batchline.scheduling.search import Search
from batchline.solver.budget import Budget
from batchline.verify.appraisal import Appraisal

DISCRETE, CONTINUOUS, AGGREGATE = "discrete", "continuous", "aggregate"

_MOST_RETIMINGS = 3
_LEAST_RETIMING_SECONDS = 0.7
"""A draft found at the last moment is still worth finishing."""
_LAST_BOUND_SECONDS = 0.2
_SIZE_CAP_RATIO = 10.0


class Attempts:
    """The state that the methods tried on one problem share."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.problem = search.problem
        # The rest of the time is for re-timing the last draft.
        self.budget = search.budget.share(0.96)
        self.restrictions: dict[str, str] = {}
        """What each method's latest model left out."""
        self.dispatched: Appraisal | None = None
        """The best schedule that came from no model."""
        self._obstacle = self._offer_idle_plant()
        if self._obstacle and (overflow := unavoidable_overflow(self.problem)):
            self._obstacle = ""
            search.prove_infeasible(overflow)
        self.capacity = self._bound(0.0, min(1.0, 0.2 + search.budget.remaining / 50))
        if not self.over and (self.capacity is None or self.capacity.may_be_needlessly_short):
            self.capacity = self._bound(0.0, search.budget.remaining / 4) or self.capacity
        if self.capacity:
            search.prove_unmet(self.capacity.least_shortfall)

    @property
    def over(self) -> bool:
        return self.budget.spent or self.search.finished

    @property
    def unmet(self) -> tuple[float, float]:
        best = self.search.best
        return (round(best.shortfall, 3), round(best.lateness_h, 3)) if best else (inf, inf)

    @property
    def hopes_for_all(self) -> bool:
        """Nothing has shown yet that an order must be short."""
        return self.capacity is None or self.capacity.shortfall < QUANTITY_TOLERANCE

    @property
    def only_lateness_is_open(self) -> bool:
        """The best schedule is as little short as can be, but a less late one may exist."""
        least = self.capacity.least_shortfall if self.capacity else 0.0
        return self.unmet[0] <= least + 10 * QUANTITY_TOLERANCE and not self.search.unmet_is_least

    def first_horizon_h(self) -> float:
        """A makespan seldom needs all of its horizon, and may have none."""
        problem, plant = self.problem, self.problem.plant
        if problem.objective is not Objective.MAKESPAN:
            return problem.horizon_h
        if self.search.best and self.search.unmet_is_least and not problem.stability_weight:
            return min(problem.horizon_h, max(1.0, self.search.best.makespan_h))
        times = [0.0, *(work.end_h for work in (*problem.fixed, *problem.hint))]
        times.append(self.capacity.least_cost if self.capacity else 0.0)
        times.append(self.search.best.makespan_h if self.search.best else 0.0)
        longest_h = max(mode.fixed_h for task in plant.tasks for mode in task.modes)
        clean_h = plant.cleaning.duration_h * (1 + problem.min_cleans) if plant.cleaning else 0.0
        return min(problem.horizon_h, max(1.0, 1.4 * max(times) + 2 * longest_h + clean_h))

    def network(self, horizon_h: float, stretch: float = 1.0) -> Network:
        problem = self.problem
        amounts = [1.0, sum(order.quantity for order in problem.orders)]
        amounts += self.capacity.quantities.values() if self.capacity else ()
        return Network(
            problem, min(horizon_h, problem.horizon_h * stretch), _SIZE_CAP_RATIO * max(amounts)
        )

    def publish(
        self, network: Network, draft: Sequence[Placement], method: str
    ) -> Appraisal | None:
        """Re-time a draft and offer it. An empty run stays only if the rules need it there."""
        filled = _without_empty_runs(draft)
        found = self._polish(network, filled)
        if found is None and len(filled) < len(draft):
            found = self._polish(network, draft)
        if found is not None and found is self.search.best:
            self.search.formulation = method
        return found

    def retime_hint(self, network: Network) -> None:
        if self.problem.hint:
            self._polish(network, draft_of(network, self.problem.hint))

    def prove(self, network: Network, ranked: Ranked, method: str) -> None:
        """Report what was shown of a model that holds a best schedule within its horizon."""
        search, score = self.search, ranked.score
        if network.caps_a_size:
            return
        whole = network.horizon_h >= self.problem.horizon_h - EPSILON
        if ranked.infeasible and whole:
            self._prove_infeasible()
        if score is None:
            return
        if whole:
            search.prove_unmet(ranked.least_shortfall, ranked.least_lateness_h)
        bound = ranked.least_cost * self.problem.objective.sign
        search.prove_bound(bound, score.shortfall, score.lateness_h)
        if search.proven:
            search.formulation = method

    def close(self) -> None:
        best = self.search.best
        if best and best.shortfall and self.search.bound is None:
            self._bound(best.shortfall, _LAST_BOUND_SECONDS)
        if best is None and self._obstacle:
            self.search.note(f"{self._obstacle}, and no work was found that mends that")
        if best is not None and best is self.dispatched:
            self.search.note("it was built by dispatching rules, and no model found a better one")
        for restriction in filter(None, self.restrictions.values()):
            self.search.note(restriction)

    def _offer_idle_plant(self) -> str:
        """Returns what is wrong with starting no new runs, if anything."""
        problem = self.problem
        jobs = (job for job in problem.maintenance_to_place if not job.recurs)
        if self.search.offer(job.at(problem.start_window(job)[0]) for job in jobs):
            return ""
        broken = self.search.rejections[0]
        work = (" ".join(filter(None, (a.task or a.kind.value, a.unit))) for a in broken.activities)
        names = ", ".join(dict.fromkeys(filter(None, (broken.material, *work))))
        return f"the receipts, fixed work and maintenance break the {broken.rule} rule ({names})"

    def _prove_infeasible(self) -> None:
        if self.search.best is None and self._obstacle:
            self.search.prove_infeasible(f"{self._obstacle}, and no further work can mend that")
            self._obstacle = ""

    def _bound(self, shortfall: float, seconds: float) -> Capacity | None:
        try:
            capacity = capacity_of(self.problem, Budget(seconds), shortfall)
        except NoScheduleError:
            self._prove_infeasible()
            return None
        if capacity:
            bound = capacity.least_cost * self.problem.objective.sign
            self.search.prove_bound(bound, capacity.shortfall)
        return capacity

    def _polish(self, network: Network, draft: Sequence[Placement]) -> Appraisal | None:
        """Re-timing can change which events coincide, which may allow a better one."""
        search, best = self.search, None
        for _ in range(_MOST_RETIMINGS):
            budget = Budget(max(search.budget.remaining, _LEAST_RETIMING_SECONDS))
            activities = retimed(network, draft, budget)
            offered = None if activities is None else search.offer(activities)
            if offered is None or offered is not search.best:
                return best or offered
            best, draft = offered, _without_empty_runs(draft_of(network, offered.activities))
            if self.budget.spent:
                break
        return best


def draft_of(network: Network, activities: Iterable[Activity]) -> list[Placement]:
    """The pinned work, and those of the other activities that the network has a job for."""
    jobs = defaultdict(list)
    for job in sorted((job for job in network.jobs if not job.pin), key=lambda job: job.max_size):
        jobs[job.kind, job.name, job.unit].append(job)
    pins = (job for job in network.jobs if job.pin)
    draft = [Placement(j, j.latest_h, j.latest_h + j.fixed_h, j.max_size) for j in pins]
    for work in activities:
        able = jobs[work.kind, "" if work.kind is Kind.CLEAN else work.task, work.unit]
        if able and not work.started and not network.problem.fixed_as(work):
            fitting = (job for job in able if job.max_size >= work.quantity - QUANTITY_TOLERANCE)
            job = next(fitting, able[-1])
            draft.append(
                Placement(job, max(0.0, work.start_h), max(0.0, work.end_h), work.quantity)
            )
    return draft


def _without_empty_runs(draft: Sequence[Placement]) -> list[Placement]:
    return [p for p in draft if p.size > QUANTITY_TOLERANCE / 10 or p.job.pin or not p.job.task]
