"""Puts the values of rows and settings into protobuf fields."""

from datetime import datetime
from functools import reduce
from itertools import count
from typing import Any

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.tables.columns import Column, Holds
from batchline.tables.layouts import LAYOUTS
from batchline.tables.reading import Reading, Record
from batchline.tables.settings import SETTINGS
from batchline.tables.values import Value
from batchline.wire.times import Clock, duration


def add_rows(reading: Reading, table: str, entries: Any, path: str) -> None:
    """Add an entry to a repeated field for each row of a table."""
    reading.places.spots[path] = reading.table_spot(table)
    for record in reading.records(table):
        add_row(reading, record, entries, path)


def add_row(reading: Reading, record: Record, entries: Any, path: str) -> None:
    reading.places.spots[f"{path}[{len(entries)}]"] = record.spot
    entry, columns = entries.add(), LAYOUTS[record.spot.table].column
    for name, value in record.values.items():
        if columns[name].field in entry.DESCRIPTOR.fields_by_name:
            _set(reading, entry, columns[name], value)


def number_blank_ids(entries: Any, stem: str) -> None:
    """Give each entry that has no id one such as order-3, from its position."""
    taken = {entry.id for entry in entries}
    for position, entry in enumerate(entries, start=1):
        if not entry.id:
            names = (f"{stem}-{number}" for number in count(position))
            entry.id = next(name for name in names if name not in taken)
            taken.add(entry.id)


def apply_settings(reading: Reading, problem: Message) -> None:
    spots = reading.places.spots
    spots["problem.plant.cleaning"] = reading.setting_spot("clean_duration_h")
    for name, setting in SETTINGS.items():
        if setting.field and setting.only_for in (None, reading.kind):
            spots[f"problem.{setting.field}"] = reading.setting_spot(name)
            if name in reading.settings:
                _set(reading, problem, setting, reading.settings[name])


def set_word(message: Message, column: Column, word: str) -> None:
    """A name, or one of the column's choices."""
    owner, field = _field_of(message, column)
    value: object = word == "yes" if column.holds is Holds.CHOICE else word
    if field.enum_type:
        value = next(
            v.number for v in field.enum_type.values if v.name.endswith(f"_{word}".upper())
        )
    setattr(owner, field.name, value)


def _field_of(message: Message, column: Column) -> tuple[Any, Any]:
    """The message that holds the column's field, and that field's descriptor."""
    *parents, name = column.field.split(".")
    owner: Any = reduce(getattr, parents, message)
    return owner, owner.DESCRIPTOR.fields_by_name[name]


def _set(reading: Reading, message: Message, column: Column, value: Value) -> None:
    owner, field = _field_of(message, column)
    if isinstance(value, datetime):
        getattr(owner, field.name).FromDatetime(value)
    elif isinstance(value, str):
        set_word(message, column, value)
    elif field.message_type is Timestamp.DESCRIPTOR:
        getattr(owner, field.name).CopyFrom(_clock(reading).timestamp(value))
    elif field.message_type:
        getattr(owner, field.name).CopyFrom(duration(value))
    else:
        setattr(owner, field.name, int(value) if column.holds is Holds.COUNT else value)


def _clock(reading: Reading) -> Clock:
    start = Timestamp()
    if reading.start:
        start.FromDatetime(reading.start)
    return Clock.starting(start)
