"""A request as protobuf JSON."""

import json
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from google.protobuf.json_format import ParseDict, ParseError
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.plant.faults import Fault, InvalidInputError, suggestion
from batchline.tables.encodings import decode
from batchline.tables.grid import UnreadableError, read_bytes, shown
from batchline.tables.reading import MOST_FAULTS
from batchline.v1.plan_pb2 import PlanProblem, PlanRequest
from batchline.v1.policy_pb2 import EvaluatePolicyRequest
from batchline.v1.schedule_pb2 import ScheduleProblem, ScheduleRequest
from batchline.wire.times import as_rfc_3339

AnyRequest = ScheduleRequest | PlanRequest | EvaluatePolicyRequest

_MOST_VALUES = 1_500_000
_EXAMPLES = {
    "google.protobuf.Duration": 'seconds, such as "5400s"',
    "google.protobuf.Timestamp": 'a time with its offset, such as "2035-01-31T06:00:00Z"',
}


def read_json_request(path: Path) -> AnyRequest:
    """The request of whichever kind the file holds."""
    try:
        document = _load(path)
    except UnreadableError as error:
        raise InvalidInputError([Fault(str(path), str(error))]) from error
    request = _empty_request(document)
    _mend_timestamps(document, request.DESCRIPTOR)
    if not _parses(document, request):
        faults = islice(_faults(document, request, ""), MOST_FAULTS)
        listed = [Fault(f"{path.name}, {fault.place}", fault.message) for fault in faults]
        unexplained = Fault(str(path), "sets two fields of which only one may be set; remove one")
        raise InvalidInputError(listed or [unexplained])
    return request


def _load(path: Path) -> dict[str, Any]:
    text, is_code_page_assumed = decode(read_bytes(path))
    if is_code_page_assumed:
        raise UnreadableError("is not Unicode; save it as UTF-8")
    if sum(map(text.count, ",[{")) > _MOST_VALUES:
        raise UnreadableError(f"is over the limit of {_MOST_VALUES:,} values; split the problem")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise UnreadableError(f"is not JSON at {place}: {error.msg}") from error
    except (RecursionError, ValueError) as error:
        raise UnreadableError("is nested too deeply, or has a number that is too long") from error
    if not isinstance(document, dict):
        raise UnreadableError('is not a request; it should look like {"problem": {...}}')
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise UnreadableError(f"gives {shown(key)} twice in one object; remove one")
        fields[key] = value
    return fields


def _empty_request(document: dict[str, Any]) -> AnyRequest:
    if document.keys() & _fields(EvaluatePolicyRequest()).keys() - {"options"}:
        return EvaluatePolicyRequest()
    problem = document.get("problem")
    keys = problem.keys() if isinstance(problem, dict) else set()
    as_plan, as_schedule = (
        len(_fields(m).keys() & keys) for m in (PlanProblem(), ScheduleProblem())
    )
    return PlanRequest() if as_plan > as_schedule else ScheduleRequest()


def _fields(message: Message) -> dict[str, Any]:
    return {key: f for f in message.DESCRIPTOR.fields for key in (f.name, f.json_name)}


def _mend_timestamps(document: dict[str, Any], kind: Any) -> None:
    for key, value in document.items():
        field = kind.fields_by_camelcase_name.get(key) or kind.fields_by_name.get(key)
        if field is None or field.message_type is None:
            continue
        if field.message_type is Timestamp.DESCRIPTOR:
            document[key] = as_rfc_3339(value)
        for part in value if isinstance(value, list) else [value]:
            if isinstance(part, dict):
                _mend_timestamps(part, field.message_type)


def _parses(document: dict[str, Any], message: Message) -> bool:
    try:
        ParseDict(document, message)
    except (ParseError, RecursionError, OverflowError, TypeError):
        return False
    return True


def _faults(document: dict[str, Any], message: Message, prefix: str) -> Iterator[Fault]:
    """Every fault, where protobuf's parser stops at the first."""
    fields = _fields(message)
    for key, value in document.items():
        if (field := fields.get(key)) is None:
            advice = suggestion(key[:100], {f.json_name for f in fields.values()})
            yield Fault(prefix + key[:100], f"is not a known field; {advice}")
        elif field.is_repeated and not isinstance(value, list | None):
            yield Fault(prefix + key, "is not a list; put it in [ ]")
        elif field.is_repeated:
            for index, entry in enumerate(value or ()):
                yield from _value_faults(entry, message, field, f"{prefix}{key}[{index}]")
        else:
            yield from _value_faults(value, message, field, prefix + key)


def _value_faults(value: Any, owner: Message, field: Any, place: str) -> Iterator[Fault]:
    kind = field.message_type
    if kind and kind.full_name not in _EXAMPLES and isinstance(value, dict):
        yield from _faults(value, GetMessageClass(kind)(), f"{place}.")
    elif not _parses({field.name: [value] if field.is_repeated else value}, type(owner)()):
        found = "a list or object" if isinstance(value, list | dict) else shown(str(value))
        yield Fault(place, f"cannot be {found}; {_advice(field, value)}")


def _advice(field: Any, value: Any) -> str:
    if field.enum_type:
        return suggestion(
            value[:100] if isinstance(value, str) else "", field.enum_type.values_by_name
        )
    if field.message_type:
        return f"give {_EXAMPLES.get(field.message_type.full_name, 'an object in { }')}"
    wanted = {
        field.CPPTYPE_STRING: "text in quotes",
        field.CPPTYPE_BOOL: "true or false",
        field.CPPTYPE_DOUBLE: "a number",
    }
    return f"give {wanted.get(field.cpp_type, 'a whole number, 0 or more')}"
