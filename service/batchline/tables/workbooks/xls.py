"""The sheets of an .xls workbook, of Excel 97 to 2003."""

import io
import re
import struct
from datetime import timedelta
from typing import Any

from batchline.tables.grid import Cell, UnreadableError
from batchline.tables.names import trimmed
from batchline.tables.workbooks.results import Results
from batchline.tables.workbooks.workbook import Merge, Rows, Workbook, cell_name, library_errors

_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
_FORMULA_RECORD = 6
_ZEROS = (bytes(8), b"\x03\0\0\0\0\0\xff\xff")
"""The number, and empty text."""
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


class XlsWorkbook(Workbook):
    def __init__(self, content: bytes) -> None:
        import xlrd  # Here, because most cases have no need of it.

        super().__init__()
        self._xlrd = xlrd
        with library_errors():
            try:
                self._book = xlrd.open_workbook(
                    file_contents=content,
                    logfile=io.StringIO(),
                    formatting_info=True,
                    on_demand=True,
                    ragged_rows=True,
                )
            except xlrd.XLRDError as error:
                if "encrypted" in str(error) or _ENCRYPTED in content:
                    raise UnreadableError("has a password; save it with none") from None
                raise
            self.sheet_names = self._book.sheet_names()
            start = self._book.base
            self.doubts += _results(self._book.mem[start : start + self._book.stream_len]).doubts

    def _rows_of(self, sheet_name: str) -> Rows:
        sheet, rows = self._book.sheet_by_name(sheet_name), Rows()
        for index in range(sheet.nrows):
            self._visit(sheet.row_len(index))
            rows[index + 1] = list(map(self._cell, sheet.row(index)))
        for top, bottom, left, right in sheet.merged_cells:
            self._unmerge(sheet_name, rows, Merge(left + 1, top + 1, right, bottom))
        self._book.unload_sheet(sheet_name)
        return rows

    def _cell(self, cell: Any) -> Cell:
        xlrd, book = self._xlrd, self._book
        match cell.ctype:
            case xlrd.XL_CELL_NUMBER:
                return float(cell.value)
            case xlrd.XL_CELL_BOOLEAN:
                return str(bool(cell.value))
            case xlrd.XL_CELL_ERROR:
                return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
            case xlrd.XL_CELL_DATE:
                shape = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
                if cell.value < 1 or _ELAPSED.search(shape or ""):
                    return timedelta(milliseconds=round(cell.value * 86_400_000))
                moment: Cell = xlrd.xldate_as_datetime(cell.value, book.datemode)
                return moment
        return trimmed(cell.value)


def _results(stream: bytes) -> Results:
    """The library does not say which cells have formulas."""
    results, at = Results(), 0
    while at + 18 <= len(stream) and not results.has_others:
        kind, length, row, column, _, result = struct.unpack_from("<5H8s", stream, at)
        if kind == _FORMULA_RECORD:
            results.note(cell_name(column + 1, row + 1), result in _ZEROS)
        at += 4 + length
    return results
