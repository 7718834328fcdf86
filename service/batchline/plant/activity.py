"""The pieces of work that make up a schedule."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from itertools import accumulate

from batchline.plant.model import PLANT, Breaks, Mode, Plant, Task
from batchline.plant.open_hours import ALWAYS_OPEN, OpenHours

TIME_TOLERANCE_H = 2e-4
"""Under a second: enough for times that were saved with four decimals. Solvers never use it."""

QUANTITY_TOLERANCE = 1e-4


class Kind(Enum):
    RUN = "run"
    CHANGEOVER = "changeover"
    CLEAN = "clean"
    MAINTENANCE = "maintenance"


@dataclass(frozen=True)
class Activity:
    kind: Kind
    start_h: float
    end_h: float
    task: str = ""
    """The task run or changed to, or the name of the maintenance."""
    unit: str = ""
    """Empty for the whole plant."""
    quantity: float = 0.0
    id: str = ""
    started: bool = False
    """Begun before the opening: its inputs are gone, and its times are facts that break no rule."""
    line: str = PLANT
    """Only of a line's own clean."""
    good_share: float = 1.0
    """Of its outputs, for a run that is over. It has used its inputs in full."""

    @property
    def duration_h(self) -> float:
        return self.end_h - self.start_h

    def overlaps(self, other: "Activity") -> bool:
        return (
            self.start_h < other.end_h - TIME_TOLERANCE_H
            and other.start_h < self.end_h - TIME_TOLERANCE_H
        )

    def is_same_work(self, other: "Activity") -> bool:
        return (
            abs(self.start_h - other.start_h) <= TIME_TOLERANCE_H
            and (self.kind, self.task, self.unit) == (other.kind, other.task, other.unit)
            and self.line == other.line
            and abs(self.quantity - other.quantity) <= QUANTITY_TOLERANCE
        )

    def takes_up(self, plant: Plant, unit: str) -> bool:
        if self.kind is Kind.CLEAN:
            return self.line == plant.zone_of(plant.line_of[unit])
        return self.unit in (PLANT, unit)

    def __str__(self) -> str:
        what = f"{self.kind.value} {self.task}".strip()
        where = f" on {self.unit or self.line}" if self.unit or self.line else ""
        return f"{what}{where} ({self.start_h:g} to {self.end_h:g} h)"


@dataclass(frozen=True)
class MaterialFlow:
    """By id: a run or receipt, or blank for opening stock, feeds a run or an order."""

    source: str
    target: str
    material: str
    quantity: float


def run_of(
    task: Task, mode: Mode, start_h: float, quantity: float, open_hours: OpenHours = ALWAYS_OPEN
) -> Activity:
    counted = open_hours if mode.breaks is Breaks.PAUSE else ALWAYS_OPEN
    end_h = counted.end_after(start_h, mode.duration_h(quantity))
    return Activity(Kind.RUN, start_h, end_h, task.name, mode.unit, quantity)


def in_time_order(activities: Iterable[Activity], kind: Kind | None = None) -> list[Activity]:
    chosen = (activity for activity in activities if kind in (None, activity.kind))
    return sorted(chosen, key=lambda activity: (activity.start_h, activity.end_h))


class Agenda:
    """Finds activities by their time, without looking at them all."""

    def __init__(self, activities: Iterable[Activity]) -> None:
        self._activities = in_time_order(activities)
        self._starts = [work.start_h for work in self._activities]
        self._ends_so_far = list(accumulate((work.end_h for work in self._activities), max))

    def overlapping(self, work: Activity) -> list[Activity]:
        first = bisect_right(self._ends_so_far, work.start_h)
        near = self._activities[first : bisect_left(self._starts, work.end_h)]
        return list(filter(work.overlaps, near))

    def same_as(self, work: Activity) -> list[Activity]:
        first = bisect_left(self._starts, work.start_h - 2 * TIME_TOLERANCE_H)
        last = bisect_right(self._starts, work.start_h + 2 * TIME_TOLERANCE_H)
        return list(filter(work.is_same_work, self._activities[first:last]))
