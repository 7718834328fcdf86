"""A message's fields as the titles and entries of a table."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from google.protobuf.message import Message

from batchline.tables.writing import Entry, Output
from batchline.v1 import common_pb2
from batchline.wire.times import hours

SUMMARY = ("status", "objective", "bound", "gap", "formulation")
CHANGEOVERS = tuple(
    f"changeover_time.{kind}" for kind in ("within_family", "between_families", "cleans")
)
UNMET_BOUNDS = ("shortfall_bound", "lateness_bound")
RANKED = ("weighted_lateness", "extra_runs")


def summary_table(summary: common_pb2.Summary, figures: Iterable[tuple[str, Entry]]) -> Output:
    notes = (("note", note) for note in summary.notes)
    known = figures if summary.HasField("objective") else ()
    return Output(("figure", "value"), [*figures_of(summary, SUMMARY), *known, *notes])


def figures_of(message: Message, paths: Sequence[str]) -> Iterator[tuple[str, Entry]]:
    return zip(titles_of(message, paths), entries_of(message, paths), strict=True)


def titles_of(message: Message, paths: Sequence[str]) -> list[str]:
    """The fields' own names, with `_h` for a length of time."""
    fields = (_owner(message, path)[1] for path in paths)
    return [f"{f.name.removesuffix('_time')}_h" if f.message_type else f.name for f in fields]


def entries_of(message: Message, paths: Sequence[str]) -> list[Entry]:
    return [entry_of(message, path) for path in paths]


def entry_of(message: Message, path: str) -> Entry:
    owner, field = _owner(message, path)
    value: Any = getattr(owner, field.name)
    if field.message_type:
        # A bound that is not known must not read as 0.
        return None if path in UNMET_BOUNDS and not owner.HasField(field.name) else hours(value)
    if field.enum_type:
        names = field.enum_type.values_by_number
        prefix = names[0].name.removesuffix("UNSPECIFIED")
        return str(names[value].name.removeprefix(prefix).lower()) if value else None
    return None if field.has_presence and not owner.HasField(field.name) else value


def _owner(message: Message, path: str) -> tuple[Message, Any]:
    """The message that holds the field at a path, and that field's descriptor."""
    parent, _, name = path.rpartition(".")
    owner = getattr(message, parent) if parent else message
    return owner, owner.DESCRIPTOR.fields_by_name[name]
