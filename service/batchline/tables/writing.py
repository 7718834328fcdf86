"""Writes tables as CSV files and workbooks in which every name stays text."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from batchline.tables.names import escaped

Entry = str | int | float | datetime | None

LONGEST_SHEET_NAME = 31
_DECIMALS = 9
_LEAST_DECIMALS = 6
_UNSAFE_IN_TITLE = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*\[\]\'\ufffe\uffff]|^[. ]|[. ]$')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_UNSAFE_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_WIDTHS = range(10, 60)
_ROWS_MEASURED = 200


@dataclass(frozen=True)
class Output:
    titles: Sequence[str]
    rows: Sequence[Sequence[Entry]] = ()
    help: Mapping[str, str] = field(default_factory=dict)
    """Shown in a workbook as a comment on the column's title."""
    is_printed: bool = False
    """Its sheet is set up for paper, with a new page wherever its first column changes."""


def write_csv(path: Path, table: Output) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(map(_text, row) for row in (table.titles, *table.rows))


def _text(entry: Entry) -> str:
    if isinstance(entry, float):
        digits = f"{round(entry, _DECIMALS) + 0.0:.{_DECIMALS}f}"
        kept = len(digits) - _DECIMALS + _LEAST_DECIMALS
        return digits[:kept] + digits[kept:].rstrip("0")
    if isinstance(entry, datetime):
        return entry.isoformat(" ", "seconds")
    if isinstance(entry, str):
        return escaped(entry)
    return "" if entry is None else str(entry)


def write_workbook(path: Path, sheets: Mapping[str, Output]) -> None:
    # Imported here because it is slow, and many commands write no workbook.
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        workbook = Workbook(write_only=True)
        for name, table in sheets.items():
            sheet = workbook.create_sheet(name)
            sheet.freeze_panes = "A2"
            if table.is_printed:
                _set_up_pages(sheet, table)
            for number, width in enumerate(_widths(table), start=1):
                sheet.column_dimensions[get_column_letter(number)].width = width
            sheet.append([_title(sheet, title, table.help.get(title)) for title in table.titles])
            for row in table.rows:
                sheet.append([_cell(sheet, entry) for entry in row])
        workbook.save(file)


def _set_up_pages(sheet: Any, table: Output) -> None:
    from openpyxl.worksheet.pagebreak import Break
    from openpyxl.worksheet.properties import PageSetupProperties

    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.print_title_rows, sheet.print_options.gridLines = "1:1", True
    for number, (row, following) in enumerate(pairwise(table.rows), start=2):
        if row[0] != following[0]:
            sheet.row_breaks.append(Break(id=number))


def _widths(table: Output) -> list[int]:
    widths = [_WIDTHS.start] * len(table.titles)
    for row in (table.titles, *table.rows[:_ROWS_MEASURED]):
        for index, entry in enumerate(row):
            if isinstance(entry, str | datetime):
                widths[index] = min(max(widths[index], len(_text(entry)) + 3), _WIDTHS.stop)
    return widths


def _title(sheet: Any, title: str, help_text: str | None) -> Any:
    from openpyxl.comments import Comment
    from openpyxl.styles import Font

    cell = _text_cell(sheet, title)
    cell.font = Font(name="Calibri", size=11, bold=True)
    if help_text:
        cell.comment = Comment(help_text, "Batchline", height=110, width=300)
    return cell


def _cell(sheet: Any, entry: Entry) -> Any:
    if isinstance(entry, datetime):
        return entry.replace(tzinfo=None)
    if isinstance(entry, float):
        return round(entry, _DECIMALS)
    if isinstance(entry, str):
        return _text_cell(sheet, entry) if entry else None
    return entry


def _text_cell(sheet: Any, text: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, _UNSAFE_IN_XML.sub("\ufffd", text))
    cell.data_type = "s"
    if escaped(text) != text:
        cell.quotePrefix = True  # It stays text when someone edits the cell, too.
    return cell


def safe_titles(names: Iterable[str], taken: Iterable[str], longest: int) -> dict[str, str]:
    """A distinct name for each, fit for a folder or a sheet. Plain names stay as they are."""
    titles, used = {}, {name.casefold() for name in taken}
    for name in sorted(names, key=lambda name: _safe(name, longest) != name):
        title, copies = _safe(name, longest), 1
        while title.casefold() in used:
            copies += 1
            title = f"{_safe(name, longest - len(str(copies)) - 1)}~{copies}"
        used.add(title.casefold())
        titles[name] = title
    return titles


def _safe(name: str, longest: int) -> str:
    name = f"_{name}" if _DEVICE.fullmatch(name) or not name else name
    return _UNSAFE_IN_TITLE.sub("_", name.encode()[:longest].decode(errors="ignore"))
