"""A bound that holds for any schedule: totals of runs, material and hours, in no order."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, Kind
from batchline.plant.schedule_problem import Objective
from batchline.scheduling.goals import Goals, Ranked, objective_cost
from batchline.scheduling.prepare.network.jobs import Job
from batchline.scheduling.prepare.network.lead_times import has_a_starved_pin, heads, tails
from batchline.scheduling.prepare.network.network import Network
from batchline.scheduling.prepare.ways import Way
from batchline.solver.budget import Budget, Options
from batchline.solver.linear import NOTHING, Expression, Variable, total
from batchline.solver.mip import Model

_NEAR_ENOUGH = Options(target_gap=1e-4)
_LONGEST_H = 1e6
_MOST_THRESHOLDS = 4


class NoScheduleError(Exception):
    """The hard rules cannot all hold, whatever is left short."""


@dataclass(frozen=True)
class Capacity:
    least_shortfall: float
    """No less than the shortfall that was allowed."""
    shortfall: float
    least_cost: float
    """Among the schedules that are no more than `shortfall` short."""
    runs: Mapping[Job, int]
    """How often each job runs in the relaxed optimum."""
    totals: Mapping[Way, tuple[int, float]]
    """And the new runs and the quantity of each way."""

    @property
    def may_be_needlessly_short(self) -> bool:
        return self.shortfall > self.least_shortfall * 1.01 + QUANTITY_TOLERANCE


def capacity_of(network: Network, budget: Budget, shortfall: float = 0.0) -> Capacity | None:
    """`shortfall` is allowed, or the least there can be if that is more.

    None if time ran out. Raises NoScheduleError if the totals cannot be met at all.
    """
    if has_a_starved_pin(network):
        raise NoScheduleError
    totals = _Totals(network)
    unmet = totals.model.variable(shortfall)
    totals.model.add(unmet >= totals.shortfall)
    ranked = Ranked(totals.model, Goals(unmet, NOTHING, totals.cost, NOTHING), 0.0, _NEAR_ENOUGH)
    ranked.solve(budget, hopeful=not shortfall)
    if ranked.infeasible:
        raise NoScheduleError
    if ranked.outcome is None:
        return None
    # The plan is a start for the search, which would make any surplus too.
    ranked.break_ties(total(totals.sizes.values()), Budget(budget.seconds / 2))
    value = ranked.outcome.value
    return Capacity(
        least_shortfall=ranked.least_shortfall,
        shortfall=value(unmet),
        least_cost=ranked.least_cost,
        runs={job: round(value(count)) for job, count in totals.counts.items()},
        totals={
            network.workload.way[job.identity]: (round(value(totals.counts[job])), value(size))
            for job, size in totals.sizes.items()
            if not job.pin
        },
    )


class _Totals:
    def __init__(self, network: Network) -> None:
        self.model = Model()
        self._network = network
        self._minimises_time = network.problem.objective is Objective.MAKESPAN
        runs = [job for job in network.jobs if job.kind is Kind.RUN]
        self._heads, self._tails = heads(network, runs), tails(network, runs)
        self.counts: dict[Job, Variable] = {}
        self.sizes: dict[Job, Variable] = {}
        for job in runs:
            if self._heads[job] + self._tails[job] < inf:
                self._count(job)
        least_h = network.fixed_makespan_h if self._minimises_time else network.horizon_h
        self._end = self.model.variable(least_h, max(least_h, network.horizon_h))
        by_task = defaultdict[str, list[Variable]](list)
        for job, count in self.counts.items():
            by_task[job.name] += [] if job.pin else [count]
        for task, left in network.run_limits.items():
            self.model.add(total(by_task[task]) <= left)
        for line in network.runs_by_line:
            if jobs := [job for job in self.counts if job.line == line]:
                self._fit_line(jobs)
        self._fit_utilities()
        self.shortfall, self.cost = self._balance()

    def _count(self, job: Job) -> None:
        model = self.model
        count = model.variable(float(job.required), 1.0 if job.required else inf, integer=True)
        self.counts[job], self.sizes[job] = count, model.variable()
        model.add(self.sizes[job] >= count * job.min_size)
        if job.max_size < inf:
            model.add(self.sizes[job] <= count * job.max_size)

    def _hours(self, jobs: list[Job]) -> Expression:
        return total(self.counts[j] * j.fixed_h + self.sizes[j] * j.h_per_qty for j in jobs)

    def _fit_line(self, jobs: list[Job]) -> None:
        """Runs cannot start before their inputs exist, and are idle if nothing can follow them."""
        network, model, hours = self._network, self.model, self._hours(jobs)
        if cleaning := network.plant.cleaning:
            cleans = model.variable(integer=True)
            model.add(hours + cleans * cleaning.duration_h <= self._end)
            least = network.problem.min_cleans - network.opens_in_clean
            model.add(cleans >= self._any_of(jobs) * least)
            for interval in (each for each in network.intervals if each.kind is Kind.CLEAN):
                left_h = max(0.0, interval.last_end_h + interval.every_h)
                model.add(hours <= cleans * interval.every_h + left_h)
        heads_h = sorted({self._heads[job] for job in jobs})[:_MOST_THRESHOLDS]
        tails_h = sorted({self._tails[job] for job in jobs})[:_MOST_THRESHOLDS]
        for head_h, tail_h in product(heads_h, tails_h):
            if inner := [j for j in jobs if self._heads[j] >= head_h and self._tails[j] >= tail_h]:
                model.add(self._hours(inner) + self._any_of(inner) * (head_h + tail_h) <= self._end)

    def _any_of(self, jobs: list[Job]) -> Variable:
        used = self.model.binary()
        self.model.add(self._hours(jobs) <= used * min(2 * self._network.horizon_h, _LONGEST_H))
        return used

    def _fit_utilities(self) -> None:
        for utility in self._network.plant.utilities:
            if utility.capacity < inf:
                energy = (
                    self._hours([job]) * use.fixed + self.sizes[job] * use.per_qty * job.shortest_h
                    for job in self.counts
                    for use in job.utility_uses
                    if use.utility == utility.name
                )
                self.model.add(total(energy) <= self._end * utility.capacity)

    def _balance(self) -> tuple[Expression, Expression]:
        network, model = self._network, self.model
        made: dict[str, Expression] = defaultdict(lambda: NOTHING)
        taken: dict[str, Expression] = defaultdict(lambda: NOTHING)
        for job, size in self.sizes.items():
            for flows, sums in ((job.inputs, taken), (job.outputs, made)):
                for flow in flows:
                    sums[flow.material] += size * flow.fraction
        shortfall = []
        for name, (floor, room) in network.stock_limits.items():
            orders = network.problem.orders_for.get(name, ())
            closing = made[name] - taken[name] + sum(a.quantity for a in network.arrivals[name])
            demand = sum(order.quantity for order in orders)
            shortfall.append(model.variable(0.0, demand))
            model.add(closing + shortfall[-1] >= floor + demand)
            if room < inf:
                model.add(closing <= room + sum(o.quantity for o in orders if o.due_h < inf))
        return total(shortfall), objective_cost(network, made, taken, lambda: self._end)
