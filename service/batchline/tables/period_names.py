"""The dates that periods' names stand for: days, ISO weeks or months."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from itertools import accumulate, pairwise

from batchline.tables.dates import Calendar
from batchline.tables.grid import UnreadableError

Span = tuple[datetime, datetime]

_WEEK = re.compile(r"(\d{4})[- ]?W(\d\d?)", re.IGNORECASE)
_MONTH = re.compile(r"\d{4}-\d\d|[A-Za-z]{3,9}\.? \d{4}")


def spans_named(calendar: Calendar, names: Sequence[str]) -> list[Span]:
    """In UTC. Empty unless all the names are of one kind, and in order."""
    for read in (_weeks, _months, _days):
        with suppress(ValueError, UnreadableError):
            spans = [(a.astimezone(UTC), b.astimezone(UTC)) for a, b in read(calendar, names)]
            edges = [edge for span in spans for edge in span]
            if edges == sorted(edges) and all(start < end for start, end in spans):
                return spans
    return []


def misnamed(calendar: Calendar, names: Sequence[str]) -> tuple[int, str] | None:
    """If all are written as weeks, or all as months: the first that has no dates, and why."""
    for pattern, read, kind in ((_WEEK, _weeks, "week"), (_MONTH, _months, "month")):
        last_start = None
        for index, name in enumerate(names if all(map(pattern.fullmatch, names)) else ()):
            try:
                [(start, _)] = read(calendar, [name])
            except (ValueError, UnreadableError):
                # "Week 0001" is written like a month, so those need one good name first.
                is_meant = index or pattern is _WEEK
                return (index, f"{name!r} is no {kind} of the calendar") if is_meant else None
            if last_start and start <= last_start:
                return index, f"{name!r} stands after {names[index - 1]!r}, but is no later"
            last_start = start
    return None


def spans_from(start: datetime, lengths_h: Sequence[float]) -> list[Span]:
    """In UTC: one after another, by the clock on the wall."""
    edges = (start + timedelta(hours=hours) for hours in accumulate(lengths_h, initial=0.0))
    return list(pairwise(edge.astimezone(UTC) for edge in edges))


def _weeks(calendar: Calendar, names: Sequence[str]) -> list[Span]:
    weeks = (_matched(_WEEK, name) for name in names)
    mondays = (date.fromisocalendar(int(week[1]), int(week[2]), 1) for week in weeks)
    starts = (datetime.combine(monday, time(), calendar.zone) for monday in mondays)
    return [(start, start + timedelta(weeks=1)) for start in starts]


def _months(calendar: Calendar, names: Sequence[str]) -> list[Span]:
    texts = (_matched(_MONTH, name)[0] for name in names)
    firsts = (f"{text}-01" if text[0].isdigit() else f"1 {text}" for text in texts)
    return [(start, _next_month(start)) for start in (_local(calendar, day) for day in firsts)]


def _days(calendar: Calendar, names: Sequence[str]) -> list[Span]:
    """Each lasts until the next, and the last as long as the one before."""
    *earlier, before, last = (_local(calendar, name) for name in names)
    is_monthly = _next_month(before) == last
    end = _next_month(last) if is_monthly else last + (last - before)
    return list(pairwise([*earlier, before, last, end]))


def _local(calendar: Calendar, text: str) -> datetime:
    return calendar.moment(text).astimezone(calendar.zone)


def _next_month(moment: datetime) -> datetime:
    return (moment.replace(day=1) + timedelta(days=32)).replace(day=1)


def _matched(pattern: re.Pattern[str], name: str) -> re.Match[str]:
    if not (match := pattern.fullmatch(name)):
        raise ValueError(name)
    return match
