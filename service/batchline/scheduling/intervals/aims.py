"""What one solve of the interval model minimises, and what its bound then proves."""

from enum import Enum, auto
from math import inf
from random import Random
from typing import NamedTuple

from ortools.sat.python.cp_model import LinearExpr

from batchline.plant.schedule_problem import Objective
from batchline.scheduling.intervals.materials import WEIGHT_STEPS
from batchline.scheduling.intervals.model import IntervalModel
from batchline.scheduling.proofs import Level, Limits
from batchline.scheduling.search import Search
from batchline.solver.status import UNMET_TOLERANCE
from batchline.verifier.appraisal import Appraisal

_FIRST_MEASURE_SHARE = 0.8
"""Of the windows, while a measure that ranks higher is open."""


class Measure(Enum):
    LATENESS = auto()
    CHANGEOVERS = auto()
    MAKESPAN = auto()


class Goal(NamedTuple):
    steps: int
    """In an hour."""
    rounding: int
    """By how many steps the model may flatter a schedule."""


class Aim(NamedTuple):
    measure: Measure
    rank: int = 0
    """Of the priority whose lateness it is."""

    def value_of(self, schedule: Appraisal) -> float:
        if self.measure is Measure.LATENESS:
            return schedule.by_priority[2 * self.rank + 1]
        return schedule.makespan_h if self.measure is Measure.MAKESPAN else schedule.objective

    def set_on(self, timed: IntervalModel, best: Appraisal) -> Goal:
        """The measures that rank higher may not get worse."""
        model, ticks, problem = timed.model, timed.ticks, timed.problem
        rounding = 0 if ticks.are_exact else 2 * len(timed.runs)
        if self.measure is Measure.LATENESS:
            keep_lateness(timed, best, self.rank + 1)
            model.minimize(timed.by_priority[self.rank])
            weights = sum(order.weight for order in problem.orders)
            return Goal(ticks.an_hour * WEIGHT_STEPS, int(rounding * weights * WEIGHT_STEPS))
        keep_lateness(timed, best)
        lost = LinearExpr.sum(timed.lost)
        if problem.objective is Objective.CHANGEOVERS:
            model.add(lost <= ticks.up(best.objective))
        model.minimize(timed.makespan if self.measure is Measure.MAKESPAN else lost)
        return Goal(ticks.an_hour, rounding)

    def prove(self, search: Search, best: Appraisal, bound: float, extra_runs: float) -> None:
        among = Limits(best.shortfall, best.lateness_h, extra_runs)
        if self.measure is Measure.LATENESS and len(search.problem.priorities) > 1:
            if extra_runs == inf:
                search.prove_priority(2 * self.rank + 1, bound, best)
        elif self.measure is Measure.LATENESS:
            search.prove(Level.LATENESS, bound, among._replace(lateness_h=inf))
        elif (
            len(search.problem.priorities) > 1
            and best.lateness_h
            and search.open_priority is not None
        ):
            return
        elif self.measure is Measure.MAKESPAN and search.problem.objective is Objective.CHANGEOVERS:
            search.prove_makespan(bound, among, best.objective)
        else:
            search.prove(Level.COST, bound, among)


def keep_lateness(timed: IntervalModel, best: Appraisal, ranks: int | None = None) -> None:
    """Of so many priorities, or of all."""
    for lateness, hours in zip(timed.by_priority[:ranks], best.by_priority[1::2], strict=False):
        timed.model.add(lateness <= timed.ticks.up(hours * WEIGHT_STEPS))


def next_aim(search: Search, best: Appraisal, random: Random | None) -> Aim:
    """The first measure that is not proven, though windows now and then pass over it."""

    def is_taken_up() -> bool:
        return random is None or random.random() < _FIRST_MEASURE_SHARE

    if best.lateness_h > search.least(Level.LATENESS) + UNMET_TOLERANCE:
        ranks = [n for n, hours in enumerate(best.by_priority[1::2]) if hours > 0]
        first = (search.open_priority or 0) // 2
        for rank in (rank for rank in ranks if rank >= min(first, ranks[-1])):
            if is_taken_up():
                return Aim(Measure.LATENESS, rank)
    is_open = best.objective > search.least(Level.COST) + UNMET_TOLERANCE
    if search.problem.objective is Objective.CHANGEOVERS and is_open and is_taken_up():
        return Aim(Measure.CHANGEOVERS)
    return Aim(Measure.MAKESPAN)
