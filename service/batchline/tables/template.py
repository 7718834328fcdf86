"""Tables to fill in: a small working case, with help on every column."""

import re
from collections.abc import Mapping
from pathlib import Path

from batchline.plant.faults import Fault, InvalidInputError
from batchline.tables.columns import CaseKind, Column, Layout
from batchline.tables.layouts import LAYOUTS
from batchline.tables.settings import SETTINGS
from batchline.tables.source import POLICY_MARK, Shelf, open_source
from batchline.tables.writing import Entry, Output, write_csv, write_workbook

_STARTERS = Path(__file__).parent / "starters"
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")


def write_template(
    target: Path, kind: CaseKind = CaseKind.SCHEDULE, example: Path | None = None
) -> None:
    """Write a workbook if `target` ends in .xlsx, or else a folder of CSV files.

    `example` is a folder of plain CSV tables to write in place of the small case of that `kind`.
    """
    is_workbook = target.suffix.lower() == ".xlsx"
    source = open_source(example or _STARTERS / kind)
    tables = _tables(source.base)
    if example is None:
        tables = _with_all_else(_tables(open_source(_STARTERS / "plant").base) | tables, kind)
    tables = {name: tables[name] for name in LAYOUTS if name in tables}
    sheets = {"help": _help(tables), **tables}
    files = {target / f"{name}.csv": table for name, table in sheets.items()}
    for policy, shelf in source.policies.items():
        for name, table in _tables(shelf).items():
            sheets[f"{name}{POLICY_MARK}{policy}"] = table
            files[target / "policies" / policy / f"{name}.csv"] = table
    _refuse_to_overwrite([target] if is_workbook or target.is_file() else list(files))
    if is_workbook:
        write_workbook(target, {name: _with_numbers(table) for name, table in sheets.items()})
    else:
        for path, table in files.items():
            write_csv(path, table)


def _refuse_to_overwrite(paths: list[Path]) -> None:
    for path in paths:
        if path.exists() or path.is_symlink():
            raise InvalidInputError([Fault(str(path), "exists already; choose another name")])


def _tables(shelf: Shelf) -> dict[str, Output]:
    tables = {}
    for name, sheet in shelf.sheets.items():
        titles, *rows = (list(map(str, cells)) for _, cells in sheet.load(LAYOUTS[name], "").rows)
        tables[name] = Output(titles, rows, _column_help(LAYOUTS[name]))
    return tables


def _with_all_else(tables: Mapping[str, Output], kind: CaseKind) -> dict[str, Output]:
    """Adds, blank, every table, column and setting that the case does not use."""
    complete = dict(tables)
    for name, layout in LAYOUTS.items():
        if layout.only_for in (None, kind) and (layout.is_lenient or not layout.across):
            titles = [c.name for c in layout.columns if c.only_for in (None, kind)]
            given = tables.get(name, Output(()))
            records = [dict(zip(given.titles, row, strict=True)) for row in given.rows]
            rows = [[record.get(title) for title in titles] for record in records]
            complete[name] = Output(titles, rows, _column_help(layout))
    values = {row[0]: row[1] for row in tables["settings"].rows}
    settings = [s for s in SETTINGS.values() if s.only_for in (None, kind)]
    complete["settings"] = Output(
        ("setting", "value", "notes"), [(s.name, values.get(s.name), meaning(s)) for s in settings]
    )
    return complete


def _help(tables: Mapping[str, Output]) -> Output:
    rows: list[tuple[str, str, str]] = [
        ("", "", "Only tasks is always needed. A blank cell means none or unlimited."),
        ("", "", "Columns ending in _h are hours. A moment may be a date if start_time is set."),
    ]
    for name in tables:
        layout = LAYOUTS[name]
        rows.append((name, "", layout.help))
        rows += [(name, title, text) for title, text in _column_help(layout).items()]
    return Output(("table", "column", "meaning"), rows)


def _column_help(layout: Layout) -> dict[str, str]:
    return {column.name: meaning(column) for column in layout.columns}


def meaning(column: Column) -> str:
    choices = f" One of {', '.join(column.choices)}." if column.choices else ""
    return column.help + choices + (" Required." if column.required else "")


def _with_numbers(table: Output) -> Output:
    def typed(entry: Entry) -> Entry:
        return float(entry) if isinstance(entry, str) and _NUMBER.fullmatch(entry) else entry

    return Output(table.titles, [list(map(typed, row)) for row in table.rows], table.help)
