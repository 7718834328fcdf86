import base64
import json

import pytest
from google.protobuf import json_format

from batchline.events.decode import decode_event
from batchline.plant.faults import InvalidInputError
from batchline.v1.events_pb2 import STAGE_FINISHED, DemandEvent

SUBJECT = "batchline.plant.demand"
TIME = "2035-01-01T09:00:00Z"
CONTENT = {"orderId": "O-1", "material": "Ps1", "quantity": 9.5, "dueTime": "2035-01-12T06:00:00Z"}
WHOLE = {"eventId": "e 2", "eventTime": TIME, **CONTENT}
EXPECTED = json_format.ParseDict(WHOLE, DemandEvent())
BINARY = json_format.ParseDict(CONTENT, DemandEvent()).SerializeToString()
ENVELOPE = {"specversion": "1.0", "type": "demand", "source": "/mes", "id": "e 2", "time": TIME}
HEADERS = {"Ce-Specversion": "1.0", "CE-ID": "e%202", "ce-time": TIME, "ce-source": "/mes"}


def encoded(body):
    return body if isinstance(body, bytes) else json.dumps(body).encode()


@pytest.mark.parametrize(
    ("headers", "body"),
    [
        ({}, WHOLE),
        ({}, b"\xef\xbb\xbf\n " + json.dumps(WHOLE, indent=2).encode()),
        ({}, json_format.MessageToDict(EXPECTED, preserving_proto_field_name=True)),
        ({}, WHOLE | {"customer": {"name": "x"}, "quantity": "9.5", "quantityUnit": "t"}),
        ({}, WHOLE | {"eventTime": "2035-01-01T10:00:00+01:00"}),
        ({}, WHOLE | {"eventTime": TIME.lower(), "dueTime": "2035-01-12 06:00:00Z"}),
        ({}, WHOLE | {"earliestTime": "2035-02-01"}),
        ({}, EXPECTED.SerializeToString()),
        ({}, ENVELOPE | {"data": CONTENT}),
        ({}, ENVELOPE | {"data": json.dumps(CONTENT)}),
        ({}, ENVELOPE | {"data_base64": base64.b64encode(BINARY).decode()}),
        ({}, ENVELOPE | {"data_base64": base64.b64encode(encoded(CONTENT)).decode()}),
        ({}, ENVELOPE | {"id": "other", "time": "2036-01-01T00:00:00Z", "data": WHOLE}),
        (HEADERS, CONTENT),
        (HEADERS, BINARY),
    ],
)
def test_every_form_reads_alike(headers, body):
    assert decode_event(SUBJECT, headers, encoded(body)).demand == EXPECTED


def test_a_binary_event_that_begins_like_json_is_binary():
    event = DemandEvent(event_id="x" * ord("{"), order_id="O-1")
    assert decode_event(SUBJECT, {}, event.SerializeToString()).demand == event


def test_numbers_for_ids_and_short_stage_names_are_understood():
    body = encoded({"activityId": 17, "stage": "finished"})
    event = decode_event("batchline.plant.progress", {}, body).progress
    assert (event.activity_id, event.stage) == ("17", STAGE_FINISHED)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (b'{"orderId": ', "not valid JSON"),
        (b"\xff\xff\xff", "neither JSON nor a binary DemandEvent"),
        (b"[" * 60_000, "not valid JSON"),
        ([WHOLE], "one DemandEvent in each message"),
        (WHOLE | {"dueTime": "2035-01-10T22:00:00"}, "dueTime: is .* give a time with its zone"),
        (WHOLE | {"quantity": "9,5"}, "quantity: is '9,5'; give a number"),
        ({"orderId": "O-1", "qty": 3}, "did you mean 'quantity'"),
        ({"orderId": "O-1", "quantiy": 3}, "did you mean 'quantity'"),
        ({"orderId": "O-1", "quantity": 3, "due_date": TIME}, "did you mean 'dueTime'"),
        (ENVELOPE, "neither data nor data_base64"),
        (ENVELOPE | {"data_base64": "!"}, "not base64"),
        (b" " * 70_000, "send at most"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_with_a_reason(body, reason):
    with pytest.raises(InvalidInputError, match=reason):
        decode_event(SUBJECT, {}, encoded(body))
