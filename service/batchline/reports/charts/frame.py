"""What the charts of one page have in common, so that they line up and read as one."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from batchline.plant.open_hours import Span, joined
from batchline.reports.calendar import Calendar
from batchline.reports.charts.drawing import WIDTH, Scale, margin_for
from batchline.reports.charts.legend import family_fills
from batchline.reports.schedule import runs_of
from batchline.reports.wording import natural_order
from batchline.v1.schedule_pb2 import Schedule

WHOLE_PLANT = "Whole plant"

_RIGHT_MARGIN = 32.0
_LEAST_WEEKEND_H, _WEEKEND_SHOWN_H = 24.0, 4.0


@dataclass(frozen=True)
class Frame:
    calendar: Calendar
    time: Scale
    fills: dict[str, str]

    @classmethod
    def around(cls, schedules: Sequence[Schedule], calendar: Calendar) -> "Frame":
        left = margin_for(name for schedule in schedules for name in units_of(schedule))
        families = (run.family for schedule in schedules for run in runs_of(schedule))
        low, high = _span(schedules, calendar)
        weekends = _weekends(schedules, calendar, low, high)
        time = Scale(low, high, left, WIDTH - _RIGHT_MARGIN, weekends, _WEEKEND_SHOWN_H)
        return cls(calendar, time, family_fills(families))


def units_of(schedule: Schedule) -> list[str]:
    """The units with work, in process order, then by line and name."""
    lines = {work.unit: work.line for work in schedule.activities if work.unit}
    worked = set(lines.values())
    lines |= {w.line: w.line for w in schedule.activities if w.line and w.line not in worked}

    def place(unit: str) -> tuple[float, tuple[str, str], tuple[str, str]]:
        return schedule.unit_stages.get(unit, 0.0), natural_order(lines[unit]), natural_order(unit)

    return sorted(lines, key=place) or [WHOLE_PLANT]


def _weekends(
    schedules: Sequence[Schedule], calendar: Calendar, low: float, high: float
) -> tuple[Span, ...]:
    """The long stretches in which some calendar is closed, and no work starts or ends."""
    everything = (work for schedule in schedules for work in schedule.activities)
    edges = sorted(calendar.hours(at) for w in everything for at in (w.start_time, w.end_time))
    closed = joined(
        (max(low, calendar.hours(span.start_time)), min(high, calendar.hours(span.end_time)))
        for schedule in schedules
        for hours in schedule.closed_hours
        for span in hours.spans
    )
    quiet = (
        pairwise([start, *edges[bisect_right(edges, start) : bisect_left(edges, end)], end])
        for start, end in closed
    )
    return tuple(span for spans in quiet for span in spans if span[1] - span[0] >= _LEAST_WEEKEND_H)


def _span(schedules: Sequence[Schedule], calendar: Calendar) -> tuple[float, float]:
    """The runs set the span; a stop long before or after them must not squeeze them."""
    everything = [work for schedule in schedules for work in schedule.activities]
    core = [run for schedule in schedules for run in runs_of(schedule)] or everything
    first = min((calendar.hours(work.start_time) for work in core), default=0.0)
    last = max((calendar.hours(work.end_time) for work in core), default=0.0)
    reach = (last - first) / 2
    edges = [calendar.hours(at) for work in everything for at in (work.start_time, work.end_time)]
    near = [first, last, *(at for at in (0.0, *edges) if first - reach <= at <= last + reach)]
    return min(near), max(near) if max(near) > min(near) else min(near) + 1.0
