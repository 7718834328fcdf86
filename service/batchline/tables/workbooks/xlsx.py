"""The sheets of an .xlsx workbook."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

from batchline.tables.grid import Cell, Uncalculated, UnreadableError
from batchline.tables.names import trimmed
from batchline.tables.workbooks.archive import Archive
from batchline.tables.workbooks.workbook import Merge, Rows, Workbook, library_errors

_LAST_ROW = 1_048_576


class XlsxWorkbook(Workbook):
    def __init__(self, archive: Archive) -> None:
        super().__init__()
        self._archive = archive
        self.doubts += archive.results.doubts
        with library_errors():
            self._formulas = self._load(data_only=False)
            self.sheet_names = [sheet.title for sheet in self._formulas.worksheets]

    def _rows_of(self, sheet_name: str) -> Rows:
        from openpyxl.utils import range_boundaries

        sheet = self._formulas[sheet_name]
        rows = {number: list(map(_cell, row)) for number, row in self._rows(sheet)}
        has_formulas = any(isinstance(cell, Uncalculated) for row in rows.values() for cell in row)
        if has_formulas and not self._archive.results.are_placeholders:
            for number, results in self._rows(self._results[sheet_name]):
                _take_results(rows[number], results)
        for cell_range in self._archive.merged.get(sheet._worksheet_path, ()):
            left, top, right, bottom = range_boundaries(cell_range)
            if left and top and bottom:
                self._unmerge(sheet_name, rows, Merge(left, top, right or left, bottom))
        return rows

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
