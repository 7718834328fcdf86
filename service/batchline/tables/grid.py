"""The cells of one file or sheet, before any meaning is given to them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from batchline.plant.faults import Fault
from batchline.wire.limits import MOST_REQUEST_BYTES

MOST_CELLS = 1_000_000
MOST_COLUMNS = 2_000
RECALCULATE = "open the workbook, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it"


@dataclass(frozen=True)
class Uncalculated:
    """A formula that was saved without its result."""

    formula: str

    def __str__(self) -> str:
        return self.formula


Cell = str | float | datetime | timedelta | Uncalculated
"""A blank cell is the empty string."""


class UnreadableError(Exception):
    """Why a file or a cell cannot be read, with the likely fix. The catcher knows the place."""


@dataclass(frozen=True)
class Grid:
    rows: list[tuple[int, Sequence[Cell]]]
    """The rows that are not blank, each with its number as a spreadsheet shows it."""
    delimiter: str = ""
    """Empty for a sheet."""
    is_code_page_assumed: bool = False
    doubts: tuple[Fault, ...] = ()
    """Why its workbook may not mean what is read."""


def filled_rows(rows: Iterable[tuple[int, Sequence[Cell]]]) -> list[tuple[int, Sequence[Cell]]]:
    kept, cells = [], 0
    for number, row in rows:
        if row.count("") == len(row):
            continue
        is_wide = len(row) > MOST_COLUMNS
        if is_wide and any(cell != "" for cell in row[MOST_COLUMNS:]):
            raise UnreadableError(f"row {number} is over the limit of {MOST_COLUMNS:,} columns")
        kept.append((number, row[:MOST_COLUMNS] if is_wide else row))
        cells += len(kept[-1][1])
        if cells > MOST_CELLS:
            raise UnreadableError(f"is over the limit of {MOST_CELLS:,} cells; split the problem")
    return kept


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_REQUEST_BYTES + 1)
    except OSError as error:
        raise UnreadableError(f"cannot be read: {error.strerror}") from error
    if len(content) > MOST_REQUEST_BYTES:
        raise UnreadableError(f"is over the limit of {MOST_REQUEST_BYTES >> 20} MiB for a file")
    return content


def shown(cell: Cell) -> str:
    """A cell's value for a message."""
    text = f"{cell:g}" if isinstance(cell, float) else str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")
