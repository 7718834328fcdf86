"""A case for the Python API."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from batchline.api.frames import TableLike, frame_sheet, input_frame, is_settings_by_name
from batchline.api.runner import run
from batchline.casework.cases import OpenCase, all_warnings, case_path, case_title, contents_of
from batchline.plant.faults import Fault, InvalidInputError, suggestion
from batchline.tables.cases import is_json, read_evaluation_case
from batchline.tables.loading import load as load_tables
from batchline.tables.names import is_remark, keyword
from batchline.tables.reading import Reading
from batchline.tables.source import Origin, Shelf, Source, open_source
from batchline.v1.policy_pb2 import EvaluatePolicyResponse

_NO_TABLES = Source(Shelf(), {}, "{}", "tables")


class Case:
    """A plant and its work, read and found valid. `load` makes one."""

    def __init__(self, origin: Origin, name: str) -> None:
        self._origin = origin
        case = read_evaluation_case(origin)
        case.request.options.validate_only = True
        opened = OpenCase(case, name)
        with opened.placing_faults():
            checked = opened.readable(run(case.request, None))
        assert isinstance(checked, EvaluatePolicyResponse)
        self._contents = contents_of(case.request)
        self.name: str = name
        self.policies: list[str] = [result.name for result in checked.results[1:]]
        """Those that `evaluate` compares with the base."""
        self.warnings: list[str] = list(map(str, all_warnings(checked)))
        """What is allowed but probably not meant, each with its place."""

    def __repr__(self) -> str:
        return f"<Case {self.name}: {self._contents}>"

    @property
    def table_names(self) -> list[str]:
        """Of the tables that it has. A case that was read from JSON has none."""
        return list(self._origin.base.sheets) if isinstance(self._origin, Source) else []

    def table(self, name: str) -> pd.DataFrame:
        """A copy of one of its tables, to change and give to `load`. Moments are in hours."""
        if not isinstance(self._origin, Source) or name not in self.table_names:
            advice = suggestion(name, self.table_names)
            raise InvalidInputError([Fault(self.name, f"has no table {name!r}; {advice}")])
        loaded = load_tables(self._origin.base)
        return input_frame(Reading(loaded.kind, loaded.tables, loaded.settings, "{}"), name)


CaseLike = Case | str | os.PathLike[str] | Mapping[str, TableLike]
"""A case, or what `load` makes one from."""


def load(source: CaseLike | None = None, /, **tables: TableLike) -> Case:
    """Read a case, and check it.

    `source` is a folder of CSV tables, a workbook, a request as JSON, an example's name, a mapping
    from the names of tables to DataFrames, or another case. Each of `tables` replaces its table of
    that name. `settings` may be a plain dict, which changes only the settings that it names.

    Raises InvalidInputError, with every fault at its table, row and column.
    """
    if isinstance(source, Mapping):
        return load(**{**source, **tables})
    if isinstance(source, Case) and not tables:
        return source
    origin, name = _origin_and_name(source)
    if not tables:
        return Case(origin, name)
    if not isinstance(origin, Source):
        raise InvalidInputError([Fault(name, "is JSON, which has no tables to replace")])
    for title, table in tables.items():
        if is_settings_by_name(title, table) and "settings" in origin.base.sheets:
            tables[title] = _settings_of(origin) | {keyword(str(k)): v for k, v in table.items()}
    return Case(origin.with_sheets([frame_sheet(*each) for each in tables.items()]), name)


def origin_of(case: Case) -> Origin:
    return case._origin


def _origin_and_name(source: Case | str | os.PathLike[str] | None) -> tuple[Origin, str]:
    if source is None:
        return _NO_TABLES, _NO_TABLES.label
    if isinstance(source, Case):
        return origin_of(source), source.name
    if not isinstance(source, str | os.PathLike):
        advice = "give a path, an example's name, or DataFrames by the names of their tables"
        raise InvalidInputError([Fault("source", f"is a {type(source).__name__}; {advice}")])
    path: Path = case_path(os.fspath(source))
    name = case_title(os.fspath(source))
    return path.absolute() if is_json(path) else _read_once(open_source(path.absolute())), name


def _read_once(source: Source) -> Source:
    """A case stays as it was loaded, whatever becomes of its files."""
    for shelf in (source.base, *source.policies.values()):
        for name, sheet in shelf.sheets.items():
            shelf.sheets[name] = replace(sheet, load=cache(sheet.load))
    return source


def _settings_of(source: Source) -> dict[str, Any]:
    table = load_tables(source.base).tables["settings"]
    return {
        keyword(row.cells["setting"]): row.cells["value"]
        for row in table.rows
        if not is_remark(row.cells["setting"])
    }
