"""DataFrames to and from the cells of a table."""

from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from batchline.plant.faults import Fault, InvalidInputError
from batchline.tables.grid import Cell, Grid, filled_rows
from batchline.tables.names import keyword, trimmed
from batchline.tables.reading import Reading
from batchline.tables.source import Sheet
from batchline.tables.writing import Output

TableLike = pd.DataFrame | Mapping[str, Any]
"""A DataFrame, or the columns of one. For `settings`, also the values by their names."""

_NUMERIC = ("quantity", "shortfall", "level", "objective", "bound", "gap")


def frame_sheet(name: str, table: TableLike) -> Sheet:
    """A copy, with its rows numbered as in a spreadsheet: the titles are row 1."""
    frame = _as_frame(name, table)
    is_matrix = not isinstance(frame.index, pd.RangeIndex) and frame.index.dtype.kind not in "iu"
    if any(frame.index.names) or (is_matrix and len(frame)):
        frame = frame.reset_index(
            names=[title or "" for title in frame.index.names], allow_duplicates=True
        )
    rows = [list(map(_cell, row)) for row in (frame.columns, *frame.to_numpy(dtype=object))]
    return Sheet(name, name, lambda *_: Grid(filled_rows(enumerate(rows, start=1))))


def _as_frame(name: str, table: TableLike) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if not isinstance(table, Mapping):
        raise InvalidInputError([Fault(name, f"is a {type(table).__name__}; give a DataFrame")])
    if is_settings_by_name(name, table):
        return pd.DataFrame(
            {"setting": list(table), "value": pd.Series([*table.values()], dtype=object)}
        )
    try:
        return pd.DataFrame(dict(table))
    except ValueError as error:
        raise InvalidInputError([Fault(name, f"is no table ({error}); give a DataFrame")]) from None


def is_settings_by_name(name: str, table: TableLike) -> bool:
    return keyword(name) == "settings" and isinstance(table, Mapping) and "setting" not in table


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return trimmed(value)
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, datetime | np.datetime64):
        moment = pd.Timestamp(value).to_pydatetime(warn=False)
        return datetime.fromisoformat(moment.isoformat())  # With its offset in place of its zone.
    if isinstance(value, timedelta | np.timedelta64):
        return pd.Timedelta(value).to_pytimedelta()
    if isinstance(value, Real):
        return "inf" if value == np.inf else float(value)
    if isinstance(value, date):
        return datetime.combine(value, time())
    return trimmed(str(value))


def result_frame(table: Output) -> pd.DataFrame:
    frame = pd.DataFrame(list(table.rows), columns=list(table.titles))
    numeric = [title for title in table.titles if title.endswith("_h") or title in _NUMERIC]
    return frame.astype(dict.fromkeys(numeric, float))


def input_frame(reading: Reading, name: str) -> pd.DataFrame:
    """With each cell as it was understood: numbers as numbers, and moments as hours."""
    if name == "settings":
        values = pd.Series([*reading.settings.values()], dtype=object)
        return pd.DataFrame({"setting": list(reading.settings), "value": values})
    header = reading.tables[name].header
    indexes = header.known | header.across
    rows = [record.values | record.across for record in reading.records(name)]
    return pd.DataFrame(rows, columns=sorted(indexes, key=indexes.__getitem__))
