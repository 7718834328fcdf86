"""Reads an event from protobuf JSON, binary protobuf, or a CloudEvent that holds either."""

import base64
import json
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any
from urllib.parse import unquote

from google.protobuf import json_format
from google.protobuf.message import DecodeError

from batchline.events.subjects import PLANT_ID_RULE, is_plant_id, plant_and_type
from batchline.plant.faults import Fault, InvalidInputError
from batchline.v1.events_pb2 import (
    DemandEvent,
    DowntimeEvent,
    ProgressEvent,
    ReceiptEvent,
    StockEvent,
)
from batchline.v1.plant_state_pb2 import ReceivedEvent
from batchline.wire.times import as_rfc_3339

MOST_EVENT_BYTES = 64 * 1024
_SLIPS = {
    "quantity": ("qty", "amount", "counted"),
    "goodQuantity": ("goodqty",),
    "dueTime": ("due", "duedate", "dueh"),
    "arrivalTime": ("arrival", "arrivaldate", "ath", "eta"),
}
_LENIENT = {"weight", "priority", "tolerance", "kind", "earliestTime", "expiryTime"}
"""A sender may mean something else by these, which must not cost it the event."""
_FORMS = (
    ("time", 'a time with its zone, such as "2035-01-10T22:00:00Z"'),
    ("quantity", "a number, such as 9.5"),
    ("cancelled", "true or false"),
)

Event = DemandEvent | ReceiptEvent | ProgressEvent | DowntimeEvent | StockEvent


def event_type(received: ReceivedEvent) -> str:
    return received.WhichOneof("event") or ""


def event_of(received: ReceivedEvent) -> Event:
    event: Event = getattr(received, event_type(received))
    return event


def decode_event(subject: str, headers: Mapping[str, str], body: bytes) -> ReceivedEvent:
    """Raises InvalidInputError for what cannot be read. The body's form is told from the body."""
    plant_id, last_word = plant_and_type(subject)
    if not is_plant_id(plant_id):
        raise _refusal(f"{plant_id[:80]!r} is not a plant id; {PLANT_ID_RULE}")
    if len(body) > MOST_EVENT_BYTES:
        raise _refusal(f"the body has {len(body):,} bytes; send at most {MOST_EVENT_BYTES:,}")
    received = ReceivedEvent()
    event: Event = getattr(received, last_word)
    event.SetInParent()
    attributes: dict[str, Any] = {
        name.lower().removeprefix("ce-"): unquote(value)
        for name, value in headers.items()
        if name.lower().startswith("ce-")
    }
    content = _json_or_bytes(body)
    if isinstance(content, dict) and "specversion" in content:
        attributes, content = content, _cloud_event_data(content)
    _read_content(content, event)
    event.event_id = event.event_id or _text(attributes.get("id"))
    received.source = _text(attributes.get("source"))
    if attributes.get("time") and not event.HasField("event_time"):
        _read_json({"eventTime": attributes["time"]}, event)
    return received


def _refusal(message: str) -> InvalidInputError:
    return InvalidInputError([Fault("", message)])


def _text(value: object) -> str:
    return "" if value is None else str(value).encode(errors="replace").decode()


def _json_or_bytes(body: bytes) -> object:
    try:
        return json.loads(body)
    except (ValueError, RecursionError) as error:
        # A binary event whose id is 123 bytes long begins with a newline and a brace too.
        if body.lstrip(b"\xef\xbb\xbf \t\r").startswith((b"{", b"[")):
            raise _refusal(f"the body is not valid JSON: {error}") from None
        return body


def _cloud_event_data(envelope: dict[str, Any]) -> object:
    if envelope.get("data_base64") is not None:
        try:
            return _json_or_bytes(base64.b64decode(envelope["data_base64"], validate=True))
        except (ValueError, TypeError):
            raise _refusal("the CloudEvent's data_base64 is not base64") from None
    data = envelope.get("data")
    if data is None:
        raise _refusal("the CloudEvent has neither data nor data_base64")
    return _json_or_bytes(_text(data).encode()) if isinstance(data, str) else data


def _read_content(content: object, event: Event) -> None:
    name = event.DESCRIPTOR.name
    if isinstance(content, dict):
        _read_json(content, event)
        _check_likely_slips(content, event)
    elif isinstance(content, bytes):
        try:
            event.MergeFromString(content)
        except DecodeError:
            raise _refusal(f"the body is neither JSON nor a binary {name}") from None
        event.DiscardUnknownFields()
    else:
        raise _refusal(f"the body is not a JSON object; send one {name} in each message")


def _read_json(fields: dict[str, Any], event: Event) -> None:
    if isinstance(stage := fields.get("stage"), str) and not stage.startswith("STAGE_"):
        fields = fields | {"stage": f"STAGE_{stage.upper()}"}
    if isinstance(kind := fields.get("kind"), str) and not kind.startswith("ACTIVITY_KIND_"):
        fields = fields | {"kind": f"ACTIVITY_KIND_{kind.upper()}"}
    # Systems that number their orders send the ids as JSON numbers.
    numbers = {k: str(v) for k, v in fields.items() if type(v) is int and k.lower().endswith("id")}
    for name, value in (fields | numbers).items():
        value = as_rfc_3339(value) if name.lower().endswith("time") else value
        try:
            # Apart, since a time that fails to parse is left set, to 1970.
            parsed = json_format.ParseDict({name: value}, type(event)(), ignore_unknown_fields=True)
            event.MergeFromString(parsed.SerializeToString())
        except json_format.ParseError:
            if name in _LENIENT:
                continue
            advice = next((form for end, form in _FORMS if name.lower().endswith(end)), "text")
            raise _refusal(f"{name}: is {ascii(value)[:80]}; give {advice}") from None


def _check_likely_slips(fields: dict[str, Any], event: Event) -> None:
    """Unknown fields are passed over, unless a misspelt one would change the event's meaning.

    Protobuf JSON leaves out a quantity of 0, so "qty" for "quantity" would cancel an order.
    """
    known = {name: f.json_name for f in event.DESCRIPTOR.fields for name in (f.name, f.json_name)}
    absent = set(known.values()) - {known.get(name) for name in fields} - _LENIENT
    meant = {slip: name for name in absent for slip in (name.casefold(), *_SLIPS.get(name, ()))}
    for name in fields.keys() - known.keys():
        if close := get_close_matches(name.casefold().replace("_", ""), meant, n=1, cutoff=0.87):
            raise _refusal(f"{name!r} is not a field; did you mean {meant[close[0]]!r}?")
        is_number = type(fields[name]) in (int, float) and not name.casefold().endswith("id")
        if isinstance(event, StockEvent) and "quantity" in absent and is_number:
            raise _refusal(f"{name[:80]!r} is not a field; give what was counted as 'quantity'")
