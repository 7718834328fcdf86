"""What the page sends: a few values, files, and the messages that it was given to keep."""

import json
from base64 import b64encode
from dataclasses import dataclass, field
from datetime import tzinfo
from math import isfinite
from typing import Any, NoReturn, TypeVar, cast

from aiohttp import BodyPartReader, web
from aiohttp.http_exceptions import HttpProcessingError
from google.protobuf.message import Message

from batchline.desk.guard import RefusedError
from batchline.plant.calendars import zone_named
from batchline.rpc.parsing import parse_request
from batchline.wire.limits import MOST_REQUEST_BYTES

_MOST_PARTS = 2_000
_MOST_VALUE_BYTES = 2**20
_PARTS = ("values", "files", "schedule", "case", "result", "baseline")
_CHUNK_BYTES = 2**18
_LARGEST_NUMBER = 1e14

_Message = TypeVar("_Message", bound=Message)


def sealed(message: Message) -> str:
    """For the page to keep, and send back as bytes."""
    return b64encode(f"{message.DESCRIPTOR.name}\n".encode() + message.SerializeToString()).decode()


@dataclass
class Form:
    values: dict[str, Any] = field(default_factory=dict)
    parts: dict[str, list[tuple[str, bytes]]] = field(default_factory=dict)
    """By field, each with its file's name."""

    def text(self, name: str) -> str:
        value = self.values.get(name) or ""
        return _as_text(value) if isinstance(value, str) else _malformed(name)

    def texts(self, name: str) -> list[str]:
        values = self.values.get(name) or []
        is_sound = isinstance(values, list) and all(isinstance(each, str) for each in values)
        return list(map(_as_text, values)) if is_sound else _malformed(name)

    def number(self, name: str, least: float = 0.0, most: float = _LARGEST_NUMBER) -> float:
        value = self.values.get(name) or 0
        is_sound = isinstance(value, int | float) and least <= value <= most and isfinite(value)
        return float(value) if is_sound else _malformed(name)

    @property
    def zone(self) -> tzinfo:
        try:
            return zone_named(self.text("zone"))
        except ValueError:
            _malformed("zone")

    async def message(self, name: str, *kinds: type[_Message]) -> _Message:
        """One that `sealed` made."""
        ((_, content), *_) = self.parts.get(name) or _malformed(name)
        kind, _, payload = content.partition(b"\n")
        for each in kinds:
            if kind == each.DESCRIPTOR.name.encode():
                return cast(_Message, await parse_request(each.DESCRIPTOR, payload))
        return _malformed(name)


async def read_form(request: web.Request) -> Form:
    """Raises RefusedError. The parts of one field share the size limit of a request."""
    form, room = Form(), dict.fromkeys(_PARTS, MOST_REQUEST_BYTES) | {"values": _MOST_VALUE_BYTES}
    try:
        reader = await request.multipart()
        for _ in range(_MOST_PARTS):
            if (part := await reader.next()) is None:
                break
            if not isinstance(part, BodyPartReader) or (name := part.name or "") not in room:
                _malformed("fields")
            content = await _read_part(part, room[name])
            room[name] -= len(content)
            form.parts.setdefault(name, []).append((part.filename or "", content))
        else:
            raise RefusedError(413, f"That is over {_MOST_PARTS:,} files; give only the case's.")
        form.values = json.loads(form.parts.pop("values", [("", b"{}")])[0][1])
    except (AssertionError, KeyError, ValueError, RecursionError, HttpProcessingError):
        _malformed("form")
    return form if isinstance(form.values, dict) else _malformed("values")


async def _read_part(part: BodyPartReader, room: int) -> bytes:
    content = bytearray()
    while chunk := await part.read_chunk(_CHUNK_BYTES):
        content += chunk
        if len(content) > room:
            limit = f"the limit of {MOST_REQUEST_BYTES >> 20} MiB for a case"
            raise RefusedError(
                413, f"{part.filename or part.name} goes over {limit}; split the problem."
            )
    return bytes(content)


def _as_text(value: str) -> str:
    """JSON can hold half a character, which protobuf cannot."""
    return value.encode(errors="replace").decode()


def _malformed(name: str) -> NoReturn:
    raise RefusedError(400, f"The page sent no usable {name}; reload it.")
