"""Reads a cell as what its column holds."""

from dataclasses import dataclass, field
from datetime import datetime, time, timedelta

from batchline.plant.faults import suggestion
from batchline.tables.columns import Column, Holds
from batchline.tables.dates import Calendar, looks_like_date
from batchline.tables.grid import Cell, UnreadableError, shown
from batchline.tables.names import keyword, misspelt, read_name
from batchline.tables.numbers import NumberStyle, clock_hours
from batchline.tables.shifts import read_days, read_time_of_day
from batchline.validate.findings import LARGEST_WEIGHT, LONGEST_HOURS

Value = str | float | datetime
"""A moment is its hours from start_time."""

CLEAN = "clean"
_NO_NAME = {"", "-", "--", "\u2013", "\u2014", "n/a"}
_BLANKS = _NO_NAME | {"na", "none", "null"}
_UNLIMITED = {"unlimited", "inf", "infinity", "no limit", "\u221e"}
_ANSWERS = {"true": "yes", "y": "yes", "false": "no", "n": "no"}
_MOST_COUNT = 2**32 - 1
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)
_DAYS_NEAR_START = 400


class NoStartError(UnreadableError):
    """A date, where there is no start_time to count from."""


@dataclass(frozen=True)
class CellReader:
    numbers: NumberStyle = field(default_factory=NumberStyle)
    calendar: Calendar = field(default_factory=Calendar)
    start: datetime | None = None

    def read(self, column: Column, cell: Cell) -> Value | None:
        """None for a blank."""
        value = self._read(column, cell)
        if column.within and isinstance(value, float):
            least, most = column.within
            if not least <= value <= most:
                limits = f"{least:g} to {most:g}" if most < LONGEST_HOURS else f"{least:g} or more"
                raise UnreadableError(f"{shown(cell)} is no {column.name}; give {limits}")
        return value

    def _read(self, column: Column, cell: Cell) -> Value | None:
        if column.holds is Holds.NAME:
            is_blank = not column.required and str(cell).lower() in _NO_NAME
            return None if is_blank else read_name(cell) or None
        if isinstance(cell, str):
            word = cell.lower()
            if word in _BLANKS or (column.is_limit and word in _UNLIMITED):
                return None
        match column.holds:
            case Holds.CHOICE:
                return _choice(column, cell)
            case Holds.COUNT:
                return self._count(cell)
            case Holds.WEIGHT:
                return self._weight(cell)
            case Holds.HOURS:
                return _within_reach(self.numbers.hours(cell))
            case Holds.MOMENT:
                return _within_reach(self._moment(cell))
            case Holds.DATE:
                return self.calendar.moment(cell)
            case Holds.CHANGEOVER:
                return self._changeover(cell)
            case Holds.DAYS:
                return read_days(self.calendar, cell)
            case Holds.TIME_OF_DAY:
                return None if keyword(cell) == "closed" else read_time_of_day(cell)
        return self.numbers.number(cell)

    def _count(self, cell: Cell) -> float:
        count = self.numbers.number(cell)
        if not 0 <= count <= _MOST_COUNT or not count.is_integer():
            raise UnreadableError(f"{shown(cell)} is not a count; give a whole number, 0 or more")
        return count

    def _weight(self, cell: Cell) -> float:
        if not 0 <= (weight := self.numbers.number(cell)) <= LARGEST_WEIGHT:
            raise UnreadableError(f"{shown(cell)} is not a weight; give 0 to {LARGEST_WEIGHT:,.0f}")
        return weight

    def _changeover(self, cell: Cell) -> Value:
        if isinstance(cell, str) and cell[0].isalpha():
            if keyword(cell) == CLEAN:
                return CLEAN
            is_near = misspelt(keyword(cell), (CLEAN,))
            advice = f"did you mean {CLEAN!r}?" if is_near else f"give hours or the word {CLEAN}"
            raise UnreadableError(f"{shown(cell)} is not a changeover; {advice}")
        # A matrix from a routing tool marks its diagonal and barred pairs with a huge figure.
        return _within_reach(min(self.numbers.hours(cell), LONGEST_HOURS))

    def _moment(self, cell: Cell) -> float:
        if looks_like_date(cell):
            moment = self.calendar.moment(cell)
            if self.start is None:
                raise NoStartError(f"{shown(cell)} is a date; set start_time, or give hours")
            return (moment - self.start) / timedelta(hours=1)
        hours = self.numbers.hours(cell)
        if self.start is None:
            return hours
        if clock_hours(cell) is not None and hours < 24 and self.start.time() != time():
            message = (
                f"may be a time of day or hours from the start; add the date, or write {hours:g}"
            )
            raise UnreadableError(f"{shown(cell)} {message}")
        start_day = (self.start.replace(tzinfo=None) - _SPREADSHEET_DAY_ZERO).days
        if abs(hours - start_day) < _DAYS_NEAR_START < start_day / 10:
            day = _SPREADSHEET_DAY_ZERO + timedelta(days=hours, seconds=30)
            message = f"looks like a spreadsheet's number for a date; write {day:%Y-%m-%d %H:%M}"
            raise UnreadableError(f"{shown(cell)} {message}")
        return hours


def is_unlimited(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _UNLIMITED


def _choice(column: Column, cell: Cell) -> str:
    word = keyword(cell)
    if (
        word := _ANSWERS.get(word, word) if "yes" in column.choices else word
    ) not in column.choices:
        advice = suggestion(word, column.choices)
        raise UnreadableError(f"{shown(cell)} is not a known {column.name}; {advice}")
    return word


def _within_reach(hours: float) -> float:
    if not abs(hours) <= LONGEST_HOURS:
        raise UnreadableError(
            f"is {hours:g} h; give {LONGEST_HOURS:g} h or less, or leave it blank"
        )
    return hours
