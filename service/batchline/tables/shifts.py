"""The days and times of a shift, as people and spreadsheets write them."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from batchline.plant.calendars import days_named
from batchline.tables.dates import Calendar
from batchline.tables.grid import Cell, UnreadableError, shown
from batchline.tables.names import keyword
from batchline.tables.numbers import clock_hours

_SPANS = {"daily": "Mon-Sun", "every_day": "Mon-Sun", "weekdays": "Mon-Fri", "weekend": "Sat-Sun"}
_TIME = re.compile(r"(\d\d?)(?:[:.h]?([0-5]\d)(?::00)?|[.,]0)?\s?(am|pm|h)?")
_RANGE = re.compile(r" (?:to|-) |\s*(?:\u2013|\.\.)\s*")
_LONGEST_RANGE_DAYS = 366
_SPREADSHEET_DAY_ONE = datetime(1900, 1, 1)


def read_days(calendar: Calendar, cell: Cell) -> str:
    """In the form that a request has them."""
    text = _SPANS.get(keyword(cell), str(cell))
    with suppress(ValueError):
        days_named(text)
        return text
    dates = replace(calendar, zone=UTC)
    with suppress(UnreadableError):
        return dates.moment(cell).date().isoformat()
    if any(map(str.isdigit, text)):
        parts = (part.strip() for part in re.split(r"[;,]", text))
        return ", ".join(day.isoformat() for part in parts for day in _dates_in(dates, part))
    raise UnreadableError(f"{shown(cell)} names no days; write Mon-Fri, Sat, a list, or a date")


def _dates_in(calendar: Calendar, text: str) -> list[date]:
    """One date, or those of a range such as 2035-12-24 to 2035-12-31."""
    ends = [calendar.moment(end).date() for end in _RANGE.split(text, maxsplit=1)]
    if not 0 <= (count := (ends[-1] - ends[0]).days) <= _LONGEST_RANGE_DAYS:
        raise UnreadableError(f"{shown(text)} is no range of up to a year; put its first day first")
    return [ends[0] + timedelta(days=number) for number in range(count + 1)]


def read_time_of_day(cell: Cell) -> float:
    """In hours from midnight."""
    if isinstance(cell, datetime):
        # A spreadsheet's 24:00 is its first date.
        cell = cell - _SPREADSHEET_DAY_ONE + timedelta(days=1)
    hours = clock_hours(cell)
    text = f"{cell:g}" if isinstance(cell, float) else str(cell).lower()
    is_fraction = isinstance(cell, float) and not cell.is_integer()
    if hours is None and not is_fraction and (match := _TIME.fullmatch(text)):
        hour = int(match[1])
        if match[3] in ("am", "pm") and hour <= 12:
            hour = hour % 12 + 12 * (match[3] == "pm")
        hours = hour + int(match[2] or 0) / 60
    if hours is None or not 0 <= hours <= 24:
        raise UnreadableError(f"{shown(cell)} is not a time of day; write one such as 06:00")
    return hours
