"""Numbers and names as people read them, on a page or a terminal."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from unicodedata import east_asian_width

from google.protobuf.duration_pb2 import Duration

from batchline.plant.faults import Fault
from batchline.v1.common_pb2 import Finding
from batchline.wire.times import hours

NOT_KNOWN = "-"

# Control characters, line separators, overrides of the text's direction, and what XML forbids.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    remark: str = ""
    alarming: bool = False


@dataclass(frozen=True)
class Table:
    headers: Sequence[str]
    alignment: str
    """`<` or `>` for each column."""
    rows: Sequence[Sequence[str]]

    def without_blank_columns(self) -> "Table":
        numbers = range(len(self.headers))
        return self.with_columns(n for n in numbers if any(row[n] for row in self.rows))

    def with_columns(self, numbers: Iterable[int]) -> "Table":
        kept = sorted(numbers)
        headers, *rows = ([row[n] for n in kept] for row in (self.headers, *self.rows))
        return Table(headers, "".join(self.alignment[n] for n in kept), rows)


def printable(text: str) -> str:
    """Spells out the characters that could move a cursor or disguise the text around them."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def columns_of(text: str) -> int:
    """The room that a text takes, in narrow letters."""
    return sum(2 if east_asian_width(letter) in "WF" else 1 for letter in printable(text))


def fixed(value: float, decimals: int = 2) -> str:
    return f"{value:z,.{decimals}f}"


def amount(value: float) -> str:
    """A quantity or a sum of money, with only the decimals that matter at its size."""
    if abs(value) >= 10_000:
        return fixed(value, 0)
    if 1e-4 <= abs(value) < 0.1:
        return f"{value:.2g}"
    return fixed(value).rstrip("0").removesuffix(".")


def measured(number: str, measure: str) -> str:
    return f"{number} {measure}" if measure else number


def signed(text: str) -> str:
    """Marks a formatted number as a change; one that rounds to nothing is left out."""
    if not re.search("[1-9]", text):
        return ""
    return text if text.startswith("-") else f"+{text}"


def percent(ratio: float, decimals: int = 1) -> str:
    return f"{ratio:z.{decimals}%}"


def length(duration: Duration) -> str:
    return f"{fixed(hours(duration))} h"


def finding_text(finding: Finding) -> str:
    return str(Fault(finding.field, finding.description))


def natural_order(name: str) -> tuple[str, str]:
    """A sort key that puts U9 before U10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold()), name


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
