"""New runs that go one after another: a whole family, or one run of a task with no family."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

from batchline.scheduling.blocks.line import CLEAN, Line, Step


@dataclass(frozen=True, eq=False)
class Campaign:
    steps: list[Step]
    hours: float
    start_by_h: float
    """The latest start at which none of it is late."""
    takes: tuple[tuple[int, float], ...]


def campaigns_of(line: Line, lots: Iterable[Step]) -> list[Campaign]:
    grouped: defaultdict[object, list[Step]] = defaultdict(list)
    for lot in sorted(lots, key=lambda lot: (_due_h(lot), lot.task)):
        grouped[lot.family if lot.together else lot].append(lot)
    return [_campaign(line, steps) for steps in grouped.values()]


def _due_h(lot: Step) -> float:
    return lot.demand.due_h if lot.demand else inf


def _campaign(line: Line, steps: list[Step]) -> Campaign:
    hours, start_by_h, last = 0.0, inf, CLEAN
    takes: defaultdict[int, float] = defaultdict(float)
    for step in steps:
        hours += min(line.changeover_h(last, step), line.clean_h, line.every_h) + step.hours
        start_by_h, last = min(start_by_h, _due_h(step) - hours), step
        for index, amount in step.takes:
            takes[index] += amount * step.quantity
    return Campaign(steps, hours, start_by_h, tuple(takes.items()))
