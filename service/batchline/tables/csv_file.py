"""Text files, in whatever encoding and with whatever delimiter they were saved."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

from batchline.tables.grid import Grid, UnreadableError, filled_rows, read_bytes
from batchline.tables.names import trimmed

_DELIMITERS = ",;\t|"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_USUAL_CODE_PAGE = "cp1252"
_DECLARED_DELIMITER = re.compile(r'\ufeff?"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_CHARACTERS = 100_000
_SAMPLE_ROWS = 100
_LONGEST_LINE = 200_000
_MOST_LINES = 1_100_000  # A spreadsheet may save all its blank rows.
_END = "\x00"


def read_csv(path: Path, code_page: str, header_score: Callable[[Sequence[str]], float]) -> Grid:
    """The delimiter is the one that gives some row the best `header_score`."""
    text, remark = decode(read_bytes(path), code_page)
    if max(text.count("\n"), text.count("\r")) > _MOST_LINES:
        raise UnreadableError(f"is over the limit of {_MOST_LINES:,} lines; split the problem")
    if declared := _DECLARED_DELIMITER.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        sample = text[:_SAMPLE_CHARACTERS]
        delimiter = max(_DELIMITERS, key=lambda mark: _best_score(sample, mark, header_score))
    return Grid(filled_rows(_rows(text, delimiter)), delimiter, remark)


def decode(content: bytes, code_page: str = "") -> tuple[str, str]:
    """The text, and a warning if its encoding had to be guessed."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise UnreadableError("is a workbook under another name; name it .xlsx or save it as CSV")
    encoding, remark = _unicode_encoding(content), ""
    if not encoding:
        encoding = code_page or _USUAL_CODE_PAGE
        if not code_page:
            remark = (
                "is not Unicode and was read as Windows-1252; if names look wrong, save it as "
                "CSV UTF-8 or set encoding"
            )
    try:
        text = content.decode(encoding)
    except UnicodeError as error:
        message = f"is not text in {encoding}; save it as CSV UTF-8 or set encoding"
        raise UnreadableError(message) from error
    if _END in text.rstrip(_END):
        raise UnreadableError("is not a text file; save it as CSV UTF-8")
    return text.rstrip(_END).removeprefix("\ufeff"), remark


def _unicode_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    if max(even.count(0), odd.count(0)) > len(even) / 2:
        return "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    with suppress(UnicodeError):
        content.decode("utf-8")
        return "utf-8"
    return "utf-8" if content.startswith(codecs.BOM_UTF8) else ""


def _best_score(
    sample: str, delimiter: str, header_score: Callable[[Sequence[str]], float]
) -> tuple[float, int]:
    best = (0.0, 0)
    with suppress(UnreadableError):
        for row in islice(filter(any, _rows(sample, delimiter)), _SAMPLE_ROWS):
            best = max(best, (header_score(row), len(row)))
    return best


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    # An unclosed quote swallows the rest of a file without a word, and the end mark with it.
    reader = csv.reader(chain(_lines(text), [_END]), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                break
            yield [trimmed(cell) for cell in row] if any(row) else []
            number += 1
    except csv.Error as error:
        message = f"row {number} has a cell that is too long; look for an unclosed quote"
        raise UnreadableError(message) from error
    raise UnreadableError(f'row {number} opens a quote (") that is never closed; close it')


def _lines(text: str) -> Iterator[str]:
    for number, line in enumerate(io.StringIO(text, newline=""), start=1):
        if len(line) > _LONGEST_LINE:
            raise UnreadableError(f"row {number} is over the limit of {_LONGEST_LINE:,} characters")
        yield line
