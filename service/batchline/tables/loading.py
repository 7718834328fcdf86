"""Loads the tables of a base case, and lays a policy's tables over them."""

import codecs
from dataclasses import dataclass

from batchline.tables.columns import CaseKind, Layout
from batchline.tables.grid import Cell, UnreadableError, shown
from batchline.tables.layouts import LAYOUTS
from batchline.tables.names import keyword, read_name
from batchline.tables.source import Sheet, Shelf
from batchline.tables.table import Table, read_table
from batchline.validate.findings import Findings


@dataclass(frozen=True)
class Loaded:
    tables: dict[str, Table]
    settings: tuple[Table, ...]
    """The base's, then the policy's."""
    code_page: str
    findings: Findings
    """About this shelf's own tables, not those that it inherits."""

    @property
    def kind(self) -> CaseKind:
        return self.kinds[0]

    @property
    def kinds(self) -> list[CaseKind]:
        """What it has the tables for."""
        filled = {name for name, table in self.tables.items() if table.rows or not table.is_whole}
        if not filled & {"forecast", "targets", "periods"}:
            return [CaseKind.SCHEDULE]
        return [CaseKind.SCHEDULE, CaseKind.PLAN] if "orders" in filled else [CaseKind.PLAN]

    @property
    def task_and_family_names(self) -> set[str]:
        rows = self.tables["tasks"].rows if "tasks" in self.tables else ()
        cells = {row.cells.get(column, "") for row in rows for column in ("task", "family")}
        return {_name_or_blank(cell) for cell in cells}


def load(shelf: Shelf, base: Loaded | None = None) -> Loaded:
    findings = Findings()
    findings.faults += shelf.findings.faults
    findings.warnings += shelf.findings.warnings
    tables, settings = (dict(base.tables), base.settings) if base else ({}, ())
    code_page = base.code_page if base else ""
    if sheet := shelf.sheets.get("settings"):
        # The settings name the code page, and their own names are the same in all of them.
        code_page = (
            _code_page(findings, load_table(Findings(), LAYOUTS["settings"], sheet, "latin-1"))
            or code_page
        )
    for name, sheet in shelf.sheets.items():
        tables[name] = load_table(findings, LAYOUTS[name], sheet, code_page)
    if "settings" in shelf.sheets:
        settings += (tables["settings"],)
    return Loaded(tables, settings, code_page, findings)


def load_table(findings: Findings, layout: Layout, sheet: Sheet, code_page: str) -> Table:
    own = Findings()
    try:
        grid = sheet.load(layout, code_page)
        findings.warnings += (doubt for doubt in grid.doubts if doubt not in findings.warnings)
        table = read_table(own, sheet.label, layout, grid)
    except UnreadableError as error:
        own.fault(sheet.label, str(error))
        table = Table(layout, sheet.label, is_whole=False)
    if layout.is_lenient and own.faults:
        return Table(layout, sheet.label, doubts=own.faults)
    findings.faults += own.faults
    findings.warnings += own.warnings
    return table


def _code_page(findings: Findings, settings: Table) -> str:
    for row in settings.rows:
        if keyword(row.cells["setting"]) == "encoding" and (cell := row.cells["value"]):
            try:
                b"a".decode(name := codecs.lookup(_name_or_blank(cell)).name, "ignore")
            except (LookupError, ValueError):
                message = f"{shown(cell)} is not a known encoding; give one such as cp1250"
                findings.fault(str(row.spot.at("value (encoding)")), message)
            else:
                return name
    return ""


def _name_or_blank(cell: Cell) -> str:
    try:
        return read_name(cell)
    except UnreadableError:
        return ""
