"""A bound that holds for any schedule: totals of runs, material and hours, in no order."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, Kind
from batchline.plant.open_hours import ALWAYS_OPEN, OpenHours
from batchline.plant.schedule_problem import Objective
from batchline.scheduling.bounds.closed_hours import ClosedHours
from batchline.scheduling.bounds.lost_time import changeover_hours, shares_of_needs
from batchline.scheduling.bounds.vessel_time import VesselTime
from batchline.scheduling.goals import Goals, Ranked, objective_cost
from batchline.scheduling.prepare.network.jobs import Job
from batchline.scheduling.prepare.network.lead_times import has_a_starved_pin, heads, tails
from batchline.scheduling.prepare.network.network import Network
from batchline.scheduling.prepare.ways import Way
from batchline.solver.budget import Budget, Options
from batchline.solver.linear import NOTHING, Expression, Linear, Variable, total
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
    least_end_h: float
    """The same of the makespan, where that only breaks ties."""
    runs: Mapping[Job, int]
    """How often each job runs in the relaxed optimum."""
    totals: Mapping[Way, tuple[int, float]]
    """And the new runs and the quantity of each way."""
    is_rough: bool = False
    """Time ran out before the closed hours were all counted."""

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
    least_shortfall, least_end_h, is_rough = inf, 0.0, False
    totals.closed.count_until(network.horizon_h if network.horizon_h < inf else 0.0)
    by_changeovers = network.problem.objective is Objective.CHANGEOVERS
    if network.workload.makes_to_order and (totals.closed or by_changeovers):
        # How many hours are closed depends on the end, and that on what is made.
        totals.model.minimise(unmet)
        found = totals.model.solve(budget.remaining / 2, gap=_NEAR_ENOUGH.target_gap)
        if found.infeasible:
            raise NoScheduleError
        if found.values is None:
            return None
        least_shortfall, shortfall = max(0.0, found.bound), found.objective
        totals.model.set_bounds(unmet, shortfall, shortfall * (1 + 1e-9))
        least_end_h, is_rough = totals.closed.least_end_h(budget.share(0.7))
        is_rough = is_rough or not found.optimal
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
        least_shortfall=min(least_shortfall, ranked.least_shortfall),
        shortfall=value(unmet),
        least_cost=ranked.least_cost
        if by_changeovers or not least_end_h
        else max(ranked.least_cost, least_end_h),
        least_end_h=least_end_h,
        runs={job: round(value(count)) for job, count in totals.counts.items()},
        totals={
            network.workload.way[job.identity]: (round(value(totals.counts[job])), value(size))
            for job, size in totals.sizes.items()
            if not job.pin
        },
        is_rough=is_rough,
    )


class _Totals:
    def __init__(self, network: Network) -> None:
        self.model = Model()
        self._network = network
        self._workload = workload = network.workload
        self._cleans = {zone: self.model.variable(integer=True) for zone in network.plant.cleanings}
        runs = [job for job in network.jobs if job.kind is Kind.RUN]
        self._heads, self._tails = heads(network, runs), tails(network, runs)
        self.counts: dict[Job, Variable] = {}
        self.sizes: dict[Job, Variable] = {}
        for job in runs:
            if self._heads[job] + self._tails[job] < inf:
                self._count(job)
        least_h = network.fixed_makespan_h if workload.makes_to_order else network.horizon_h
        self._end = self.model.variable(least_h, max(least_h, network.horizon_h))
        self.closed = ClosedHours(self.model, network, self._end)
        by_task = defaultdict[str, list[Variable]](list)
        for job, count in self.counts.items():
            by_task[job.name] += [] if job.pin else [count]
        for task, left in network.run_limits.items():
            self.model.add(total(by_task[task]) <= left)
        shortfalls, self.cost = self._balance()
        weights = network.problem.short_weights
        self.shortfall = total(each * weights.get(name, 1.0) for name, each in shortfalls.items())
        self._shares = shares_of_needs(self.model, workload, self.sizes, shortfalls)
        self._vessels = VesselTime(self.model, network, self.counts, self.sizes)
        lines = (
            [job for job in jobs if job in self.counts] for jobs in network.runs_by_line.values()
        )
        changeovers = [self._fit_line(jobs) for jobs in lines if jobs]
        self._fit_utilities()
        if network.problem.objective is Objective.CHANGEOVERS:
            cleanings = network.plant.cleanings
            cleans = (count * cleanings[zone].duration_h for zone, count in self._cleans.items())
            self.cost = total([*changeovers, *cleans])

    def _count(self, job: Job) -> None:
        model = self.model
        count = model.variable(float(job.required), 1.0 if job.required else inf, integer=True)
        self.counts[job], self.sizes[job] = count, model.variable()
        model.add(self.sizes[job] >= count * job.min_size)
        if job.max_size < inf:
            model.add(self.sizes[job] <= count * job.max_size)

    def _hours(self, jobs: list[Job]) -> Expression:
        return total(self.counts[j] * j.fixed_h + self.sizes[j] * j.h_per_qty for j in jobs)

    def _fit_line(self, jobs: list[Job]) -> Expression:
        """Returns its hours of changeovers."""
        line, plant = jobs[0].line, self._network.plant
        cleans = self._cleans.get(plant.zone_of(line), NOTHING)
        changeovers = changeover_hours(self.model, self._workload, line, self._shares, cleans)
        shifts = {self.closed.shifts_of(job) for job in jobs}
        is_shared = len(shifts) == 1 and jobs[0].open_hours in shifts
        hours = jobs[0].open_hours if is_shared else ALWAYS_OPEN
        self._fit_between(jobs, changeovers, hours)
        if plant.cleaning_of(line):
            self._fit_cleans(jobs, changeovers, hours)
        alike = defaultdict(list)
        for job in jobs:
            alike[self.closed.running_hours_of(job)].append(job)
        for running, own in alike.items():
            heads_h = sorted({self._heads[job] for job in own})[:_MOST_THRESHOLDS]
            tails_h = sorted({self._tails[job] for job in own})[:_MOST_THRESHOLDS]
            for head_h, tail_h in product(heads_h, tails_h):
                if inner := [
                    j for j in own if self._heads[j] >= head_h and self._tails[j] >= tail_h
                ]:
                    self._fit_between(inner, 0.0, running)
        has_vessels = plant.has_washes or plant.drained or plant.poured
        for unit in dict.fromkeys(job.unit for job in jobs) if has_vessels else ():
            self._fit_vessel([job for job in jobs if job.unit == unit])
        return changeovers

    def _fit_between(self, jobs: list[Job], besides: Linear, hours: OpenHours) -> None:
        """Runs cannot start before their inputs exist, and are idle if nothing can follow them."""
        head_h, tail_h = (
            min(times_h[job] for job in jobs) for times_h in (self._heads, self._tails)
        )
        idle = self._any_of(jobs) * (head_h + tail_h) + self.closed.within(hours, head_h, tail_h)
        self.model.add(self._hours(jobs) + besides + idle <= self._end)

    def _fit_cleans(self, jobs: list[Job], changeovers: Expression, hours: OpenHours) -> None:
        network, model = self._network, self.model
        zone, busy = network.plant.zone_of(jobs[0].line), self._hours(jobs) + changeovers
        cleans, clean_h = self._cleans[zone], network.plant.cleanings[zone].duration_h
        hours = hours if hours is network.problem.cleaning_hours[zone] else ALWAYS_OPEN
        model.add(busy + cleans * clean_h + self.closed.within(hours) <= self._end)
        if zone:
            # One clean may come before the line's first run.
            self._fit_between(jobs, changeovers + (cleans - 1) * clean_h, hours)
        else:
            least = network.problem.min_cleans - network.opens_in_clean
            model.add(cleans >= self._any_of(jobs) * least)
        for interval in network.intervals:
            if interval.kind is Kind.CLEAN and interval.zone == zone:
                left_h = max(0.0, interval.last_end_h + interval.every_h)
                model.add(busy <= cleans * interval.every_h + left_h)

    def _fit_vessel(self, jobs: list[Job]) -> None:
        vessels = self._vessels
        pourers = {job: vessels.pourers(job) for job in jobs}
        filling = total(
            self.counts[job] * min(maker.shortest_h for maker in makers)
            for job, makers in pourers.items()
            if makers
        )
        draining = vessels.draining[jobs[0].unit]
        head_h = min(self._heads[each] for job in jobs for each in pourers[job] or [job])
        tail_h = 0.0 if draining else min(self._tails[job] for job in jobs)
        busy = self._hours(jobs) + filling + total(draining) + vessels.washing(jobs)
        self.model.add(busy + self._any_of(jobs) * (head_h + tail_h) <= self._end)

    def _any_of(self, jobs: list[Job]) -> Variable:
        used = self.model.binary()
        self.model.add(self._hours(jobs) <= used * min(2 * self._network.horizon_h, _LONGEST_H))
        for job in (job for job in jobs if job in self._shares):
            self.model.add(used >= self._shares[job])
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

    def _balance(self) -> tuple[dict[str, Variable], Expression]:
        network, model = self._network, self.model
        made: dict[str, Expression] = defaultdict(lambda: NOTHING)
        taken: dict[str, Expression] = defaultdict(lambda: NOTHING)
        for job, size in self.sizes.items():
            for flows, sums in ((job.inputs, taken), (job.outputs, made)):
                for flow in flows:
                    sums[flow.material] += size * flow.fraction
        shortfalls = {}
        for name, (floor, room) in network.stock_limits.items():
            orders = network.problem.orders_for.get(name, ())
            closing = made[name] - taken[name] + sum(a.quantity for a in network.arrivals[name])
            demand = sum(order.quantity for order in orders)
            shortfalls[name] = model.variable(0.0, demand)
            model.add(closing + shortfalls[name] >= floor + demand)
            if room < inf:
                model.add(closing <= room + sum(o.quantity for o in orders if o.due_h < inf))
        return shortfalls, objective_cost(network, made, taken, lambda: self._end)
