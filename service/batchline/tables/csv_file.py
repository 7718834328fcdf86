"""Text files, with whatever delimiter they were saved."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from io import StringIO
from itertools import chain, islice
from pathlib import Path

from batchline.tables.encodings import decode
from batchline.tables.grid import Grid, UnreadableError, filled_rows, read_bytes
from batchline.tables.names import trimmed

_DELIMITERS = ",;\t|"
_DECLARED_DELIMITER = re.compile(r'\ufeff?"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_CHARACTERS = 100_000
_SAMPLE_ROWS = 100
_LONGEST_LINE = 200_000
_MOST_LINES = 1_100_000  # A spreadsheet may save all its blank rows.
_MOST_DELIMITERS = 10 * _MOST_LINES
_END = "\x00"


def read_csv(path: Path, code_page: str, header_score: Callable[[Sequence[str]], float]) -> Grid:
    """The delimiter is the one that gives some row the best `header_score`."""
    text, is_code_page_assumed = decode(read_bytes(path), code_page)
    if max(text.count("\n"), text.count("\r")) > _MOST_LINES:
        raise UnreadableError(f"is over the limit of {_MOST_LINES:,} lines; split the problem")
    if declared := _DECLARED_DELIMITER.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        sample = text[:_SAMPLE_CHARACTERS]
        delimiter = max(_DELIMITERS, key=lambda mark: _best_score(sample, mark, header_score))
    if text.count(delimiter) > _MOST_DELIMITERS:
        raise UnreadableError("is over the limit on cells; delete unused rows and columns")
    return Grid(
        filled_rows(enumerate(_rows(text, delimiter), start=1)), delimiter, is_code_page_assumed
    )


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
    trim = cache(trimmed)  # Equal cells then share their memory too.
    try:
        for row in reader:
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                break
            yield list(map(trim, row)) if any(row) else []
            number += 1
    except csv.Error as error:
        message = f"row {number} has a cell that is too long; look for an unclosed quote"
        raise UnreadableError(message) from error
    raise UnreadableError(f'row {number} opens a quote (") that is never closed; close it')


def _lines(text: str) -> Iterator[str]:
    for number, line in enumerate(StringIO(text, newline=""), start=1):
        if len(line) > _LONGEST_LINE:
            raise UnreadableError(f"row {number} is over the limit of {_LONGEST_LINE:,} characters")
        yield line
