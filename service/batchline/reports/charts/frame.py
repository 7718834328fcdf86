"""What the charts of one page have in common, so that they line up and read as one."""

from collections.abc import Sequence
from dataclasses import dataclass

from batchline.reports.calendar import Calendar
from batchline.reports.charts.drawing import WIDTH, Scale, margin_for
from batchline.reports.charts.legend import family_fills
from batchline.reports.schedule import runs_of
from batchline.reports.wording import natural_order
from batchline.v1.schedule_pb2 import Schedule

WHOLE_PLANT = "Whole plant"

_RIGHT_MARGIN = 32.0


@dataclass(frozen=True)
class Frame:
    calendar: Calendar
    time: Scale
    fills: dict[str, str]

    @classmethod
    def around(cls, schedules: Sequence[Schedule], calendar: Calendar) -> "Frame":
        left = margin_for(name for schedule in schedules for name in units_of(schedule))
        families = (run.family for schedule in schedules for run in runs_of(schedule))
        time = Scale(*_span(schedules, calendar), left, WIDTH - _RIGHT_MARGIN)
        return cls(calendar, time, family_fills(families))


def units_of(schedule: Schedule) -> list[str]:
    """The units with work, line by line, with numbers in their natural order."""
    places = {work.unit: (work.line, work.unit) for work in schedule.activities if work.unit}
    return sorted(places, key=lambda unit: list(map(natural_order, places[unit]))) or [WHOLE_PLANT]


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
