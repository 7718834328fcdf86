"""The sheets of an .ods workbook.

The libraries for it write out every repeated cell, or read errors and missing results as blanks.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from batchline.tables.grid import Cell, Uncalculated
from batchline.tables.names import trimmed
from batchline.tables.workbooks.archive import ODS_CONTENT, Archive
from batchline.tables.workbooks.results import Results, reads_as_zero
from batchline.tables.workbooks.workbook import Merge, Rows, Workbook, library_errors

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_EXACT_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_MOST_SPACES = 20
_CONSTANTS = {"of:=TRUE()": "True", "of:=FALSE()": "False"}
"""How LibreOffice converts those of other formats."""


class OdsWorkbook(Workbook):
    def __init__(self, archive: Archive) -> None:
        super().__init__()
        self._archive = archive
        with library_errors():
            names, results = dict[str, None](), Results()
            for name, row in self._all_rows():
                names[name] = None
                for cell in row.iterfind(f"*[@{_TABLE}formula]"):
                    if cell.get(f"{_TABLE}formula") not in _CONSTANTS:
                        results.note(
                            f"sheet {name}", reads_as_zero(cell.get(f"{_OFFICE}value", ""))
                        )
        self.sheet_names, self.doubts = list(names), results.doubts

    def _rows_of(self, sheet_name: str) -> Rows:
        rows, merged, number = Rows(), list[Merge](), 1
        for name, element in self._all_rows():
            if name != sheet_name and number > 1:
                break
            if name == sheet_name:
                repeats = _count(element, "number-rows-repeated")
                if row := self._row(element, number, merged):
                    self._visit(len(row) * (repeats - 1))
                    rows |= {number + more: list(row) for more in range(repeats)}
                number += repeats
        for merge in merged:
            self._unmerge(sheet_name, rows, merge)
        return rows

    def _all_rows(self) -> Iterator[tuple[str, Element]]:
        """Each with the name of its sheet. Unpacking has refused document types."""
        name = ""
        with ZipFile(self._archive.content) as parts, parts.open(ODS_CONTENT) as content:
            for event, element in iterparse(content, ("start", "end")):
                if event == "start" and element.tag == f"{_TABLE}table":
                    name = element.get(f"{_TABLE}name", "")
                elif event == "end" and element.tag == f"{_TABLE}table-row":
                    yield name, element
                    element.clear()

    def _row(self, element: Element, number: int, merged: list[Merge]) -> list[Cell]:
        """Without the blanks at its end, of which there may be thousands."""
        row, width = list[Cell](), 0
        for child in element:
            repeats = _count(child, "number-columns-repeated")
            if child.tag == f"{_TABLE}table-cell" and (cell := _cell(child)) != "":
                self._visit(width + repeats - len(row))
                row += [""] * (width - len(row)) + [cell] * repeats
                across, down = (
                    _count(child, f"number-{way}-spanned") for way in ("columns", "rows")
                )
                if across * down > 1:
                    merged.append(Merge(width + 1, number, width + across, number + down - 1))
            width += repeats
        return row


def _count(element: Element, attribute: str) -> int:
    return max(1, int(element.get(_TABLE + attribute, 1)))


def _cell(cell: Element) -> Cell:
    kind, paragraphs = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
    if constant := _CONSTANTS.get(cell.get(f"{_TABLE}formula", "")):
        return constant
    match kind:
        case "float" | "percentage" | "currency":
            return float(cell.attrib[f"{_OFFICE}value"])
        case "date":
            return datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
        case "time":
            return _duration(cell.attrib[f"{_OFFICE}time-value"])
        case "boolean":
            return str(cell.attrib[f"{_OFFICE}boolean-value"] == "true")
    if (formula := cell.get(f"{_TABLE}formula")) and not (kind or paragraphs):
        return Uncalculated(formula.removeprefix("of:"))
    text = "\n".join(map(_text, paragraphs)) or cell.get(f"{_OFFICE}string-value", "")
    if cell.get(_EXACT_TYPE) == "error" and text not in ("#N/A", "#REF!", "#DIV/0!", "#NAME?"):
        return "#VALUE!"  # It may be in any language, or a code such as Err:502.
    return trimmed(text)


def _text(element: Element) -> str:
    if space := _SPACES.get(element.tag):
        return space * min(int(element.get(f"{_TEXT}c", 1)), _MOST_SPACES)
    return (element.text or "") + "".join(_text(inner) + (inner.tail or "") for inner in element)


def _duration(text: str) -> timedelta:
    if not (parts := _DURATION.fullmatch(text)):
        raise ValueError(text)
    days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
    length = timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    return -length if parts[1] else length
