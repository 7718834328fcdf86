"""Turns annotated classes into NumPy records, which compiled code reaches by one pointer."""

import mmap
from functools import cache
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

Wide = Annotated[int, 64]
"""Other whole numbers are stored in 32 bits."""

_SCALARS: dict[object, type] = {Wide: np.int64, int: np.int32, float: np.float64, bool: np.bool_}


@cache
def dtype_of(kind: Any) -> np.dtype[Any]:
    """`Annotated[list[Row], n]` is a table with room for n rows."""
    if kind in _SCALARS:
        return np.dtype(_SCALARS[kind])
    if get_origin(kind) is Annotated:
        table, rows = get_args(kind)
        return np.dtype((dtype_of(get_args(table)[0]), (rows,)))
    hints = get_type_hints(kind, include_extras=True)
    return np.dtype([(name, dtype_of(hint)) for name, hint in hints.items()], align=True)


def new_record(kind: type) -> NDArray[Any]:
    """An array of one record. Only the pages that come to be written take memory."""
    dtype = dtype_of(kind)
    pages = mmap.mmap(-1, dtype.itemsize, flags=mmap.MAP_PRIVATE)
    return np.frombuffer(pages, dtype)


def table_of(kind: type, rows: list[dict[str, Any]]) -> NDArray[Any]:
    """A field that a row leaves out has the class's default, or else zero."""
    dtype = dtype_of(kind)
    defaults = [(name, getattr(kind, name, 0)) for name in dtype.names or ()]
    return np.array([tuple(row.get(n, usual) for n, usual in defaults) for row in rows], dtype)
