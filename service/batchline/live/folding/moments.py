"""The times that events give."""

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.live.tracked import Tracked
from batchline.validate.findings import LONGEST_HOURS, Findings
from batchline.wire.times import nanoseconds

_CLOCK_SKEW_H = 5 / 60


def read_moment(
    findings: Findings, tracked: Tracked, event: Message, field: str
) -> Timestamp | None:
    if not event.HasField(field):
        return None
    moment: Timestamp = getattr(event, field)
    time_h = tracked.clock.hours(moment)
    if abs(time_h) > LONGEST_HOURS / 10 or not 0 <= moment.nanos < 10**9:
        start = tracked.clock.timestamp(0).ToJsonString()
        message = f"is {time_h:g} h from the plant's start at {start}; check the date"
        findings.fault(_place(event, field), message)
    return moment


def past_moment(
    findings: Findings,
    tracked: Tracked,
    event: Message,
    field: str,
    published: Timestamp,
    seconds: float,
) -> Timestamp:
    """When something happened, which is when it was published unless the event says."""
    clock, clock_h = tracked.clock, tracked.hours_at(seconds)
    if (moment := read_moment(findings, tracked, event, field)) is None:
        is_rehearsed = clock_h < 0
        moment = clock.timestamp(tracked.now_h(seconds)) if is_rehearsed else published
        return max(moment, clock.timestamp(0), key=nanoseconds)
    # Until its start time a plant may be rehearsed, with reports that move "now" along.
    if clock_h >= 0 and (ahead_h := clock.hours(moment) - clock_h) > _CLOCK_SKEW_H:
        message = f"is {ahead_h:g} h in the future; check the sender's clock and zone"
        findings.fault(_place(event, field), message)
    return moment


def _place(event: Message, field: str) -> str:
    return str(event.DESCRIPTOR.fields_by_name[field].json_name)
