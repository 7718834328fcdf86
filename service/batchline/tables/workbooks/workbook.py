"""What the formats of workbook share."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from batchline.tables.grid import MOST_CELLS, Cell, Grid, UnreadableError, filled_rows

Rows = dict[int, list[Cell]]
"""By their numbers, from 1."""

_MOST_CELLS_VISITED = 4 * MOST_CELLS


class Merge(NamedTuple):
    """Columns and rows, from 1."""

    left: int
    top: int
    right: int
    bottom: int


def cell_name(column: int, row: int) -> str:
    letters = ""
    while column > 0:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


class Workbook(ABC):
    def __init__(self) -> None:
        self.sheet_names: list[str] = []
        self.doubts: list[str] = []
        """Why what is read may not be what the workbook's author saw."""
        self._cells_visited = 0

    def grid(self, sheet_name: str) -> Grid:
        with library_errors():
            return Grid(filled_rows(self._rows_of(sheet_name).items()))

    @abstractmethod
    def _rows_of(self, sheet_name: str) -> Rows: ...

    def _visit(self, cells: int) -> None:
        self._cells_visited += cells
        if self._cells_visited > _MOST_CELLS_VISITED:
            raise UnreadableError("is over the limit on cells; delete unused rows and columns")

    def _unmerge(self, sheet_name: str, rows: Rows, merge: Merge) -> None:
        """A cell merged over several rows, such as a family beside its tasks, holds for each."""
        column, top, right, bottom = merge
        if column > len(rows.get(top, ())):
            return
        if right > column and not isinstance(rows[top][column - 1], str):
            self.doubts.append(
                f"has one figure for {cell_name(column, top)}:{cell_name(right, bottom)} of sheet "
                f"{sheet_name}, which counts for the first column alone; give each column its own"
            )
        for number in range(top + 1, bottom + 1):
            self._visit(column)
            if (row := rows.get(number, [])).count("") < len(row):
                row.extend([""] * (column - len(row)))
                row[column - 1] = rows[top][column - 1]


@contextmanager
def library_errors() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UnreadableError:
        raise
    except Exception as error:  # The libraries raise errors of every kind on a damaged file.
        raise UnreadableError("is damaged or is not a workbook; save it again as .xlsx") from error
