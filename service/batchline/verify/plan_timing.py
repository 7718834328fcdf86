"""Gives a period's blocks their times, each run as early as it can be."""

from collections.abc import Iterable
from dataclasses import dataclass

from batchline.plant.activity import Activity, Kind, run_of
from batchline.plant.model import NEEDS_CLEAN, Plant, Task
from batchline.plant.plan import Block


@dataclass(frozen=True)
class TimedPeriod:
    activities: tuple[Activity, ...]
    block_h: tuple[float, ...]
    run_h: float
    within_family_h: float
    between_families_h: float
    cleans_h: float

    @property
    def changeover_h(self) -> float:
        return self.within_family_h + self.between_families_h

    @property
    def used_h(self) -> float:
        return sum(self.block_h) + self.cleans_h


def time_period(plant: Plant, blocks: Iterable[Block]) -> TimedPeriod:
    """A changeover that needs a clean gets no time here: the schedule verifier rejects it."""
    clean_h = plant.cleaning.duration_h if plant.cleaning else 0.0
    activities: list[Activity] = []
    block_h: list[float] = []
    now_h = run_h = within_h = between_h = 0.0
    for block in blocks:
        if block_h:
            activities.append(Activity(Kind.CLEAN, now_h, now_h + clean_h))
            now_h += clean_h
        last_on: dict[str, tuple[Task, float]] = {}
        for run in block:
            task, line = plant.task[run.task], plant.line_of[run.unit]
            before, free_h = last_on.get(line, (task, now_h))
            pause_h = plant.changeover_h(before, task, line)
            if pause_h == NEEDS_CLEAN:
                pause_h = 0.0
            elif before.family == task.family:
                within_h += pause_h
            else:
                between_h += pause_h
            mode = next(mode for mode in task.modes if mode.unit == run.unit)
            activity = run_of(task, mode, free_h + pause_h, run.quantity)
            activities.append(activity)
            run_h += activity.duration_h
            last_on[line] = task, activity.end_h
        block_h.append(max((end_h for _, end_h in last_on.values()), default=now_h) - now_h)
        now_h += block_h[-1]
    cleans_h = clean_h * max(0, len(block_h) - 1)
    return TimedPeriod(tuple(activities), tuple(block_h), run_h, within_h, between_h, cleans_h)
