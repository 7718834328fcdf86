"""The time axis that Gantt charts and profiles share."""

from datetime import timedelta

from batchline.reports.calendar import Calendar
from batchline.reports.charts.drawing import (
    GRID,
    INK,
    MUTED,
    Drawing,
    Scale,
    multiples,
    round_step,
)
from batchline.reports.wording import amount

AXIS_HEIGHT = 22.0

_STEPS_H = (0.25, 0.5, 1, 2, 3, 4, 6, 12, 24, 48, 96, 168, 336)
_TICK_ROOM = 64.0
_MIDNIGHT = "#b9c1cb"

_Tick = tuple[float, str, bool]
"""Its time, its text, and whether it is a midnight."""


def draw_time_axis(
    drawing: Drawing, time: Scale, calendar: Calendar, top: float, bottom: float
) -> None:
    """Grid lines from `top` to `bottom`, with their labels below."""
    least = time.length * _TICK_ROOM / (time.end - time.start)
    step_h = next((step for step in _STEPS_H if step >= least), round_step(least / 24) * 24)
    if calendar.has_dates:
        ticks = _date_ticks(time, calendar, step_h)
    else:
        ticks = [(at, f"{amount(at)} h", False) for at in multiples(step_h, time.low, time.high)]
    for time_h, text, is_day in _with_room(ticks, time) if time.narrowed else ticks:
        x = time(time_h)
        drawing.rule(x, top, x, bottom + 4, _MIDNIGHT if is_day else GRID)
        drawing.label(x, bottom + 13, text, "middle", fill=INK if is_day else MUTED)


def _with_room(ticks: list[_Tick], time: Scale) -> list[_Tick]:
    """Days come before hours, and a day that opens a week before those in a narrowed stretch."""

    def rank(tick: _Tick) -> tuple[bool, float]:
        return not tick[2], -tick[0]

    kept: list[_Tick] = []
    for tick in sorted(ticks, key=rank):
        is_deep = any(start < tick[0] < to - 12 for start, to in time.narrowed)
        if not is_deep and all(
            abs(time(tick[0]) - time(at)) >= 0.9 * _TICK_ROOM for at, *_ in kept
        ):
            kept.append(tick)
    return kept


def _date_ticks(time: Scale, calendar: Calendar, step_h: float) -> list[_Tick]:
    """Steps along the wall clock, so that ticks stay on midnight across a clock change."""
    date = calendar.date_at(time.low).replace(hour=0, minute=0, second=0, microsecond=0)
    ticks: list[_Tick] = []
    while (time_h := calendar.hours_at(date)) <= time.high:
        is_day = date.hour == date.minute == 0
        if time_h >= time.low and (not ticks or time_h > ticks[-1][0]):
            ticks.append((time_h, f"{date:%a %d %b}" if is_day else f"{date:%H:%M}", is_day))
        date += timedelta(hours=step_h)
    return ticks
