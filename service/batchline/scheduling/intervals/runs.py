"""The variables of runs."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from math import inf

from ortools.sat.python.cp_model import CpModel, IntervalVar, IntVar, LinearExprT

from batchline.plant.activity import Activity
from batchline.scheduling.intervals.shifts import Shifts
from batchline.scheduling.intervals.ticks import Ticks
from batchline.scheduling.prepare.ways import EPSILON, Way
from batchline.scheduling.prepare.workload import Workload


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
    filled_from: LinearExprT | None = None
    vacated: LinearExprT | None = None
    """When its unit is empty and washed, where that may be after its end."""

    @property
    def begin(self) -> LinearExprT:
        return self.start if self.filled_from is None else self.filled_from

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


def new_run(shifts: Shifts, work: Activity, way: Way, choices: Collection[Way]) -> Run:
    """With no choices, it is not free."""
    model, ticks, last = shifts.model, shifts.ticks, shifts.last
    lengths = {each: ticks.down(each.hours(work.quantity)) for each in (way, *choices)}
    start = model.new_int_var(0, max(0, last - min(lengths.values())), "")
    model.add_hint(start, min(last, round(work.start_h * ticks.an_hour)))
    pauses = any(each.pauses for each in lengths)
    if len(lengths) == 1 and not pauses:
        on = {way: model.new_constant(1)}
        intervals = {way: model.new_fixed_size_interval_var(start, lengths[way], "")}
        shifts.span(start, lengths[way], way.open_hours, way.mode.breaks, on[way])
        is_free = bool(choices)
        return Run(work, way, False, is_free, start, start + lengths[way], on, lengths, intervals)
    end = model.new_int_var(0, last, "")
    on = {each: model.new_bool_var("") for each in lengths}
    model.add_exactly_one(on.values())
    spans = [shifts.span(start, n, w.open_hours, w.mode.breaks, on[w]) for w, n in lengths.items()]
    model.add(end == start + sum(spans))
    intervals = {}
    for each, length in lengths.items():
        model.add_hint(on[each], each is way)
        if not each.pauses:
            intervals[each] = model.new_optional_fixed_size_interval_var(
                start, length, on[each], ""
            )
        else:
            span = model.new_int_var(length, max(length, last), "")
            intervals[each] = model.new_optional_interval_var(start, span, end, on[each], "")
    return Run(work, way, False, bool(choices), start, end, on, lengths, intervals)


def fixed_run(model: CpModel, ticks: Ticks, work: Activity, way: Way) -> Run:
    start = ticks.up(max(0.0, work.start_h))
    end = max(start, ticks.down(work.end_h))
    interval = model.new_fixed_size_interval_var(start, end - start, "")
    times = model.new_constant(start), model.new_constant(end)
    on = {way: model.new_constant(1)}
    return Run(work, way, True, False, *times, on, {way: end - start}, {way: interval})
