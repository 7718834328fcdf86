"""The variables of runs, in whole ticks. Rounding only ever loosens a rule, so bounds hold."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from math import ceil, floor, inf

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntervalVar, IntVar, LinearExprT

from batchline.plant.activity import Activity
from batchline.scheduling.prepare.ways import EPSILON, Way
from batchline.scheduling.prepare.workload import Workload

_TICKS_AN_HOUR = (1, 2, 4, 10, 20, 60, 100, 600, 1_000, 3_600, 10_000)
_FINEST = 10**6
_NOISE = 1e-4


@dataclass(frozen=True)
class Ticks:
    an_hour: int
    are_exact: bool

    @classmethod
    def fitting(cls, hours: Iterable[float]) -> "Ticks":
        """The longest of which all these times are whole numbers."""
        values = np.array([value for value in hours if abs(value) < inf])
        for count in _TICKS_AN_HOUR:
            if np.all(np.abs(values * count - np.round(values * count)) < _NOISE / 100):
                return cls(count, True)
        return cls(_FINEST, False)

    def down(self, hours: float) -> int:
        return floor(hours * self.an_hour + _NOISE)

    def up(self, hours: float) -> int:
        return ceil(hours * self.an_hour - _NOISE)


@dataclass(eq=False)
class Run:
    """A run of the schedule at hand. It keeps its size, and may change its time and its way."""

    was: Activity
    way: Way
    is_fixed: bool
    is_free: bool
    """It may leave its way, and its place among the others that are not free."""
    start: IntVar
    end: LinearExprT
    on: dict[Way, IntVar]
    lengths: dict[Way, int]
    intervals: dict[Way, IntervalVar]

    def release(self, ticks: Ticks, time_h: float) -> LinearExprT:
        """The moment that was at this time, at or before its end."""
        if time_h >= self.was.end_h - EPSILON:
            return self.end
        return self.start + ticks.down(time_h - self.was.start_h)


def choices_of(workload: Workload, work: Activity) -> Iterator[Way]:
    """The ways that take and make the same, and fit its size."""
    task = workload.plant.task[work.task]
    ways = (
        workload.makers.get(task.outputs[0].material, ())
        if task.outputs
        else workload.ways_of[task.name]
    )
    is_counted = workload.runs_left[task.name] < inf or bool(workload.plant.couplings)
    for way in ways:
        is_alike = (way.task.inputs, way.task.outputs) == (task.inputs, task.outputs)
        is_open = way.task is task or not (is_counted or workload.runs_left[way.task.name] < inf)
        if (
            is_alike
            and is_open
            and way.smallest - EPSILON <= work.quantity <= way.largest + EPSILON
        ):
            yield way


def new_run(
    model: CpModel, ticks: Ticks, last: int, work: Activity, way: Way, choices: Collection[Way]
) -> Run:
    """With no choices, it is not free."""
    lengths = {each: ticks.down(each.hours(work.quantity)) for each in (way, *choices)}
    start = model.new_int_var(0, max(0, last - min(lengths.values())), "")
    model.add_hint(start, min(last, round(work.start_h * ticks.an_hour)))
    if len(lengths) == 1:
        on = {way: model.new_constant(1)}
        intervals = {way: model.new_fixed_size_interval_var(start, lengths[way], "")}
        is_free = bool(choices)
        return Run(work, way, False, is_free, start, start + lengths[way], on, lengths, intervals)
    end = model.new_int_var(0, last, "")
    on = {each: model.new_bool_var("") for each in lengths}
    model.add_exactly_one(on.values())
    model.add(end == start + sum(length * on[each] for each, length in lengths.items()))
    intervals = {}
    for each, length in lengths.items():
        model.add_hint(on[each], each is way)
        intervals[each] = model.new_optional_fixed_size_interval_var(start, length, on[each], "")
    return Run(work, way, False, True, start, end, on, lengths, intervals)


def fixed_run(model: CpModel, ticks: Ticks, work: Activity, way: Way) -> Run:
    start = ticks.up(max(0.0, work.start_h))
    end = max(start, ticks.down(work.end_h))
    interval = model.new_fixed_size_interval_var(start, end - start, "")
    times = model.new_constant(start), model.new_constant(end)
    on = {way: model.new_constant(1)}
    return Run(work, way, True, False, *times, on, {way: end - start}, {way: interval})
