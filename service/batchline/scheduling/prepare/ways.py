"""The ways to run each task, with the limits that hold wherever a run is placed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf

from batchline.plant.activity import Activity, run_of
from batchline.plant.model import Breaks, Mode, Task
from batchline.plant.open_hours import OpenHours
from batchline.plant.schedule_problem import Objective, ScheduleProblem
from batchline.scheduling.prepare.changeovers import setup_name
from batchline.scheduling.prepare.groups import ANY_GROUP
from batchline.verifier.small_runs import small_runs_of

EPSILON = 1e-7
"""Hours or quantities closer than this differ only by floating-point error."""
SHORTEST_RUN_H = 1e-3
"""The verifier could not tell the order of shorter runs."""


@dataclass(frozen=True, eq=False, slots=True)
class Way:
    """A task on one unit."""

    task: Task
    mode: Mode
    line: str
    groups: int
    smallest: float
    largest: float
    value: float
    """What each unit of size adds to throughput or profit."""
    setup: str
    """Its row in the line's changeovers."""
    open_hours: OpenHours

    @property
    def unit(self) -> str:
        return self.mode.unit

    @property
    def family(self) -> str:
        return self.task.family

    @property
    def pauses(self) -> bool:
        return self.mode.breaks is Breaks.PAUSE and bool(self.open_hours.closed)

    @property
    def shortest_h(self) -> float:
        return self.hours(self.smallest)

    @property
    def longest_h(self) -> float:
        return self.hours(self.largest)

    def hours(self, size: float) -> float:
        return self.mode.duration_h(size if self.mode.h_per_qty else 0.0)

    def size_within(self, hours: float) -> float:
        """The largest size that takes no longer, which is negative if none does."""
        spare_h = hours - self.mode.fixed_h
        if self.mode.h_per_qty:
            return spare_h / self.mode.h_per_qty
        return inf if spare_h >= -EPSILON else -1.0

    def use_of(self, material: str) -> float:
        return sum(flow.fraction for flow in self.task.inputs if flow.material == material)

    def run(self, start_h: float, size: float) -> Activity:
        return run_of(self.task, self.mode, start_h, size, self.open_hours)


def all_ways(problem: ScheduleProblem, masks: Mapping[str, int]) -> Iterator[Way]:
    plant = problem.plant
    for task in plant.tasks:
        for mode in task.modes:
            yield Way(
                task=task,
                mode=mode,
                line=plant.line_of[mode.unit],
                groups=masks.get(task.family, ANY_GROUP),
                smallest=smallest_batch(problem, task, mode),
                largest=largest_batch(problem, task, mode),
                value=_value(problem, task),
                setup=setup_name(plant, task.family, task.name),
                open_hours=problem.open_hours(mode.unit),
            )


def smallest_batch(problem: ScheduleProblem, task: Task, mode: Mode) -> float:
    """A run is no dust, and lasts until its last output is released."""
    least_h = max([SHORTEST_RUN_H, *(flow.after_h or 0.0 for flow in task.outputs)])
    by_time = (least_h - mode.fixed_h) / mode.h_per_qty if mode.h_per_qty else 0.0
    size = max(small_runs_of(problem).least_size(task, mode), by_time, mode.batch_step)
    return mode.rounded_up(size)


def largest_batch(problem: ScheduleProblem, task: Task, mode: Mode) -> float:
    """Within the batch limit, the intervals of stops, hold times and utilities, or negative."""
    plant = problem.plant
    limits_h = [job.every_h for job in problem.maintenance if job.unit in ("", mode.unit)]
    if cleaning := plant.cleaning_of(plant.line_of[mode.unit]):
        limits_h.append(cleaning.every_h)
    for name in (flow.material for flow in task.inputs if flow.material in plant.drained):
        given = {r.material for r in problem.receipts} | {x.material for x in problem.opening.lots}
        if plant.draws_throughout(task, name, mode.unit) and name not in given:
            early = (f.after_h for t in plant.makers.get(name, ()) for f in t.outputs if f.after_h)
            limits_h.append(inf if any(early) else plant.material[name].max_hold_h)
    limits = [(min(limits_h, default=inf) - mode.fixed_h, mode.h_per_qty)]
    for use in task.utility_uses:
        capacity = next(each.capacity for each in plant.utilities if each.name == use.utility)
        limits.append((capacity - use.fixed, use.per_qty))
    if any(room < -EPSILON for room, _ in limits):
        return -1.0
    return mode.rounded_down(min([mode.max_batch, *(room / rate for room, rate in limits if rate)]))


def _value(problem: ScheduleProblem, task: Task) -> float:
    if problem.objective is Objective.THROUGHPUT:
        return sum(flow.fraction for flow in task.outputs if flow.material in problem.orders_for)
    if problem.objective.makes_to_order:
        return 0.0
    material = problem.plant.material
    earned = sum(material[flow.material].price * flow.fraction for flow in task.outputs)
    return earned - sum(material[flow.material].price * flow.fraction for flow in task.inputs)
