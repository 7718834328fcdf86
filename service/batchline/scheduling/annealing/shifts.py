"""Sums on calendars, as `OpenHours` does them. A calendar is a list of closed stretches."""

from math import inf

from batchline.scheduling.annealing.layout import NONE, PAUSE, Shop, WayRow
from batchline.scheduling.annealing.ways import hours_of, size_within
from batchline.solver.native.kernel import inlined, kernel

_NOISE_H = 2e-6
_LAST_START_H = 1e-3
"""Nothing starts nearer to closing time, where the verifier could not tell it from that."""


@kernel
def _last_closed(s: Shop, calendar: int, time_h: float, by_clock: bool) -> int:
    """The last stretch that begins by then, or NONE."""
    first, end = s.stop_lists[calendar].stops, s.stop_lists[calendar].stops_end
    low = first
    while low < end:
        middle = (low + end) >> 1
        if (s.stops[middle].clock_h if by_clock else s.stops[middle].start_h) <= time_h:
            low = middle + 1
        else:
            end = middle
    s.steps += 2
    return low - 1 if low > first else NONE


@kernel
def clock_h(s: Shop, calendar: int, time_h: float) -> float:
    stop = NONE if calendar == NONE else _last_closed(s, calendar, time_h, False)
    if stop == NONE:
        return time_h
    opens_h = s.stops[stop].end_h
    return s.stops[stop].clock_h + (time_h - opens_h if time_h > opens_h else 0.0)


@inlined
def worked_h(s: Shop, time_h: float) -> float:
    """The energy measures ends by this clock, or each night would be a wall to climb."""
    return time_h if s.end_calendar == NONE or time_h == inf else clock_h(s, s.end_calendar, time_h)


@inlined
def _moment_h(s: Shop, calendar: int, reading_h: float, slack_h: float) -> float:
    stop = _last_closed(s, calendar, reading_h + slack_h, True)
    return reading_h if stop == NONE else s.stops[stop].end_h + reading_h - s.stops[stop].clock_h


@kernel
def first_open_h(s: Shop, calendar: int, time_h: float) -> float:
    stop = NONE if calendar == NONE else _last_closed(s, calendar, time_h + _LAST_START_H, False)
    return time_h if stop == NONE else max(time_h, s.stops[stop].end_h)


@kernel
def end_after(s: Shop, calendar: int, start_h: float, hours: float) -> float:
    if calendar == NONE or hours <= _NOISE_H or start_h + hours == inf:
        return start_h + hours
    return _moment_h(s, calendar, clock_h(s, calendar, start_h) + hours, -_NOISE_H)


@kernel
def start_before(s: Shop, calendar: int, end_h: float, hours: float) -> float:
    if calendar == NONE or hours <= _NOISE_H or not abs(end_h - hours) < inf:
        return end_h - hours
    return _moment_h(s, calendar, clock_h(s, calendar, end_h) - hours, _NOISE_H)


@inlined
def end_of(s: Shop, way: WayRow, start_h: float, size: float) -> float:
    if way.breaks == PAUSE:
        return end_after(s, way.calendar, start_h, hours_of(way, size))
    return start_h + hours_of(way, size)


@kernel
def size_between(s: Shop, way: WayRow, start_h: float, end_h: float) -> float:
    if way.breaks == PAUSE:
        return size_within(way, clock_h(s, way.calendar, end_h) - clock_h(s, way.calendar, start_h))
    return size_within(way, end_h - start_h)
