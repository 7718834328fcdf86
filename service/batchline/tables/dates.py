"""Dates and times as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from batchline.plant.faults import suggestion
from batchline.tables.grid import Cell, UnreadableError, shown

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+")
_TIME = re.compile(
    r"(?:t|,?\s+(?:at )?)(?P<hour>\d\d?)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?=\s?[ap]m))"
    r"\s?(?P<half>[ap]m)?\s?(?P<offset>z|(?:utc|gmt)?(?:[+-]\d\d?(?::?\d\d)?)?)$"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_DAY_AND_NAME = re.compile(
    r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- ]?(?P<month>[a-z]{3,9})\.?,?[- ]?(?P<year>\d{4}|\d\d)"
)
_NAME_AND_DAY = re.compile(
    r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})"
)
_OFFSET = re.compile(r"(?:z|utc|gmt)?(?:([+-])(\d\d?):?(\d\d)?)?")
_LOOKS_LIKE_DATE = re.compile(r"\d[-/.] ?\d+[-/.] ?\d|\d{8}T\d|[A-Za-z]{3}.*\d\d")
_YEARS = range(1900, 3000)
_LONGEST = 60


def looks_like_date(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(_LOOKS_LIKE_DATE.search(cell[:_LONGEST]))
    return isinstance(cell, datetime)


def shown_date_order(cells: Iterable[Cell]) -> str:
    """The order of day and month, if the dates that can be read only one way agree on it."""
    orders = set()
    for cell in cells:
        if isinstance(cell, str) and (match := _YEAR_LAST.match(cell)) and match[2] != ".":
            if int(match[1]) > 12:
                orders.add("day_first")
            elif int(match[3]) > 12:
                orders.add("month_first")
    return orders.pop() if len(orders) == 1 else ""


def read_zone(name: str) -> tzinfo:
    with suppress(ValueError):
        if zone := _fixed_zone(name.lower()):
            return zone
    known = {zone.lower(): zone for zone in available_timezones()}
    plain = name.lower().replace(" ", "_")
    if plain in known:
        return ZoneInfo(known[plain])
    cities = [zone for key, zone in known.items() if key.endswith(f"/{plain}")]
    advice = suggestion(min(cities, default=name[:_LONGEST]), known.values())
    if not advice.endswith("?"):
        advice = "give a region and city, such as Europe/Athens"
    raise UnreadableError(f"{shown(name)} is not a known time zone; {advice}")


@dataclass(frozen=True)
class Calendar:
    zone: tzinfo = UTC
    date_order: str = ""

    def moment(self, cell: Cell) -> datetime:
        """With a fixed offset, so that differences are elapsed time across a change of clocks."""
        try:
            written = cell if isinstance(cell, datetime) else self._parse(str(cell)[:_LONGEST])
        except ValueError as error:
            message = f"{shown(cell)} is not a date and time; write one such as 2035-01-31 06:00"
            raise UnreadableError(message) from error
        if written.year not in _YEARS:
            raise UnreadableError(f"{shown(cell)} is outside the years 1900 to 3000; correct it")
        return written if written.tzinfo else self._in_zone(written, cell)

    def _in_zone(self, local: datetime, cell: Cell) -> datetime:
        first, second = (local.replace(tzinfo=self.zone, fold=fold) for fold in (0, 1))
        before, after = first.utcoffset() or timedelta(), second.utcoffset() or timedelta()
        if before < after:
            message = f"does not exist in {self.zone}, where the clocks skip it; correct it"
            raise UnreadableError(f"{shown(cell)} {message}")
        if before > after:
            options = " or ".join(moment.isoformat(" ", "minutes") for moment in (first, second))
            raise UnreadableError(f"{shown(cell)} comes twice in {self.zone}; write {options}")
        return local.replace(tzinfo=timezone(before))

    def _parse(self, written: str) -> datetime:
        if re.match(r"\d{8}T", written):
            return datetime.fromisoformat(written)
        text = _WEEKDAY.sub("", " ".join(written.lower().split()))
        if clock := _TIME.search(text):
            return datetime.combine(self._date(text[: clock.start()]), time()).replace(
                tzinfo=_fixed_zone(clock["offset"])
            ) + _time_of_day(clock)
        return datetime.combine(self._date(text), time())

    def _date(self, text: str) -> date:
        if match := _YEAR_FIRST.fullmatch(text):
            return date(*map(int, match.groups()))
        if match := _DAY_AND_NAME.fullmatch(text) or _NAME_AND_DAY.fullmatch(text):
            (month,) = (n for n, name in enumerate(_MONTHS, 1) if name.startswith(match["month"]))
            return date(_year(match["year"]), month, int(match["day"]))
        if not (match := _YEAR_LAST.fullmatch(text)):
            raise ValueError(text)
        first, second, year = int(match[1]), int(match[3]), _year(match[4])
        if match[2] == "." or first == second or first > 12:
            return date(year, second, first)
        if second > 12 or self.date_order == "month_first":
            return date(year, first, second)
        if self.date_order == "day_first":
            return date(year, second, first)
        raise UnreadableError(
            f"{text!r} is ambiguous; write {date(year, second, first)} or "
            f"{date(year, first, second)}, or set date_order to day_first or month_first"
        )


def _year(text: str) -> int:
    return int(text) + (2000 if len(text) == 2 else 0)


def _time_of_day(clock: re.Match[str]) -> timedelta:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    passed = timedelta(hours=hour, minutes=minute, seconds=second)
    if max(minute, second) >= 60 or passed > timedelta(days=1) or (clock["half"] and hour > 12):
        raise ValueError(clock[0])
    if clock["half"]:
        passed += timedelta(hours=(12 if clock["half"] == "pm" else 0) - (12 if hour == 12 else 0))
    return passed


def _fixed_zone(text: str) -> timezone | None:
    if not text or not (match := _OFFSET.fullmatch(text)):
        return None
    offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset)
