"""Finds the best times and batch sizes for a given order of events, as a linear program.

Only events that compete for a line, a tank, a unit or a utility keep their order.
"""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import combinations, pairwise
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Kind
from batchline.plant.features import FLOOR_FEATURES
from batchline.plant.model import NEEDS_CLEAN, CouplingRule
from batchline.scheduling.goals import Goals, Ranked, objective_cost
from batchline.scheduling.prepare.network.jobs import Placement, changeover_h, exclude_each_other
from batchline.scheduling.prepare.network.network import Interval, Network
from batchline.scheduling.retiming.floor import UnitRules, keep_to_shifts
from batchline.scheduling.retiming.movable import Movable, not_after
from batchline.scheduling.retiming.stock import StockRules
from batchline.scheduling.retiming.traced import TracedDraft
from batchline.solver.budget import Budget, Options
from batchline.solver.linear import Expression, Linear, total
from batchline.solver.mip import Model
from batchline.verifier.appraisal import match_to_earlier

_DECIMALS = 9


def retimed(network: Network, draft: Sequence[Placement], budget: Budget) -> list[Activity] | None:
    """None if the draft's order of events cannot be kept with the true durations."""
    program = _Retiming(network, draft)
    weight = network.problem.stability_weight
    ranked = Ranked(program.model, program.goals, weight, Options(), linear=True)
    ranked.solve(budget)
    if ranked.outcome is None:
        return None
    ranked.break_ties(program.untidiness, budget)
    value = ranked.outcome.value
    return [
        work.job.at(*(max(0.0, round(value(x), _DECIMALS)) for x in (work.start, work.size)))
        for work in program.work
    ]


