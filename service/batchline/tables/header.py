"""Finds a table's header row and what each of its columns is."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from batchline.tables.columns import Holds, Layout
from batchline.tables.grid import Cell, Grid, UnreadableError, shown
from batchline.tables.names import has_digit, is_note, is_total, keyword, misspelt, read_name
from batchline.validate.findings import Findings

_ROWS_SEARCHED = 30
_CELLS_SCORED = 40
_MATRIX_CORNERS = ("from", "from_to")
_LIST_COLUMNS = {"changeovers": {"to", "hours"}, "attributes": {"attribute", "value"}}
"""A table with one of these is a list, though it could have a column for each of something."""
_DATE_ENDINGS = ("", "_time", "_date", "_at")


@dataclass
class Header:
    position: int
    """Its index among the grid's rows."""
    known: dict[str, int] = field(default_factory=dict)
    """The index of each of the layout's columns that is given."""
    across: dict[str, int] = field(default_factory=dict)
    """The index of each family's or period's column."""
    dated: set[str] = field(default_factory=set)
    """The columns of moments whose titles do not say hours, such as `due_date`."""


def header_score(layout: Layout, row: Sequence[Cell]) -> float:
    words = {keyword(cell) for cell in row[:_CELLS_SCORED]} - {""}
    score = float(len(words & layout.strict))
    if layout.name == "changeovers" and len(words) > 1 and words & set(_MATRIX_CORNERS):
        score = max(score, 1.0)
    if layout.name == "attributes" and len(words) > 1 and words & {"task", "family"}:
        score += 1
    if layout.across and not score and len(words) > 1:
        return 0.5 if misspelt(keyword(row[0]), layout.strict) else 0.0
    # A title can be the same word as a column, but it stands alone.
    return score - 0.25 if score and len(words) == 1 else score


def read_header(findings: Findings, label: str, layout: Layout, grid: Grid) -> Header:
    header = Header(_header_position(layout, grid))
    number, cells = grid.rows[header.position]
    reader = _Titles(findings, f"{label}, row {number}", layout, grid, header)
    strangers = [index for index, cell in enumerate(cells) if not reader.take_known(index, cell)]
    is_matrix = layout.across and header.known.keys().isdisjoint(_LIST_COLUMNS.get(layout.name, ()))
    if is_matrix and not header.known:
        reader.take_corner(strangers)
    for index in strangers:
        if is_matrix:
            reader.take_across(index, cells[index])
        elif not reader.take_lenient(index, cells[index]):
            reader.take_stranger(index, cells[index])
    return header


def _header_position(layout: Layout, grid: Grid) -> int:
    rows = [cells for _, cells in grid.rows[:_ROWS_SEARCHED]]
    scores = [header_score(layout, cells) for cells in rows]
    if max(scores) > 0:
        return scores.index(max(scores))
    for position, cells in enumerate(rows):
        words = [keyword(cell) for cell in cells[:_CELLS_SCORED]]
        blank_corner = layout.across and len(cells) > 1 and cells[0] == "" and cells[1] != ""
        if blank_corner or sum(bool(misspelt(word, layout.strict)) for word in words) > 1:
            return position
    number, cells = grid.rows[0]
    first = shown(next(cell for cell in cells if cell != ""))
    columns = ", ".join(layout.column)
    raise UnreadableError(f"has no header: row {number} has {first}; title the columns {columns}")


