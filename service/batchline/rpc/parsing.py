"""Parses a request in bounded memory, without holding up other calls.

An empty message is two bytes on the wire and about eighty once parsed, so the limit on bytes
alone would let one request take over a gigabyte, and seconds of the event loop.
"""

import asyncio
from collections.abc import Iterator
from typing import Any

from google.protobuf import message_factory
from google.protobuf.message import DecodeError, Message

from batchline.plant.faults import Fault, InvalidInputError

MOST_FIELDS = 2_000_000

_LEAST_FIELD_BYTES = 2
_FIELDS_PER_TURN = 2_000
_VARINT, _DELIMITED = 0, 2
_FIXED_BYTES = {1: 8, 5: 4}


async def parse_request(descriptor: Any, payload: bytes) -> Message:
    """Raises InvalidInputError."""
    try:
        if len(payload) > MOST_FIELDS * _LEAST_FIELD_BYTES:
            await _check_field_count(descriptor, payload)
        return message_factory.GetMessageClass(descriptor).FromString(payload)
    except (DecodeError, IndexError):
        message = f"the request is not a valid {descriptor.name}, or is nested too deeply"
        raise InvalidInputError([Fault("", message)]) from None


async def _check_field_count(descriptor: Any, payload: bytes) -> None:
    for count, path in enumerate(_field_paths(descriptor, payload), 1):
        if count > MOST_FIELDS:
            message = f"takes the request past {MOST_FIELDS:,} fields; send a smaller problem"
            raise InvalidInputError([Fault(path, message)])
        if count % _FIELDS_PER_TURN == 0:
            await asyncio.sleep(0)


def _field_paths(descriptor: Any, payload: bytes) -> Iterator[str]:
    """For each field on the wire, at any depth, the path of the message that holds it."""
    position = 0
    open_messages = [(len(payload), descriptor.fields_by_number, "")]
    while position < len(payload):
        while position >= open_messages[-1][0]:
            open_messages.pop()
        _, fields, path = open_messages[-1]
        yield path
        tag, position = _varint(payload, position)
        wire_type = tag & 7
        if wire_type == _DELIMITED:
            length, position = _varint(payload, position)
            field = fields.get(tag >> 3)
            if length and field and (inner := field.message_type):
                inner_path = f"{path}.{field.name}" if path else field.name
                open_messages.append((position + length, inner.fields_by_number, inner_path))
            else:
                position += length
        elif wire_type == _VARINT:
            _, position = _varint(payload, position)
        elif wire_type in _FIXED_BYTES:
            position += _FIXED_BYTES[wire_type]
        else:
            raise DecodeError


def _varint(payload: bytes, position: int) -> tuple[int, int]:
    if (value := payload[position]) < 0x80:
        return value, position + 1
    value = 0
    for index, byte in enumerate(payload[position : position + 10]):
        value |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return value, position + index + 1
    raise DecodeError
