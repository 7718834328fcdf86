"""The periods of a plan, and the hours that calendars and overtime give them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from math import ceil, inf

from batchline.plant.calendars import Shift, open_for_any, open_hours_of, zone_named
from batchline.plant.model import Plant
from batchline.plant.open_hours import ALWAYS_OPEN, OpenHours, Span, gaps

_HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class Period:
    name: str
    working_h: float
    max_shifts: int | None = None
    """Replaces the limit of the problem's overtime."""
    start: datetime | None = None
    span_h: float = inf
    """From its start to its end, if it has dates."""


def hours_between(start: datetime, end: datetime) -> float:
    return (end - start) / _HOUR


def calendars_during(plant: Plant, start: datetime, span_h: float) -> dict[str, OpenHours]:
    """Those in use, by name."""
    days, zone = range(-2, ceil(span_h / 24) + 2), zone_named(plant.time_zone)
    return {
        name: open_hours_of(_shifts_of(plant, name), zone, start, days)
        for name in sorted({*plant.calendar_of.values(), plant.calendar} - {""})
    }


def working_hours(plant: Plant, start: datetime, span_h: float) -> OpenHours:
    """What a period's hours count: the time in which any calendar that ever closes is open."""
    calendars = calendars_during(plant, start, span_h).values()
    closing = [each for each in calendars if each.between(0.0, span_h) < span_h - 1e-6]
    opening = [each for each in closing if each.between(0.0, span_h) > 0]
    return open_for_any(opening) if opening else next(iter(closing), ALWAYS_OPEN)


def overtime_rows(plant: Plant, start: datetime, span_h: float, hours: float) -> Iterator[Shift]:
    """Further rows that open each calendar for so many hours, in its longest closed stretches."""
    for name, calendar in calendars_during(plant, start, span_h).items() if hours else ():
        closed = gaps(calendar.stretches(0.0, span_h), 0.0, span_h)
        left_h, rows = hours, list[Shift]()
        for from_h, to_h in sorted(closed, key=lambda span: (span[0] - span[1], -span[0])):
            opened_h = min(left_h, to_h - from_h)
            rows += _day_by_day(plant, name, start, (from_h, from_h + opened_h))
            left_h -= opened_h
        yield from rows
        yield from _weekly_rows_replaced(_shifts_of(plant, name), rows)


def _shifts_of(plant: Plant, calendar: str) -> tuple[Shift, ...]:
    return tuple(shift for shift in plant.shifts if shift.calendar == calendar)


def _day_by_day(plant: Plant, calendar: str, start: datetime, span: Span) -> Iterator[Shift]:
    zone = zone_named(plant.time_zone)
    moment, end = ((start + h * _HOUR).astimezone(zone).replace(tzinfo=None) for h in span)
    while moment < end:
        midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
        until = min(end, midnight + timedelta(days=1))
        times_h = hours_between(midnight, moment), hours_between(midnight, until)
        yield Shift(calendar, frozenset({midnight.date()}), *times_h)
        moment = until


def _weekly_rows_replaced(given: tuple[Shift, ...], added: list[Shift]) -> Iterator[Shift]:
    """A row for a date replaces that day's weekly rows, so they are given again for the date."""
    dates = {day for row in added for day in row.days} - {d for row in given for d in row.days}
    for day in sorted(day for day in dates if not isinstance(day, int)):
        for row in given:
            if day.weekday() in row.days:
                yield Shift(row.calendar, frozenset({day}), row.from_h, row.to_h)
