"""A table's rows by column, with their cells still as they were written."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from batchline.plant.faults import Fault
from batchline.tables.columns import Column, Holds, Layout
from batchline.tables.encodings import ADVICE, garbling
from batchline.tables.grid import Cell, Grid, UnreadableError, shown
from batchline.tables.header import Header, read_header
from batchline.tables.names import is_remark, is_total, keyword, misspelt
from batchline.tables.settings import SETTINGS
from batchline.validate.findings import Findings
from batchline.wire.limits import MOST_ENTRIES, MOST_OTHER_ENTRIES

_MOST_ROWS = {"settings": 500, "changeovers": MOST_ENTRIES["changeovers"]}


class Spot(NamedTuple):
    """A table, a row of it, or a cell."""

    table: str
    label: str
    row: int = 0
    column: str = ""

    def __str__(self) -> str:
        row = f", row {self.row}" if self.row else ""
        return self.label + row + (f", column {self.column}" if self.column else "")

    def at(self, column: str) -> "Spot":
        return Spot(self.table, self.label, self.row, column)


class Row(NamedTuple):
    spot: Spot
    cells: dict[str, Cell]
    across: Sequence[Cell]


@dataclass
class Table:
    layout: Layout
    label: str
    delimiter: str = ""
    header: Header = field(default_factory=lambda: Header(0))
    header_row: int = 0
    rows: list[Row] = field(default_factory=list)
    is_whole: bool = True
    """False if some of it could not be read, so that what it leaves out proves nothing."""
    doubts: Sequence[Fault] = ()
    """Why a lenient table could not be read."""

    @property
    def spot(self) -> Spot:
        return Spot(self.layout.name, self.label)

    def title_spot(self, title: str) -> Spot:
        return Spot(self.layout.name, self.label, self.header_row, title)

    def written(self) -> Iterator[tuple[Column, Cell]]:
        """Each column's different cells, with what they should hold."""
        if self.layout.name == "settings":
            for row in self.rows:
                if setting := setting_named(row.cells["setting"]):
                    yield setting, row.cells["value"]
            return
        for title, cells in self.distinct.items():
            yield from ((self.layout.column[title], cell) for cell in cells)
        if across := self.layout.across:
            cells = dict.fromkeys(cell for row in self.rows for cell in row.across)
            yield from ((across, cell) for cell in cells)

    @cached_property
    def distinct(self) -> dict[str, Collection[Cell]]:
        """The different cells of each known column, of which a long table has few."""
        return {
            title: dict.fromkeys([row.cells[title] for row in self.rows])
            for title in self.header.known
        }

    def spot_of(self, title: str, cell: Cell) -> Spot:
        """Where a column first has this cell."""
        return next(row for row in self.rows if row.cells[title] == cell).spot.at(title)


def setting_named(cell: Cell) -> Column | None:
    """The setting that a cell names, or was meant to."""
    word = "" if is_remark(cell) else keyword(cell)
    return SETTINGS.get(word) or SETTINGS.get(misspelt(word, SETTINGS) or "")


def read_table(findings: Findings, label: str, layout: Layout, grid: Grid) -> Table:
    if not grid.rows:
        findings.warn(label, "is empty")
        return Table(layout, label)
    most_rows = _MOST_ROWS.get(layout.name, MOST_OTHER_ENTRIES)
    if len(grid.rows) > most_rows:
        raise UnreadableError(f"is over the limit of {most_rows:,} rows; split the problem")
    header = read_header(findings, label, layout, grid)
    header_row = grid.rows[header.position][0]
    table = Table(layout, label, grid.delimiter, header, header_row)
    if missing := [name for name in _needed_columns(layout, header) if name not in header.known]:
        for name in missing:
            findings.fault(f"{label}, row {header_row}", f"has no column {name!r}; add it")
        table.is_whole = False
        return table
    if len(grid.rows) * len(header.across) > MOST_ENTRIES["changeovers"]:
        limit = f"{MOST_ENTRIES['changeovers']:,}"
        raise UnreadableError(f"is over the limit of {limit} figures; split the problem")
    _add_rows(findings, table, grid)
    if table.rows and _is_sum(layout, table.rows[-1]):
        findings.warn(str(table.rows.pop().spot), "is taken for a total, and passed over")
    if grid.is_code_page_assumed:
        _check_code_page(findings, table)
    return table


def _add_rows(findings: Findings, table: Table, grid: Grid) -> None:
    header = table.header
    (_, titles), *body = grid.rows[header.position :]
    known, across = header.known.items(), list(header.across.values())
    telling = [index for title, index in known if title in table.layout.strict] + across
    name, width = table.layout.name, len(titles)
    for number, cells in body:
        padded = cells if len(cells) >= width else [*cells, *[""] * (width - len(cells))]
        if cells != titles and _holds_data([padded[index] for index in telling]):
            spot = Spot(name, table.label, number)
            by_title = {title: padded[index] for title, index in known}
            table.rows.append(Row(spot, by_title, [padded[i] for i in across] if across else ()))
            if grid.delimiter and len(cells) > width:
                _check_overflow(findings, spot, cells, width)


def _needed_columns(layout: Layout, header: Header) -> list[str]:
    """Some columns must be there though a cell of theirs may be blank."""
    needed = [column.name for column in layout.columns if column.required]
    if layout.name == "changeovers":
        return needed if header.known.keys() == {"from"} else ["from", "to", "hours"]
    if layout.name == "attributes":
        return needed if header.across else list(layout.column)
    if layout.name == "units" and "calendar" in header.known:
        return needed
    if layout.name == "calendars":
        return list(layout.column)
    more = {"settings": "value", "tasks": "unit", "units": "line", "groups": "group"}
    return [*needed, more[layout.name]] if layout.name in more else needed


def _holds_data(cells: list[Cell]) -> bool:
    """False for a row with only notes, or only a remark that starts with #."""
    filled = [cell for cell in cells if cell != ""] if "" in cells else cells
    return len(filled) > 1 or (len(filled) == 1 and not is_remark(filled[0]))


def _is_sum(layout: Layout, row: Row) -> bool:
    names = [
        cell
        for title, cell in row.cells.items()
        if cell != "" and title in layout.strict
        if layout.column[title].holds in (Holds.NAME, Holds.CHOICE)
    ]
    return len(names) == 1 and is_total(names[0])


def _check_code_page(findings: Findings, table: Table) -> None:
    """Only the cells that are used matter; notes may be in any code page."""
    accented = [
        (row.spot.at(title), cell)
        for row in table.rows
        for title, cell in row.cells.items()
        if isinstance(cell, str) and not cell.isascii()
    ]
    for spot, cell in accented:
        if (reason := garbling(cell)) and spot.column in table.layout.strict:
            findings.fault(str(spot), reason)
            table.rows, table.is_whole = [], False
            return
    for spot, cell in accented[:1]:
        findings.warn(str(spot), f"is read as {shown(cell)} (cp1252); if that is wrong, {ADVICE}")


def _check_overflow(findings: Findings, spot: Spot, cells: Sequence[Cell], width: int) -> None:
    """A figure past the last column is most often the half of a number with a decimal comma."""
    for index, cell in enumerate(cells[width:], start=width + 1):
        if re.fullmatch(r"[\d.,]+", str(cell)):
            message = (
                f"{shown(cell)} lies past the last column; remove it, or put quotes around a "
                "value that holds the delimiter"
            )
            findings.fault(str(spot.at(str(index))), message)
            return
