"""The line after the fixed work that nothing new can come before."""

from dataclasses import dataclass
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.scheduling.bounds.line.line import CLEAN, NO_FAMILY, Line, Step
from batchline.scheduling.prepare.groups import ANY_GROUP


@dataclass(frozen=True)
class LineStart:
    pins: int
    """How many of the line's pins it takes in."""
    last: Step
    last_end_h: float
    clean_end_h: float
    cleans: int
    groups: int
    family: int
    """That of the last run, whose family may go on even after a clean."""
    closed: frozenset[int]
    """The families that other work has followed."""

    @property
    def free_h(self) -> float:
        return max(0.0, self.last_end_h)

    @property
    def is_fresh(self) -> bool:
        """The first block is as good as one that follows a clean."""
        return self.last is CLEAN and self.groups == ANY_GROUP and self.clean_end_h >= self.free_h

    def pause_h(self, line: Line, step: Step) -> float:
        """From `free_h` to the start of this run with no clean before it."""
        if step.groups != ANY_GROUP and not step.groups & self.groups:
            return inf
        return max(0.0, self.last_end_h + line.changeover_h(self.last, step)) - self.free_h


def start_of(line: Line, in_full: bool) -> LineStart:
    """With `in_full`, only runs that meet their demands in full count as fitting in a gap."""
    runs = [
        (step, shortest_h(step, in_full)) for lot in line.lots for step in lot.choices if step.way
    ]
    last, end_h, groups = line.last_run, line.last_run_end_h, line.opening_groups
    clean_end_h = line.problem.opening.last_clean_end_h
    pins, cleans, family, kept = 0, 0, NO_FAMILY, set()
    for pin in line.pins:
        assert pin.pinned is not None
        enter_h = min(
            (max(0.0, end_h + line.changeover_h(last, run)) + hours for run, hours in runs),
            default=inf,
        )
        leave_h = 0.0
        if pin.family != NO_FAMILY:
            leave_h = min((line.changeover_h(run, pin) for run, _ in runs), default=inf)
        filled_h = min(enter_h + leave_h, max(0.0, end_h) + line.clean_h)
        if filled_h <= pin.pinned.start_h + TIME_TOLERANCE_H and not pin.pinned.started:
            break
        pins, end_h = pins + 1, pin.pinned.end_h
        if pin.family == NO_FAMILY:
            last, groups, clean_end_h, cleans = CLEAN, ANY_GROUP, end_h, cleans + 1
        else:
            last, groups, family = pin, groups & pin.groups, pin.family
            if pin.together:
                kept.add(family)
    closed = frozenset(kept - {family})
    going_on = family if family in kept else NO_FAMILY
    return LineStart(pins, last, end_h, clean_end_h, cleans, groups, going_on, closed)


def shortest_h(step: Step, in_full: bool) -> float:
    if step.way is None or step.demand is None:
        return step.hours
    return step.way.hours(step.demand.sizes(step.way)[0] if in_full else step.way.least)
