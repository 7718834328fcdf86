"""Names as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from datetime import datetime, time
from difflib import SequenceMatcher

from batchline.tables.grid import RECALCULATE, Cell, Uncalculated, UnreadableError, shown

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad\x1a"))
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SIGNED_FIGURE = re.compile(r"[+-]\d[\w .°%]*")
"""Such as -20C: with no further operator or bracket, there is nothing to work out."""
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0+")
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+[1-9]\d")
_QUOTED_FORMULA = re.compile(r'="([^"]*)"')
_SPREADSHEET_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"}
_NOTE_WORDS = re.compile(r"(^|_)(note|comment|remark|description|memo|info|help|readme)s?(_|\d|$)")
_FILLERS = {"h", "hr", "hrs", "hour", "hours", "min", "mins", "minutes", "days", "time"}
_FILLERS |= {"kg", "t", "stock", "size", "id", "no", "name", "of", "the"}
_ABBREVIATIONS = {"qty": "quantity", "maximum": "max", "minimum": "min", "cleaning": "clean"}


def trimmed(text: str) -> str:
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).replace("\xa0", " ")
    return text.strip()


def escaped(name: str) -> str:
    """A name that no spreadsheet will take for a formula. `read_name` undoes it."""
    is_risky = _FORMULA.match(name) and not _SIGNED_FIGURE.fullmatch(name)
    return "'" + name if is_risky else name


def read_name(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() else repr(cell)
    if isinstance(cell, datetime):
        return cell.date().isoformat() if cell.time() == time() else cell.isoformat(" ")
    if isinstance(cell, Uncalculated) and re.search(r"[A-Z]\$?\d", cell.formula):
        raise uncalculated(cell)
    text = str(cell)
    if text in _SPREADSHEET_ERRORS:
        raise UnreadableError(f"{text} is a spreadsheet error; correct the formula")
    if _ROUNDED_ID.fullmatch(text):
        raise UnreadableError(f"{text!r} is a number that lost digits; format the column as text")
    if match := _WHOLE_NUMBER.fullmatch(text) or _QUOTED_FORMULA.fullmatch(text):
        return match[1]
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def uncalculated(cell: Uncalculated) -> UnreadableError:
    advice = f"{RECALCULATE}, or type the value"
    return UnreadableError(f"the formula {shown(cell)} has no saved result; {advice}")


def keyword(cell: Cell) -> str:
    """A table, column, setting or choice in its plain form: `Due (h)` is `due_h`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|H$)", "_", str(cell)[:200])
    return "_".join(re.findall(r"[^\W_]+", spaced.casefold()))


def is_note(cell: Cell) -> bool:
    return is_remark(cell) or bool(_NOTE_WORDS.search(keyword(cell)))


def is_remark(cell: Cell) -> bool:
    """Whether it starts with #, and is no name such as #12 nor an error such as #REF!."""
    text = str(cell)
    return text.startswith("#") and not text[1:2].isdigit() and text not in _SPREADSHEET_ERRORS


def has_digit(cell: Cell) -> bool:
    return any(map(str.isdigit, str(cell)))


def is_total(cell: Cell) -> bool:
    return keyword(cell) in ("total", "totals", "sum", "grand_total")


def as_spelt(titles: Iterable[str], names: Collection[str]) -> dict[str, str]:
    """The name that each column's title stands for, since the case of a header does not count."""
    by_folded = {name.casefold(): name for name in sorted(names)}
    return {t: t if t in names else by_folded.get(t.casefold(), t) for t in titles}


def misspelt(word: str, known: Collection[str]) -> str | None:
    """The known keyword that `word` was very likely meant to be."""
    likeness, meant = max(((_likeness(word, name), name) for name in known), default=(0.0, ""))
    return meant if likeness >= 0.8 else None


def _likeness(word: str, name: str) -> float:
    if (stem := _stem(word)) and stem == _stem(name):
        return 0.99
    if len(word) == len(name) > 3:
        wrong = sum(a != b for a, b in zip(word, name, strict=True))
        if wrong == 1 or (wrong == 2 and sorted(word) == sorted(name)):
            return 0.95
    return SequenceMatcher(None, word, name).ratio()


def _stem(word: str) -> list[str]:
    first, *rest = (_ABBREVIATIONS.get(part, part) for part in word.split("_"))
    return sorted([first, *(part for part in rest if part not in _FILLERS)])
