import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from batchline.plant.faults import InvalidInputError
from batchline.rpc import parsing
from batchline.v1.schedule_pb2 import ScheduleRequest
from tests.support.calls import small_request


def count_fields(message):
    count = 0
    for field, value in message.ListFields():
        for item in value if field.is_repeated else [value]:
            count += 1 + (count_fields(item) if field.message_type else 0)
    return count


async def test_fields_are_counted_exactly_at_every_depth(monkeypatch):
    request = small_request()
    payload = request.SerializeToString()
    monkeypatch.setattr(parsing, "MOST_FIELDS", count_fields(request))
    assert await parsing.parse_request(request.DESCRIPTOR, payload) == request
    monkeypatch.setattr(parsing, "MOST_FIELDS", count_fields(request) - 1)
    with pytest.raises(InvalidInputError, match="send a smaller problem"):
        await parsing.parse_request(request.DESCRIPTOR, payload)


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 300), st.binary(max_size=12))
async def test_damaged_bytes_are_parsed_or_refused(position, junk):
    payload = small_request().SerializeToString()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parsing, "MOST_FIELDS", len(payload) // 3)
        damaged = payload[:position] + junk + payload[position:]
        try:
            parsed = await parsing.parse_request(ScheduleRequest.DESCRIPTOR, damaged)
        except InvalidInputError as error:
            assert "not a valid ScheduleRequest" in str(error)
        else:
            assert parsed == ScheduleRequest.FromString(damaged)