@dataclass
class _Titles:
    findings: Findings
    place: str
    layout: Layout
    grid: Grid
    header: Header

    def take_known(self, index: int, cell: Cell) -> bool:
        word = keyword(cell)
        if self.layout.name == "changeovers" and word in _MATRIX_CORNERS:
            word = "from"
        if (
            self.layout.name == "attributes"
            and word in ("task", "family")
            and not self.header.known
        ):
            word = "task_or_family"
        if word not in self.layout.strict:
            return False
        if self.header.known.setdefault(word, index) != index:
            self._fault(cell, "is given twice; remove or rename one")
        return True

    def take_lenient(self, index: int, cell: Cell) -> bool:
        if (word := keyword(cell)) not in self.layout.column:
            return False
        if self.header.known.setdefault(word, index) != index and self._values(index):
            self.findings.warn(self._at(index), f"is a second {shown(cell)}, and is passed over")
        return True

    def take_corner(self, strangers: list[int]) -> None:
        """The first column of a matrix holds the names, even with no title."""
        cells, name = self.grid.rows[self.header.position][1], self.layout.columns[0].name
        index = self.header.known[name] = strangers.pop(0)
        if cells[index] != "":
            self._fault(cells[index], f"is not a known column; did you mean {name!r}?")

    def take_across(self, index: int, cell: Cell) -> None:
        values = self._values(index)
        if cell == "":
            if not all(map(_is_prose, values)):
                self.findings.fault(self._at(index), "has figures but no title; give it one")
        elif self._is_aside(cell, values):
            if not is_note(cell):
                self.findings.warn(self._at(cell), "is taken for notes, and passed over")
        else:
            try:
                if self.header.across.setdefault(read_name(cell), index) != index:
                    self._fault(cell, "is given twice; remove or rename one")
            except UnreadableError as error:
                self.findings.fault(self._at(index), str(error))

    def take_stranger(self, index: int, cell: Cell) -> None:
        word, known = keyword(cell), self.header.known
        if is_note(cell) or word in self.layout.passed_over:
            return
        if moment := self._moment_titled(word):
            if known.setdefault(moment, index) == index:
                self.header.dated.add(moment)
            elif self._values(index) and self._fills_gaps(index, known[moment]):
                self._fault(cell, f"has values where {moment} is blank; move them there")
        elif meant := misspelt(word, self.layout.strict - known.keys()):
            # Reading it as what it was meant to be spares the faults that its absence would cause.
            known[meant] = index
            self._fault(cell, f"is not a known column; did you mean {meant!r}?")
        elif self._values(index) and (word or index):
            advice = f"the columns are {', '.join(self.layout.column)}"
            if meant := misspelt(word, self.layout.column.keys() - known):
                advice = f"did you mean {meant!r}?"
            self.findings.warn(self._at(cell or index), f"is passed over; {advice}")

    def _moment_titled(self, word: str) -> str | None:
        for column in self.layout.columns:
            titles = (column.name.removesuffix("_h") + ending for ending in _DATE_ENDINGS)
            if column.holds is Holds.MOMENT and word in titles:
                return column.name
        return None

    def _fills_gaps(self, index: int, other: int) -> bool:
        rows = self.grid.rows[self.header.position + 1 :]
        return any(cell_at(row, index) != "" and cell_at(row, other) == "" for _, row in rows)

    def _is_aside(self, title: Cell, values: list[Cell]) -> bool:
        """Whether a column among those of families or periods is neither."""
        if keyword(title) in self._row_names:
            return False
        if is_note(title) or is_total(title):
            return True
        if self.layout.across and self.layout.across.holds is Holds.NAME:
            return False
        if self._titles_are_numbered:
            return not has_digit(title) and all(map(_is_prose, values))
        return bool(values) and all(map(_is_prose, values))

    @cached_property
    def _row_names(self) -> set[str]:
        return {keyword(cell) for cell in self._values(min(self.header.known.values()))}

    @cached_property
    def _titles_are_numbered(self) -> bool:
        return any(map(has_digit, self.grid.rows[self.header.position][1]))

    def _values(self, index: int) -> list[Cell]:
        return self._columns.get(index, [])

    @cached_property
    def _columns(self) -> dict[int, list[Cell]]:
        columns: dict[int, list[Cell]] = defaultdict(list)
        for _, row in self.grid.rows[self.header.position + 1 :]:
            for index, cell in enumerate(row):
                if cell != "":
                    columns[index].append(cell)
        return columns

    def _at(self, title: Cell | int) -> str:
        return f"{self.place}, column {title + 1 if isinstance(title, int) else shown(title)[1:-1]}"

    def _fault(self, cell: Cell, message: str) -> None:
        self.findings.fault(self._at(cell), f"{shown(cell)} {message}")


def cell_at(row: Sequence[Cell], index: int) -> Cell:
    return row[index] if index < len(row) else ""


def _is_prose(cell: Cell) -> bool:
    """Whether a cell is words, rather than a figure or a slip in one."""
    if not isinstance(cell, str) or not any(map(str.isalpha, cell)) or cell[0] in "#0123456789":
        return False
    return not misspelt(keyword(cell), ("clean", "n_a", "na", "null", "none", "nan"))
