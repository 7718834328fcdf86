"""The question that each rule is asked, and its answer."""

from math import inf
from typing import NamedTuple

from batchline.plant.activity import Activity
from batchline.plant.model import Task
from batchline.scheduling.causes.unit_time import UnitTime


class Attempt(NamedTuple):
    """A run tried at an earlier start, with all other work left where it is."""

    run: Activity
    task: Task
    unit: UnitTime
    start_h: float
    end_h: float
    due_h: float
    """No stop that begins from then on is blamed."""
    order_size: float
    """How much of the task the order takes, which may be several runs."""

    @property
    def length_h(self) -> float:
        """Without any pauses."""
        return self.unit.working_hours.between(self.run.start_h, self.run.end_h)

    def takes(self, material: str) -> bool:
        """Such a run may make its own room, however early it starts."""
        return any(flow.material == material for flow in self.task.inputs)

    def start_before(self, end_h: float) -> float:
        return self.unit.working_hours.start_before(end_h, self.length_h)


class Wait(NamedTuple):
    rule: str
    """The rule of docs/rules.md that the earlier start would break."""
    text: str
    from_h: float
    until_h: float
    """The run cannot start before this."""
    clear_h: float = -inf
    """The latest start that would be ahead of the obstacle."""
    blocker: Activity | None = None
    """The run, clean or stop in the way."""
    blocker_h: float | None = None
    """When the blocker had to start, if the reason lies in what it waited for in turn."""
