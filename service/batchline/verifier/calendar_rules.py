"""Rules on closed hours."""

from collections.abc import Iterator

from batchline.plant.activity import TIME_TOLERANCE_H, Activity
from batchline.plant.model import Breaks
from batchline.plant.open_hours import OpenHours
from batchline.verifier.timeline import Timeline
from batchline.verifier.violation import Violation


def work_keeps_to_shifts(timeline: Timeline) -> Iterator[Violation]:
    problem = timeline.problem
    if not problem.plant.shifts:
        return
    for run in timeline.runs:
        hours, breaks = problem.open_hours(run.unit), timeline.mode(run).breaks
        if breaks is not Breaks.FIT:
            yield from _starts_while_open(run, hours, ends_so=breaks is Breaks.PAUSE)
        elif run.duration_h - hours.between(run.start_h, run.end_h) > 2 * TIME_TOLERANCE_H:
            from_h, to_h = hours.closed_within(run.start_h + TIME_TOLERANCE_H, run.end_h)[0]
            message = f"{run} overlaps the closed hours from {from_h:g} to {to_h:g} h"
            yield Violation("calendar", message, (run,))
    for clean in (clean for clean in timeline.cleans if clean.line in problem.cleaning_hours):
        yield from _starts_while_open(clean, problem.cleaning_hours[clean.line], ends_so=True)


def _starts_while_open(work: Activity, hours: OpenHours, ends_so: bool) -> Iterator[Violation]:
    start_h, end_h = work.start_h + TIME_TOLERANCE_H, work.end_h - TIME_TOLERANCE_H
    if (opens_h := hours.next_open_h(start_h)) > start_h:
        message = f"{work} starts in closed hours, which last until {opens_h:g} h"
        yield Violation("calendar", message, (work,))
    elif ends_so and hours.next_open_h(end_h) > work.end_h + TIME_TOLERANCE_H:
        yield Violation("calendar", f"{work} ends in closed hours", (work,))
