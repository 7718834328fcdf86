"""The variables of runs and pauses."""

from dataclasses import dataclass, field
from math import ceil, floor

from ortools.sat.python.cp_model import CpModel, IntervalVar, IntVar, LinearExpr

from batchline.plant.activity import Activity
from batchline.plant.schedule_problem import Maintenance
from batchline.scheduling.blocks.demands import SMALLEST_RUN
from batchline.scheduling.blocks.exact.integers import TICKS_PER_H, Term, ticks_down
from batchline.scheduling.blocks.line import Step

_SIZES = 10**7
"""How many sizes a run may take where its length does not depend on them."""


@dataclass(eq=False)
class Run:
    """A pinned run, or one way of making a new one."""

    step: Step
    present: IntVar
    start: IntVar
    end: IntVar
    length: LinearExpr | int
    """Zero unless the run is present."""
    interval: IntervalVar
    made: Term
    shortest: int
    is_sized: bool = False
    """The model chooses its quantity."""
    earlier: list["Run"] = field(default_factory=list)
    """The runs that are known to come before it."""

    def made_if(self, model: CpModel, counted: IntVar) -> Term:
        """Its quantity if `counted`, which it can only be if present."""
        model.add_implication(counted, self.present)
        if not self.is_sized:
            return self.made._replace(variable=counted)
        size = model.new_int_var(0, self.made.most, "")
        model.add(size == self.made.variable).only_enforce_if(counted)
        model.add(size == 0).only_enforce_if(~counted)
        return self.made._replace(variable=size)

    def length_of(self, made: Term, counted: IntVar) -> LinearExpr:
        """The length that goes with a quantity from `made_if`."""
        way = self.step.way
        if way and self.is_sized and way.h_per_unit:
            return ticks_down(way.mode.fixed_h) * counted + made.variable
        return self.shortest * counted

    def activity(self, start: int, size: int) -> Activity:
        way, demand = self.step.way, self.step.demand
        if way is None or demand is None:
            assert self.step.pinned is not None
            return self.step.pinned
        quantity = max(way.least, min(demand.sizes(way)[1], size * self.made.weight))
        return way.run(start / TICKS_PER_H, quantity)


@dataclass(frozen=True)
class Pause:
    """A new clean or maintenance job."""

    present: IntVar
    start: LinearExpr
    end: LinearExpr
    interval: IntervalVar
    job: Maintenance | None = None


def pinned_run(model: CpModel, step: Step, work: Activity) -> Run:
    start, end = ticks_down(work.start_h), ticks_down(work.end_h)
    interval = model.new_fixed_size_interval_var(start, end - start, "")
    present, times = model.new_constant(1), (model.new_constant(start), model.new_constant(end))
    made = Term(step.quantity, present, 1)
    return Run(step, present, *times, end - start, interval, made, end - start)


def new_run(model: CpModel, step: Step, first: int, last: int, in_full: bool) -> Run:
    """A run between two ticks. With `in_full`, only sizes that let its demand be met."""
    way, demand = step.way, step.demand
    assert way is not None and demand is not None
    least, most = demand.sizes(way)
    if not in_full:
        least = min(most, max(way.least, SMALLEST_RUN))
    present = model.new_bool_var("")
    start, end = (model.new_int_var(first, max(first, last), "") for _ in range(2))
    shortest = ticks_down(way.hours(least))
    model.add(end <= last).only_enforce_if(present)
    if most - least <= 1e-9 * most:
        interval = model.new_optional_interval_var(start, shortest, end, present, "")
        made = Term(most, present, 1)
        return Run(step, present, start, end, shortest * present, interval, made, shortest)
    unit = 1 / (TICKS_PER_H * way.h_per_unit) if way.h_per_unit else most / _SIZES
    largest = ceil(most / unit)
    size = model.new_int_var(0, largest, "")
    model.add(size >= floor(least / unit) * present)
    model.add(size <= largest * present)
    fixed, varying = ticks_down(way.mode.fixed_h), size if way.h_per_unit else 0
    interval = model.new_optional_interval_var(start, fixed + varying, end, present, "")
    made, length = Term(unit, size, largest), fixed * present + varying
    return Run(step, present, start, end, length, interval, made, max(0, shortest - 2), True)
