"""What the thesis's models share: their horizon, their size caps, and reporting what they find."""

from collections.abc import Sequence
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.plant.schedule_problem import Objective
from batchline.scheduling.bounds.capacity import Capacity
from batchline.scheduling.bounds.general import GeneralProver
from batchline.scheduling.goals import Ranked
from batchline.scheduling.prepare.network.jobs import EPSILON, Placement
from batchline.scheduling.prepare.network.network import Network
from batchline.scheduling.proofs import Level, Limits
from batchline.scheduling.retiming.retimer import Retimer, draft_of, without_empty_runs
from batchline.solver.budget import AUTO
from batchline.verifier.appraisal import Appraisal

DISCRETE, CONTINUOUS, AGGREGATE = "discrete", "continuous", "aggregate"
_SIZE_CAP_RATIO = 10.0


class Attempts:
    def __init__(self, retimer: Retimer, general: GeneralProver) -> None:
        self.search = search = retimer.search
        self.problem = search.problem
        # The rest of the time is for re-timing the last draft.
        self.budget = search.budget.share(0.96)
        self.restrictions: dict[str, str] = {}
        """What each method's latest model left out."""
        self._retimer, self._general = retimer, general

    def begin(self) -> None:
        """The capacity model says how many runs and hours to expect."""
        for seconds in (1.0, max(1.1, self.budget.remaining / 4)):
            if not self.over and (self.capacity is None or self.capacity.may_be_needlessly_short):
                self._general.advance(self.budget.share(at_most=seconds))
        self._general.bound_lateness()

    @property
    def capacity(self) -> Capacity | None:
        return self._general.capacity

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
        amounts += (
            [quantity for _, quantity in self.capacity.totals.values()] if self.capacity else ()
        )
        return Network(
            problem, min(horizon_h, problem.horizon_h * stretch), _SIZE_CAP_RATIO * max(amounts)
        )

    def publish(
        self, network: Network, draft: Sequence[Placement], method: str
    ) -> Appraisal | None:
        """Re-time a draft and offer it. An empty run stays only if the rules need it there."""
        filled = without_empty_runs(draft)
        found = self._retimer.polish_draft(network, filled)
        if found is None and len(filled) < len(draft):
            found = self._retimer.polish_draft(network, draft)
        if found is not None and found is self.search.best:
            self._name_after(method)
        return found

    def retime_hint(self, network: Network) -> None:
        if self.problem.hint:
            self._retimer.polish_draft(network, draft_of(network, self.problem.hint))

    def prove(self, network: Network, ranked: Ranked, method: str) -> None:
        """Report what was shown of a model that holds a best schedule within its horizon."""
        search, score = self.search, ranked.score
        if network.caps_a_size:
            return
        whole = network.horizon_h >= self.problem.horizon_h - EPSILON
        if ranked.infeasible and whole:
            self._general.prove_infeasible()
        if score is None:
            return
        among = Limits(
            score.shortfall,
            score.lateness_h,
            round(score.extra_runs) if search.ranks_extra_runs else inf,
        )
        if whole:
            search.prove(Level.SHORTFALL, ranked.least_shortfall)
            search.prove(Level.LATENESS, ranked.least_lateness_h, Limits(among.shortfall))
            search.prove(Level.EXTRA_RUNS, ranked.least_extra_runs, among)
        # A schedule that the model misses ends after its horizon.
        search.prove(
            Level.COST,
            ranked.least_cost if whole else min(ranked.least_cost, network.horizon_h),
            among,
        )
        if search.proven:
            self._name_after(method)

    def close(self) -> None:
        self._general.bound_lateness()
        for restriction in filter(None, self.restrictions.values()):
            self.search.note(restriction)

    def _name_after(self, method: str) -> None:
        if self.search.options.formulation == AUTO and self.search.formulation not in (
            "blocks",
            "lines",
        ):
            self.search.formulation = method
