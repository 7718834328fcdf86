"""Unpacks a workbook within limits, so that the library that reads it meets no bomb."""

import io
import zlib
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from batchline.tables.grid import UnreadableError
from batchline.tables.workbooks.results import Results, reads_as_zero

ODS_CONTENT = "content.xml"
MOST_UNPACKED_BYTES = 48 * 2**20
_MOST_PARTS = 2_000
_MOST_RESULT_LETTERS = 30
_MOST_DEPTH = 40
_MOST_ATTRIBUTES_BYTES = 2**20
_CHUNK_BYTES = 2**16
# Rows and strings are read one by one; all else is held whole, at about 1 KiB an element.
_MOST_ELEMENTS = 1_200_000
_MOST_HELD_ELEMENTS = 150_000
_STREAMED = ({"sheetData", "row"}, {"sst", "si"}, {"calcChain", "c"})
_STREAMED_IN_ODS = ({"table", "table-row"}, {"table-row-group", "table-row"})
_MOST_ELEMENTS_IN_ONE = 40_000
_TOO_LARGE = "copy the tables to a new workbook, or save them as CSV files"


@dataclass
class Archive:
    content: io.BytesIO = field(default_factory=io.BytesIO)
    """The XML parts, uncompressed."""
    merged: dict[str, list[str]] = field(default_factory=dict)
    """The ranges of merged cells in each part."""
    results: Results = field(default_factory=Results)


def unpack(content: bytes) -> Archive:
    if content.count(b"PK\x01\x02") > _MOST_PARTS:
        raise UnreadableError(f"is over the limit of {_MOST_PARTS:,} parts; {_TOO_LARGE}")
    archive = Archive()
    scanner = _Scanner(archive.results)
    try:
        with ZipFile(io.BytesIO(content)) as packed, ZipFile(archive.content, "w") as plain:
            parts = {p.filename: p for p in packed.infolist()}
            if sum(part.file_size for part in parts.values()) > MOST_UNPACKED_BYTES:
                limit = f"{MOST_UNPACKED_BYTES >> 20} MiB"
                raise UnreadableError(f"unpacks to over the limit of {limit}; {_TOO_LARGE}")
            for name, part in parts.items():
                if name.endswith((".xml", ".rels")):
                    archive.merged[name] = scanner.copy(part, packed, plain)
    except (BadZipFile, zlib.error, expat.ExpatError, EOFError, RuntimeError, ValueError) as error:
        raise UnreadableError("is damaged or is not a workbook; save it again as .xlsx") from error
    return archive


class _Scanner:
    """Counts the elements of all parts as they are copied."""

    def __init__(self, results: Results) -> None:
        self._results, self._cell, self._is_formula, self._result = results, "", False, ""
        self._streamed: tuple[set[str], ...] = _STREAMED
        self._elements = self._held = self._in_one = 0
        self._open: list[str] = []
        self._streamed_depth = 0
        self._merged: list[str] = []

    def copy(self, part: ZipInfo, packed: ZipFile, plain: ZipFile) -> list[str]:
        """Returns the part's merged ranges."""
        if part.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise BadZipFile(part.filename)
        self._merged = []
        self._streamed = _STREAMED_IN_ODS if part.filename == ODS_CONTENT else _STREAMED
        parser = expat.ParserCreate()
        parser.CharacterDataHandler = self._text
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = _refuse_doctype
        with packed.open(part) as source, plain.open(part.filename, "w") as target:
            since_tag = 0
            while chunk := source.read(_CHUNK_BYTES):
                since_tag = 0 if b"<" in chunk else since_tag + len(chunk)
                if since_tag > _MOST_ATTRIBUTES_BYTES:
                    raise UnreadableError(f"has a cell that is too long; {_TOO_LARGE}")
                parser.Parse(chunk)
                target.write(chunk)
        parser.Parse(b"", True)
        return self._merged

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        self._open.append(name)
        self._elements += 1
        if self._streamed_depth:
            self._in_one += 1
            if name == "c":
                self._cell, self._is_formula, self._result = attributes.get("r", ""), False, ""
            self._is_formula |= name == "f"
        elif set(self._open[-2:]) in self._streamed:
            self._streamed_depth, self._in_one = len(self._open), 0
        else:
            self._held += 1
            if name == "mergeCell":
                self._merged.append(attributes.get("ref", ""))
            elif name == "calcPr":
                self._results.are_marked_stale = _says_stale(attributes)
        if len(self._open) > _MOST_DEPTH:
            raise UnreadableError(f"is nested too deeply to be a workbook; {_TOO_LARGE}")
        if (
            self._elements > _MOST_ELEMENTS
            or self._held > _MOST_HELD_ELEMENTS
            or self._in_one > _MOST_ELEMENTS_IN_ONE
        ):
            raise UnreadableError(f"is over the limit on cells and styles; {_TOO_LARGE}")

    def _text(self, text: str) -> None:
        if self._is_formula and self._open[-1] == "v":
            self._result = (self._result + text)[:_MOST_RESULT_LETTERS]

    def _end(self, _tag: str) -> None:
        if self._is_formula and self._open[-1] == "c":
            self._is_formula = False
            if self._result:
                self._results.note(self._cell, reads_as_zero(self._result))
        if len(self._open) == self._streamed_depth:
            self._streamed_depth = 0
        self._open.pop()


def _says_stale(calculation: dict[str, str]) -> bool:
    is_manual = calculation.get("calcMode") == "manual"
    is_saved_as_it_was = is_manual and calculation.get("calcOnSave") in ("0", "false")
    return is_saved_as_it_was or calculation.get("fullCalcOnLoad") in ("1", "true")


def _refuse_doctype(*_declaration: object) -> NoReturn:
    raise UnreadableError("holds an XML document type, which no workbook does; save it again")
