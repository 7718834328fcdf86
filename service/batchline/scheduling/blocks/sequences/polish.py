"""The best times and run sizes for a schedule's order of work, as a linear program."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H, Activity, Kind
from batchline.scheduling.blocks.demands import SMALLEST_RUN, Demand, shortfall_of
from batchline.scheduling.blocks.line import CLEAN, Line, Step
from batchline.scheduling.blocks.sequences.draft import Draft
from batchline.scheduling.prepare.stops import PLANT, fixed_stops
from batchline.solver.budget import Budget
from batchline.solver.linear import Expression, Linear, total
from batchline.solver.mip import Backend, Model, Outcome

_SLACK = 1e-10


@dataclass(frozen=True, eq=False)
class _Work:
    was: Activity
    start: Expression
    end: Expression
    step: Step = CLEAN
    quantity: Linear = 0.0

    @property
    def is_fixed(self) -> bool:
        return not self.start.terms

    @property
    def made(self) -> float:
        """In the draft."""
        return self.was.quantity * self.step.way.output if self.step.way else self.step.quantity

    @property
    def most(self) -> float:
        way, demand = self.step.way, self.step.demand
        return demand.sizes(way)[1] if way and demand else self.step.quantity

    @property
    def middle_h(self) -> float:
        return (self.was.start_h + self.was.end_h) / 2


def polished(line: Line, draft: Draft, budget: Budget) -> Draft | None:
    """None if the draft only fits by rounding, or there is no time."""
    return _Polish(line, draft).solve(budget)


class _Polish:
    def __init__(self, line: Line, draft: Draft) -> None:
        self._line, self._model = line, Model()
        problem = line.problem
        self._runs = [self._run(step, run) for step, run in draft.runs]
        self._pauses = [self._pause(pause) for pause in draft.pauses]
        given = [*(w for w in problem.fixed if w.kind is Kind.CLEAN), *fixed_stops(problem)]
        pauses = [*self._pauses, *map(_fixed, given)]
        self._cleans = [pause for pause in pauses if pause.was.kind is Kind.CLEAN]
        self._stops = [pause for pause in pauses if pause.was.kind is Kind.MAINTENANCE]
        self._keep_order()
        self._keep_clear_of_stops()
        self._keep_intervals()
        self._wait_for_supplies()

    def solve(self, budget: Budget) -> Draft | None:
        outcome, shortfall = None, self._shortfall()
        for objective in (shortfall, *self._objectives()):
            if not objective.terms:
                continue
            self._model.minimise(objective)
            outcome = self._model.solve(budget.remaining, backend=Backend.GLOP)
            if not outcome.optimal:
                return None
            self._model.add(objective <= outcome.objective + _SLACK)
            if objective is shortfall and outcome.objective < _SLACK:
                self._keep_orders_whole()
        return self._draft(outcome) if outcome else None

    def _objectives(self) -> Iterator[Expression]:
        problem = self._line.problem
        movement_h = self._movement_h()
        yield self._lateness_h()
        makespan_h = self._runs[-1].end if self._runs else total([])
        yield makespan_h + movement_h * problem.stability_weight
        yield movement_h
        yield total(work.end for work in (*self._runs, *self._pauses))

    def _draft(self, outcome: Outcome) -> Draft:
        def moved(work: _Work) -> Activity:
            start_h = max(0.0, _tidy(outcome.value(work.start)))
            if way := work.step.way:
                return way.run(start_h, _tidy(outcome.value(work.quantity)))
            return replace(work.was, start_h=start_h, end_h=start_h + work.was.duration_h)

        runs = [(run.step, run.was if run.is_fixed else moved(run)) for run in self._runs]
        return Draft(runs, [moved(pause) for pause in self._pauses])

    def _run(self, step: Step, run: Activity) -> _Work:
        way, demand = step.way, step.demand
        if way is None or demand is None:
            return replace(_fixed(run), step=step, quantity=step.quantity)
        most = demand.sizes(way)[1]
        quantity = self._model.variable(min(most, max(way.least, SMALLEST_RUN)), most)
        start = self._model.variable()
        end = start + quantity * way.h_per_unit + way.mode.fixed_h
        if self._line.problem.horizon_h < inf:
            self._model.add(end <= self._line.problem.horizon_h)
        return _Work(run, start, end, step, quantity)

    def _pause(self, pause: Activity) -> _Work:
        problem = self._line.problem
        jobs = (job for job in problem.maintenance if job.name == pause.task and not job.recurs)
        start = self._model.variable(*next(map(problem.start_window, jobs), (0.0, inf)))
        return _Work(pause, start, start + pause.duration_h)

    def _precede(self, first: _Work, second: _Work, pause_h: float = 0.0) -> None:
        was_h = first.was.end_h + pause_h - second.was.start_h
        self._at_most(first, second, first.end + pause_h - second.start, was_h)

    def _at_most(self, first: _Work, second: _Work, excess: Expression, was_h: float) -> None:
        """Pinned times may be rounded, so what they overlap in the draft they may keep."""
        if excess.terms:
            rounded = (first.is_fixed or second.is_fixed) and was_h > TIME_TOLERANCE_H / 20
            self._model.add(excess <= (min(was_h, TIME_TOLERANCE_H) if rounded else 0.0))

    def _keep_order(self) -> None:
        line = self._line
        opening = _fixed(Activity(Kind.RUN, line.last_run_end_h, line.last_run_end_h))
        works = sorted([*self._runs, *self._cleans], key=lambda work: work.middle_h)
        for first, second in pairwise([replace(opening, step=line.last_run), *works]):
            pause_h = line.changeover_h(first.step, second.step) if second.step.task else 0.0
            self._precede(first, second, pause_h)

    def _keep_clear_of_stops(self) -> None:
        downtime = {stop.name for stop in self._line.problem.downtime}
        jobs = [stop for stop in self._stops if stop.was.task not in downtime]
        for stop in self._stops:
            unit = stop.was.unit
            others = [w for w in (*self._runs, *self._cleans) if unit in (PLANT, w.was.unit)]
            earlier = [work for work in others if work.middle_h < stop.middle_h]
            later = [work for work in others if work.middle_h >= stop.middle_h]
            if earlier:
                self._precede(max(earlier, key=lambda work: work.middle_h), stop)
            if later:
                self._precede(stop, min(later, key=lambda work: work.middle_h))
        for first in jobs:
            for second in jobs:
                units = {first.was.unit, second.was.unit}
                if first.middle_h < second.middle_h and (PLANT in units or len(units) == 1):
                    self._precede(first, second)

    def _keep_intervals(self) -> None:
        problem = self._line.problem
        self._within(self._runs, self._cleans, problem.opening.last_clean_end_h, self._line.every_h)
        for job in problem.maintenance:
            runs = [run for run in self._runs if job.unit in (PLANT, run.was.unit)]
            done = [stop for stop in self._stops if stop.was.task == job.name]
            self._within(runs, done, job.last_end_h, job.every_h)

    def _within(
        self, runs: Sequence[_Work], pauses: Sequence[_Work], last_end_h: float, every_h: float
    ) -> None:
        """Each run ends within `every_h` of the last of these pauses."""
        past = _fixed(Activity(Kind.CLEAN, last_end_h, last_end_h))
        for run in runs if every_h < inf else ():
            earlier = (pause for pause in pauses if pause.middle_h < run.middle_h)
            last = max(earlier, key=lambda pause: pause.middle_h, default=past)
            was_h = run.was.end_h - last.was.end_h - every_h
            self._at_most(run, last, run.end - last.end - every_h, was_h)

    def _wait_for_supplies(self) -> None:
        taken: defaultdict[int, list[Linear]] = defaultdict(list)
        had: defaultdict[int, float] = defaultdict(float)
        for run in self._runs:
            for index, amount in run.step.takes:
                supply = self._line.supplies[index]
                taken[index].append(run.quantity * amount)
                had[index] += amount * run.made
                step = supply.step_at(run.was.start_h + TIME_TOLERANCE_H)
                # A full run need not wait for a receipt that it does not draw on.
                if run.step.demand and run.made >= run.step.demand.quantity:
                    step = min(step, supply.step_at(supply.ready_h(had[index])))
                self._model.add(run.start >= supply.times_h[step])
                self._model.add(total(taken[index]) <= supply.totals[step])

    def _shortfall(self) -> Expression:
        made = ((run.step.product, run.quantity) for run in self._runs if run.step.demand)
        return shortfall_of(self._model, self._line.demands, made)

    def _keep_orders_whole(self) -> None:
        """Where nothing is short, one order's surplus batch does not shrink another's runs."""
        made: defaultdict[Demand, list[_Work]] = defaultdict(list)
        for run in self._runs:
            if run.step.demand:
                made[run.step.demand].append(run)
        for demand, runs in made.items():
            needed = min(demand.quantity, sum(run.most for run in runs))
            self._model.add(total(run.quantity for run in runs) >= needed)

    def _lateness_h(self) -> Expression:
        """Each order stays with the run that completes it in the draft."""
        runs_of = defaultdict(list)
        for run in self._runs:
            runs_of[run.step.product].append(run)
        late = []
        for product, promises in self._line.promises.items():
            for after, upto, due_h in promises:
                serving, made = [], 0.0
                for run in runs_of[product]:
                    serving.append(run)
                    made += run.made
                    if made >= upto - QUANTITY_TOLERANCE:
                        needed = min(upto, sum(each.most for each in serving))
                        self._model.add(total(each.quantity for each in serving) >= needed)
                        break
                if serving and made > after + QUANTITY_TOLERANCE:
                    late.append(self._model.variable())
                    self._model.add(late[-1] >= serving[-1].end - due_h)
        return total(late)

    def _movement_h(self) -> Expression:
        hinted = defaultdict(list)
        for run in sorted(self._line.problem.hint, key=lambda work: -work.start_h):
            if run.kind is Kind.RUN:
                hinted[run.task].append(run.start_h)
        shifts = []
        for work in self._runs:
            if hinted[work.was.task]:
                shift, start_h = self._model.variable(), hinted[work.was.task].pop()
                self._model.add(shift >= work.start - start_h)
                self._model.add(shift >= start_h - work.start)
                shifts.append(shift)
        return total(shifts)


def _fixed(work: Activity) -> _Work:
    return _Work(work, total([work.start_h]), total([work.end_h]))


def _tidy(value: float) -> float:
    """Without the solver's tolerance, where that is all that parts it from a round figure."""
    rounded = round(value, 5)
    return rounded if abs(rounded - value) < 3e-7 else value