class _Retiming:
    def __init__(self, network: Network, draft: Sequence[Placement]) -> None:
        self.model = Model()
        self._network = network
        draft = sorted(draft, key=lambda placed: placed.start_h)
        self.work = [self._movable(p) for p in draft if p.job.kind is not Kind.CHANGEOVER]
        self._runs = [work for work in self.work if work.job.kind is Kind.RUN]
        self._stops = [work for work in self.work if work.job.kind is not Kind.RUN]
        self._lines = {
            line: [run for run in self._runs if run.job.line == line]
            for line in network.runs_by_line
        }
        self._keep_lines_in_order()
        self._keep_apart()
        self._keep_clear_of_downtime()
        self._keep_within_partners()
        for interval in network.intervals:
            self._keep_within(interval)
        traced = None
        if network.workload.features & FLOOR_FEATURES:
            rows = (
                p.job.between(p.start_h, p.end_h, 0.0)
                for p in draft
                if p.job.kind is Kind.CHANGEOVER
            )
            traced = TracedDraft(self.model, network, self.work, rows)
            self.work += UnitRules(traced).changeovers
        stock = StockRules(self.model, network, self.work, traced)
        cost = objective_cost(network, stock.made, stock.taken, self._makespan)
        movement, self.untidiness = self._distance_from_hint()
        self.goals = Goals(stock.shortfall, stock.lateness, cost, movement)

    def _movable(self, placed: Placement) -> Movable:
        job, model = placed.job, self.model
        if job.pin:
            return Movable(placed, total([job.latest_h]), total([job.max_size]))
        start = model.variable(job.earliest_h, max(job.earliest_h, job.latest_h))
        mode = job.task.mode_on(job.unit) if job.task else None
        least, most = job.min_size, job.max_size
        if mode and mode.batch_step:
            least = most = mode.rounded_up(placed.size)
        work = Movable(placed, start, model.variable(least, most))
        keep_to_shifts(model, work)
        if not job.required:
            model.add(work.end <= min(job.deadline_h, self._network.problem.horizon_h))
        return work

    def _pause(self, free_from: Linear, pause_h: float, run: Movable) -> None:
        if pause_h == NEEDS_CLEAN:
            not_after(self.model, 1.0, 0.0)
        else:
            not_after(self.model, free_from + pause_h, run.start)

    def _keep_lines_in_order(self) -> None:
        network = self._network
        for line, runs in self._lines.items():
            own = Kind.CLEAN, network.plant.zone_of(line)
            cleans = [
                stop.middle_h for stop in self._stops if (stop.job.kind, stop.job.line) == own
            ]
            last = network.last_runs.get(line)
            if runs and last and not bisect_left(cleans, runs[0].middle_h):
                self._pause(last.end_h, network.opening_changeover_h(runs[0].job), runs[0])
            for before, after in pairwise(runs):
                cleaned = bisect_left(cleans, before.middle_h) < bisect_left(cleans, after.middle_h)
                pause_h = 0.0 if cleaned else changeover_h(network.plant, before.job, after.job)
                self._pause(before.end, pause_h, after)

    def _keep_apart(self) -> None:
        """A line's runs are in order already, so only the nearest on each side matter."""
        plant = self._network.plant
        for first, second in combinations(self._stops, 2):
            if exclude_each_other(plant, first.job, second.drafted):
                not_after(self.model, first.end, second.start)
        for work in self.work if plant.couplings else self._stops:
            drafted = work.drafted
            for line, runs in self._lines.items():
                if line != work.job.line or work.job.kind is Kind.CLEAN:
                    rivals = [run for run in runs if exclude_each_other(plant, run.job, drafted)]
                    split = bisect_left(rivals, work.middle_h, key=lambda run: run.middle_h)
                    for earlier in rivals[:split][-1:]:
                        not_after(self.model, earlier.end, work.start)
                    for later in rivals[split:][:1]:
                        not_after(self.model, work.end, later.start)

    def _keep_clear_of_downtime(self) -> None:
        for work in self.work:
            for stop in self._network.downtime_of(work.job):
                end_h = work.job.at(work.placed.start_h, work.placed.size).end_h
                if end_h <= stop.start_h + TIME_TOLERANCE_H:
                    not_after(self.model, work.end, stop.start_h)
                else:
                    not_after(self.model, stop.end_h, work.start)

    def _keep_within_partners(self) -> None:
        network = self._network
        for coupling in network.plant.couplings:
            if coupling.rule is not CouplingRule.DURING:
                continue
            partner = [run for run in self._runs if run.job.family == coupling.partner]
            starts: list[tuple[float, Linear]] = [(p.placed.start_h, p.start) for p in partner]
            ends: list[tuple[float, Linear]] = [(p.placed.end_h, p.end) for p in partner]
            for ongoing in network.runs_in_progress:
                if network.family_of(ongoing) == coupling.partner:
                    starts.append((-inf, 0.0))
                    ends.append((ongoing.end_h, ongoing.end_h))
            for run in self._runs:
                if run.job.family == coupling.family and starts:
                    not_after(self.model, min(starts, key=lambda pair: pair[0])[1], run.start)
                    not_after(self.model, run.end, max(ends, key=lambda pair: pair[0])[1])

    def _keep_within(self, interval: Interval) -> None:
        last_end: Linear = interval.last_end_h
        for work in self.work:
            if interval.is_reset_by(work.job):
                last_end = work.end
            elif interval.limits(work.job):
                not_after(self.model, work.end, last_end + interval.every_h)

    def _makespan(self) -> Linear:
        end = self.model.variable(self._network.fixed_makespan_h)
        for runs in self._lines.values():
            for last in runs[-1:]:
                self.model.add(end >= last.end)
        return end

    def _distance_from_hint(self) -> tuple[Expression, Expression]:
        """The movement, and the last tie-break: hinted sizes, else early starts and no surplus."""
        problem = self._network.problem
        drafted = [work.drafted for work in self.work]
        later = [*self._network.in_progress, *drafted]
        hinted = {id(new): old for old, new in match_to_earlier(problem.hint, later) if new}
        movement, untidiness = [], []
        span_h = max([1.0, *(work.end_h for work in drafted)])
        for work, activity in zip(self.work, drafted, strict=True):
            old = hinted.get(id(activity))
            if old is None:
                fullness = work.size * (1 / (work.placed.size or work.job.max_size or 1.0))
                untidiness += [work.start, fullness * span_h]
            elif old.kind is Kind.RUN:
                movement.append(self._distance(work.start, old.start_h))
                untidiness.append(self._distance(work.size, old.quantity))
            else:
                untidiness.append(self._distance(work.start, old.start_h))
        return total(movement), total(untidiness)

    def _distance(self, value: Expression, target: float) -> Expression:
        distance = self.model.variable()
        self.model.add(distance >= value - target)
        self.model.add(distance >= target - value)
        return distance
