"""Numba types for the search's records and tables: bare pointers, as a C struct would be.

Numba's own records check every index for being negative, and must assume that any store may
change any field. Without those, the search runs twice as fast and compiles in half the time.
"""

import operator
from functools import cache
from typing import Annotated, Any, cast, get_args, get_origin, get_type_hints

from llvmlite import ir
from numba import from_dtype
from numba.core import cgutils, types
from numba.core.typing import templates
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from batchline.solver.native.records import Wide, dtype_of

_SCALARS = {
    Wide: types.int64,
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    type(None): types.none,
}


class RowType(types.Type):  # type: ignore[misc]
    def __init__(self, kind: type) -> None:
        self.kind, self.hints = kind, get_type_hints(kind, include_extras=True)
        super().__init__(f"{kind.__module__}.{kind.__name__}")


class TableType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, row: Any) -> None:
        self.row = row
        super().__init__(name)


register_model(RowType)(models.OpaqueModel)
register_model(TableType)(models.OpaqueModel)


@cache
def numba_type(hint: Any, name: str = "") -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if get_origin(hint) is tuple:
        return types.Tuple([numba_type(part) for part in get_args(hint)])
    if get_origin(hint) is Annotated:
        return TableType(name, get_args(get_args(hint)[0])[0])
    return RowType(hint)


def row_at(kind: type) -> Any:
    """A function that compiled code calls to turn an address into a record."""

    def typed(_: Any, address: Any) -> Any:
        def convert(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], cgutils.voidptr_t)

        return numba_type(kind)(types.int64), convert

    return intrinsic(typed)


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):  # type: ignore[misc]
    key = RowType

    def generic_resolve(self, row: RowType, name: str) -> Any:
        return numba_type(row.hints[name], f"{row}.{name}") if name in row.hints else None


@templates.infer_global(operator.getitem)
@templates.infer_global(operator.setitem)
class _Rows(templates.AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        if not isinstance(table := arguments[0], TableType):
            return None
        row = numba_type(table.row)
        return (
            row(table, types.int64) if len(arguments) == 2 else types.none(table, types.int64, row)
        )


def _alone(builder: Any, access: Any, name: str) -> Any:
    """Tells LLVM that only an access under the same name can touch the same memory."""
    module, zero = builder.module, cgutils.intp_t(0)
    kind = module.add_metadata([name, module.add_metadata(["search"]), zero])
    access.set_metadata("tbaa", module.add_metadata([kind, kind, zero]))
    return access


def _stored_type(hint: Any) -> Any:
    return types.int8 if hint is bool else from_dtype(dtype_of(hint))


def _load(context: Any, builder: Any, address: Any, hint: Any, name: str) -> Any:
    if hint not in _SCALARS:
        return address
    stored = _stored_type(hint)
    value = builder.load(builder.bitcast(address, context.get_value_type(stored).as_pointer()))
    return context.cast(builder, _alone(builder, value, name), stored, _SCALARS[hint])


def _store(context: Any, builder: Any, address: Any, hint: Any, name: str, value: Any) -> None:
    if hint not in _SCALARS:
        cgutils.raw_memmove(builder, address, value, cgutils.intp_t(dtype_of(hint).itemsize), 1, 8)
        return
    value = context.cast(builder, value, _SCALARS[hint], _stored_type(hint))
    _alone(builder, builder.store(value, builder.bitcast(address, value.type.as_pointer())), name)


def _field(builder: Any, row: RowType, address: Any, name: str) -> tuple[Any, Any, str]:
    offset = cgutils.intp_t(cast(Any, dtype_of(row.kind).fields)[name][1])
    return builder.gep(address, [offset], inbounds=True), row.hints[name], f"{row}.{name}"


def _row(builder: Any, table: TableType, address: Any, index: ir.Value) -> tuple[Any, Any, str]:
    offset = builder.mul(index, cgutils.intp_t(dtype_of(table.row).itemsize))
    return builder.gep(address, [offset], inbounds=True), table.row, table.name


@lower_getattr_generic(RowType)  # type: ignore[untyped-decorator]
def _get_field(context: Any, builder: Any, row: RowType, address: Any, name: str) -> Any:
    return _load(context, builder, *_field(builder, row, address, name))


@lower_setattr_generic(RowType)  # type: ignore[untyped-decorator]
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    row, given = signature.args
    value = context.cast(builder, arguments[1], given, numba_type(row.hints[name]))
    _store(context, builder, *_field(builder, row, arguments[0], name), value)


@lower_builtin(operator.getitem, TableType, types.Integer)  # type: ignore[untyped-decorator]
def _get_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _load(context, builder, *_row(builder, signature.args[0], *arguments))


@lower_builtin(operator.setitem, TableType, types.Integer, types.Any)  # type: ignore[untyped-decorator]
def _set_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    _store(context, builder, *_row(builder, signature.args[0], *arguments[:2]), arguments[2])
    return context.get_dummy_value()
