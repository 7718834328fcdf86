"""Numbers and lengths of time as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from batchline.tables.grid import Cell, Uncalculated, UnreadableError, shown
from batchline.tables.names import uncalculated

_CURRENCY = re.compile(r"^(-?)[$€£¥]\s*|\s*[$€£¥]$")
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}([ '\u2019\u2009\u202f]\d{3})+([.,]\d+)?")
_PLAIN = re.compile(r"[+-]?(\d+([.,]?)\d*|([.,])\d+)([eE][+-]?\d{1,3})?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_OTHER_MARK = {".": ",", ",": "."}
_USUAL_MARK = {",": ".", ";": ","}
"""The decimal mark that goes with a delimiter."""
_CLOCK = re.compile(r"(-?)(\d{1,7}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_WITH_UNIT = re.compile(r"(.*\d)\s?(h|hrs?|hours?|mins?|minutes?|d|days?)", re.IGNORECASE)
_UNIT_HOURS = {"m": 1 / 60, "h": 1.0, "d": 24.0}
_HOURS_AND_MINUTES = re.compile(r"(\d{1,6}) ?h ?([0-5]\d) ?(?:m|min)?", re.IGNORECASE)
_LONGEST = 60


@dataclass(frozen=True)
class NumberHabits:
    """What the numbers that can be read only one way show about their writer."""

    decimal_marks: frozenset[str]
    groups_thousands: bool

    @classmethod
    def of(cls, cells: Iterable[Cell]) -> "NumberHabits":
        marks, groups_thousands = set(), False
        for text in {_bare(cell) for cell in cells if isinstance(cell, str)}:
            if _EITHER_WAY.fullmatch(text):
                continue
            if plain := _PLAIN.fullmatch(text):
                marks.add(plain[2] or plain[3])
            elif mark := _grouped_mark(text):
                marks.add(mark)
                groups_thousands = True
        return cls(frozenset(marks & _OTHER_MARK.keys()), groups_thousands)


@dataclass(frozen=True)
class NumberStyle:
    """How one table's 1.234 and 1,234 are read. Any other number speaks for itself."""

    decimal: frozenset[str] = frozenset(".")
    thousands: frozenset[str] = frozenset()

    @classmethod
    def stated(cls, decimal_mark: str) -> "NumberStyle":
        return cls(frozenset(decimal_mark), frozenset(_OTHER_MARK[decimal_mark]))

    @classmethod
    def inferred(cls, delimiter: str, table: NumberHabits, case: NumberHabits) -> "NumberStyle":
        marks = table.decimal_marks
        if len(marks) == 1 and (table.groups_thousands or (delimiter, *marks) == (",", ".")):
            return cls.stated(*marks)
        if not marks and delimiter in _USUAL_MARK:
            mixed = len(case.decimal_marks) > 1
            return cls(frozenset(_USUAL_MARK[delimiter]).union(() if mixed else case.decimal_marks))
        marks = marks or case.decimal_marks or frozenset(".")
        return cls(marks if len(marks) == 1 else frozenset())

    def number(self, cell: Cell) -> float:
        if isinstance(cell, float):
            return cell
        if isinstance(cell, Uncalculated):
            raise uncalculated(cell)
        if not isinstance(cell, str):
            raise UnreadableError(f"{shown(cell)} is a date or time; format the cell as a number")
        text, scale = _bare(cell), 100 if cell.endswith("%") else 1
        if either := _EITHER_WAY.fullmatch(text):
            mark = either[1]
            if mark in self.thousands:
                text = text.replace(mark, "")
            elif mark not in self.decimal:
                fraction = text.rstrip("0").rstrip(mark) if text.endswith("0") else f"{text}0"
                raise UnreadableError(
                    f"{shown(cell)} is ambiguous; write {text.replace(mark, '')} or {fraction}, "
                    "or set decimal_mark to point or comma"
                )
        elif mark := _grouped_mark(text):
            text = text.replace(_OTHER_MARK[mark], "")
        if not _PLAIN.fullmatch(text):
            raise UnreadableError(f"{shown(cell)} is not a number; write one such as 12.5")
        return float(text.replace(",", ".")) / scale

    def hours(self, cell: Cell) -> float:
        if (length_h := clock_hours(cell)) is not None:
            return length_h
        if isinstance(cell, datetime):
            raise UnreadableError(f"{shown(cell)} is a date; give a number of hours")
        if isinstance(cell, str) and (match := _WITH_UNIT.fullmatch(cell[:_LONGEST])):
            return self.number(match[1]) * _UNIT_HOURS[match[2][0].lower()]
        if isinstance(cell, str) and (match := _HOURS_AND_MINUTES.fullmatch(cell)):
            return int(match[1]) + int(match[2]) / 60
        return self.number(cell)


def clock_hours(cell: Cell) -> float | None:
    """The hours in a cell such as 1:30."""
    if isinstance(cell, timedelta):
        return cell / timedelta(hours=1)
    if isinstance(cell, str) and (match := _CLOCK.fullmatch(cell)):
        length_h = int(match[2]) + int(match[3]) / 60 + float(match[4] or 0) / 3600
        return -length_h if match[1] else length_h
    return None


def _bare(text: str) -> str:
    """A number without its currency or percent sign, and with a plain minus."""
    if len(text) > _LONGEST:
        return ""
    text = text.lstrip("'").replace("\u2212", "-").removesuffix("%").rstrip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    text = _CURRENCY.sub(r"\1", text)
    return re.sub(r"[^\d.,+-]", "", text) if _SPACED_THOUSANDS.fullmatch(text) else text


def _grouped_mark(text: str) -> str:
    """The decimal mark of a number whose thousands are marked with the other."""
    return next((mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(text)), "")
