"""The sheets of an .xlsx workbook as grids."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from batchline.tables.archive import unpack
from batchline.tables.grid import (
    MOST_CELLS,
    Cell,
    Grid,
    Uncalculated,
    UnreadableError,
    filled_rows,
    read_bytes,
)
from batchline.tables.names import trimmed

_LAST_ROW = 1_048_576
_MOST_CELLS_VISITED = 4 * MOST_CELLS


class Workbook:
    def __init__(self, path: Path) -> None:
        self._archive = unpack(read_bytes(path))
        self._cells_visited = 0
        with _library_errors():
            self._formulas = self._load(data_only=False)
            self.sheet_names: list[str] = [sheet.title for sheet in self._formulas.worksheets]

    def grid(self, sheet_name: str) -> Grid:
        with _library_errors():
            sheet = self._formulas[sheet_name]
            rows = {number: list(map(_cell, row)) for number, row in self._rows(sheet)}
            if any(isinstance(cell, Uncalculated) for row in rows.values() for cell in row):
                for number, results in self._rows(self._results[sheet_name]):
                    _take_results(rows[number], results)
            for cell_range in self._archive.merged.get(sheet._worksheet_path, ()):
                self._fill_down(rows, cell_range)
        return Grid(filled_rows(rows.items()))

    @cached_property
    def _results(self) -> Any:
        return self._load(data_only=True)

    def _load(self, *, data_only: bool) -> Any:
        # Imported here because it is slow, and most cases are CSV.
        from openpyxl import load_workbook

        content = self._archive.content
        return load_workbook(content, read_only=True, data_only=data_only, keep_links=False)

    def _rows(self, sheet: Any) -> Iterator[tuple[int, Any]]:
        sheet.reset_dimensions()  # Some programs state them wrongly.
        for number, row in enumerate(sheet.iter_rows(), start=1):
            if number > _LAST_ROW:
                raise UnreadableError(f"has rows past {_LAST_ROW:,}; save it again as .xlsx")
            if row:
                self._visit(len(row))
                yield number, row

    def _visit(self, cells: int) -> None:
        self._cells_visited += cells
        if self._cells_visited > _MOST_CELLS_VISITED:
            raise UnreadableError("is over the limit on cells; delete unused rows and columns")

    def _fill_down(self, rows: dict[int, list[Cell]], cell_range: str) -> None:
        """A cell merged over several rows, such as a family beside its tasks, holds for each."""
        from openpyxl.utils import range_boundaries

        left, top, _, bottom = range_boundaries(cell_range)
        if not (left and top and bottom) or left > len(rows.get(top, ())):
            return
        for number in range(top + 1, bottom + 1):
            self._visit(left)
            if (row := rows.get(number, [])).count("") < len(row):
                row.extend([""] * (left - len(row)))
                row[left - 1] = rows[top][left - 1]


@contextmanager
def _library_errors() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UnreadableError:
        raise
    except Exception as error:  # openpyxl raises errors of every kind on a damaged file.
        raise UnreadableError("is damaged or is not a workbook; save it again as .xlsx") from error


def _take_results(row: list[Cell], results: Any) -> None:
    for index, result in enumerate(results):
        if result.value is not None or result.data_type == "str":
            row[index] = _cell(result)


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "f":
        return Uncalculated(str(getattr(value, "text", value)))
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, time):
        return datetime.combine(date.min, value) - datetime.min
    if isinstance(value, datetime | timedelta):
        return value
    return trimmed(str(value))
