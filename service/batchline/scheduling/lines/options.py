"""The ways to run each task, with the limits that hold wherever a run is placed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf

from batchline.plant.model import Mode, Task
from batchline.plant.schedule_problem import Objective, ScheduleProblem
from batchline.scheduling.batches import largest_batch
from batchline.scheduling.prepare.groups import ANY_GROUP

SHORTEST_RUN_H = 1e-3
"""The verifier could not tell the order of shorter runs."""

EPSILON = 1e-7


@dataclass(frozen=True, eq=False, slots=True)
class Option:
    """A task on one unit."""

    task: Task
    mode: Mode
    line: str
    family: str
    groups: int
    smallest: float
    largest: float
    value: float
    """What each unit of quantity adds to throughput or profit."""

    @property
    def longest_h(self) -> float:
        return self.mode.duration_h(self.largest if self.mode.h_per_qty else 0.0)

    def use_of(self, material: str) -> float:
        return sum(flow.fraction for flow in self.task.inputs if flow.material == material)

    def quantity_in(self, hours: float) -> float:
        """The largest quantity that takes no longer, which is negative if none does."""
        spare_h = hours - self.mode.fixed_h
        if self.mode.h_per_qty:
            return spare_h / self.mode.h_per_qty
        return inf if spare_h >= -EPSILON else -1.0


def all_options(problem: ScheduleProblem, masks: Mapping[str, int]) -> Iterator[Option]:
    plant = problem.plant
    for task in plant.tasks:
        for mode in task.modes:
            shortest = (SHORTEST_RUN_H - mode.fixed_h) / mode.h_per_qty if mode.h_per_qty else 0.0
            yield Option(
                task=task,
                mode=mode,
                line=plant.line_of[mode.unit],
                family=task.family,
                groups=masks.get(task.family, ANY_GROUP),
                smallest=max(mode.min_batch, shortest),
                largest=largest_batch(plant, task, mode),
                value=_value(problem, task),
            )


def _value(problem: ScheduleProblem, task: Task) -> float:
    if problem.objective is Objective.THROUGHPUT:
        return sum(flow.fraction for flow in task.outputs if flow.material in problem.orders_for)
    if problem.objective is Objective.MAKESPAN:
        return 0.0
    material = problem.plant.material
    earned = sum(material[flow.material].price * flow.fraction for flow in task.outputs)
    return earned - sum(material[flow.material].price * flow.fraction for flow in task.inputs)
