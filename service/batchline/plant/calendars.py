"""Shifts by the clock on the wall, and the open hours that they come to."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from math import inf
from zoneinfo import ZoneInfo

from batchline.plant.open_hours import ALWAYS_OPEN, OpenHours, Span, gaps, joined

Day = int | date
"""A weekday, from 0 for Monday, or one date."""

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_OFFSET = re.compile(r"(?:UTC)?([+-])(\d\d):(\d\d)")
_HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class Shift:
    calendar: str
    days: frozenset[Day]
    from_h: float | None = None
    """From midnight. A row with no times opens nothing."""
    to_h: float | None = None


def days_named(text: str) -> frozenset[Day]:
    """Of `Mon-Fri`, `Sat`, `2035-12-25` or a list of such. Raises ValueError."""
    ranges = re.sub(r"(?<=[a-z.])(\s*[-\u2013]\s*|\s+to\s+)(?=[a-z])", "-", text.lower())
    days: set[Day] = set()
    for part in filter(None, re.split(r"[\s,;/+&]+(?:and\s+)?", ranges)):
        if part[0].isdigit():
            days.add(date.fromisoformat(part))
            continue
        first, *rest = map(_weekday, part.split("-", 1))
        days.update((first + n) % 7 for n in range(((rest or [first])[0] - first) % 7 + 1))
    if not days:
        raise ValueError(text)
    return frozenset(days)


def days_in_words(days: frozenset[Day]) -> str:
    """As `days_named` reads them."""
    weekdays = (name[:3].title() for number, name in enumerate(_WEEKDAYS) if number in days)
    return ", ".join([*weekdays, *sorted(str(day) for day in days if isinstance(day, date))])


def _weekday(word: str) -> int:
    (number,) = (n for n, name in enumerate(_WEEKDAYS) if name.startswith(word.rstrip(".")))
    if len(word) < 2:
        raise ValueError(word)
    return number


def zone_named(name: str) -> tzinfo:
    """Of an IANA name or an offset such as +02:00; UTC if empty. Raises ValueError."""
    if offset := _OFFSET.fullmatch(name):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3]))
        return timezone(-ahead if offset[1] == "-" else ahead)
    try:
        return ZoneInfo(name) if name not in ("", "UTC") else UTC
    except (KeyError, OSError) as error:
        raise ValueError(name) from error


@lru_cache(maxsize=64)
def open_hours_of(
    shifts: tuple[Shift, ...], zone: tzinfo, start: datetime, days: range
) -> OpenHours:
    """In hours from `start`, on the days so counted. It is open before them and closed after."""
    opening_h = _moment_h(zone, start, start.astimezone(zone).date() + timedelta(days.start), 0)
    return OpenHours(gaps(joined(shift_spans(shifts, zone, start, days)), opening_h, inf))


def shift_spans(
    shifts: Iterable[Shift], zone: tzinfo, start: datetime, days: range
) -> Iterator[Span]:
    """Each shift of each of those days, in hours from `start`."""
    by_day: dict[Day, list[Shift]] = {}
    for shift in shifts:
        for named in shift.days:
            by_day.setdefault(named, []).append(shift)
    first = start.astimezone(zone).date()
    for day in (first + timedelta(days=number) for number in days):
        for shift in by_day.get(day) or by_day.get(day.weekday(), []):
            if shift.from_h is not None and shift.to_h is not None:
                to_h = shift.to_h + 24 * (shift.to_h <= shift.from_h)
                yield _moment_h(zone, start, day, shift.from_h), _moment_h(zone, start, day, to_h)


def _moment_h(zone: tzinfo, start: datetime, day: date, hours: float) -> float:
    local = datetime.combine(day, time(), zone) + timedelta(hours=hours)
    return (local.astimezone(UTC) - start) / _HOUR


def open_for_all(calendars: Sequence[OpenHours]) -> OpenHours:
    """When all are open, or if that is never, when any of those that close is."""
    closing = list(dict.fromkeys(each for each in calendars if each.closed))
    if len(closing) < 2:
        return closing[0] if closing else ALWAYS_OPEN
    common = OpenHours(span for each in closing for span in each.closed)
    return common if common.between(0.0, inf) > 0 else open_for_any(closing)


def open_for_any(calendars: Sequence[OpenHours]) -> OpenHours:
    if len(set(calendars)) == 1:
        return calendars[0]
    opened = joined(span for each in calendars for span in each.stretches(-inf, inf))
    return OpenHours(gaps(opened, opened[0][1], inf))
