"""Tells new events from repeats and from those that a later event has overtaken."""

import copy
import hashlib
from enum import StrEnum

from batchline.events.decode import event_of, event_type
from batchline.live.tracked import stage_key
from batchline.v1.events_pb2 import DemandEvent, ProgressEvent, ReceiptEvent, StockEvent
from batchline.v1.plant_state_pb2 import EventStamp, PlantState, ReceivedEvent
from batchline.wire.times import nanoseconds

MOST_PAST_STAMPS = 5_000
_MOST_FINGERPRINTS = 32


class Outcome(StrEnum):
    APPLIED = "applied"
    UNCHANGED = "unchanged"
    DUPLICATE = "duplicate"
    STALE = "stale"
    WAITING = "waiting"
    DEAD_LETTER = "dead_letter"


def stamp_key(received: ReceivedEvent) -> str:
    """Names the one thing that the event is about."""
    event = event_of(received)
    if isinstance(event, DemandEvent):
        thing = event.order_id
    elif isinstance(event, ReceiptEvent):
        thing = event.receipt_id
    elif isinstance(event, ProgressEvent):
        thing = stage_key(event.activity_id, event.stage)
    elif isinstance(event, StockEvent):
        moment = event.count_time if event.HasField("count_time") else received.publish_time
        thing = f"{event.material}/{nanoseconds(moment)}"
    else:
        thing = event.downtime_id
    return f"{event_type(received)}/{thing}"


def place_of(event: ReceivedEvent | EventStamp) -> tuple[int, int]:
    return nanoseconds(event.publish_time), event.sequence


def reason_to_pass_over(stamp: EventStamp, received: ReceivedEvent) -> Outcome | None:
    event = event_of(received)
    # A stream that is made anew, or that a backup is restored beside, numbers from 1 again.
    is_published_later = nanoseconds(received.publish_time) > nanoseconds(stamp.publish_time)
    lead_in_stream = 1 if is_published_later else received.sequence - stamp.sequence
    if not lead_in_stream or _fingerprint(received) in stamp.fingerprints:
        return Outcome.DUPLICATE
    timed = event.HasField("event_time") and stamp.HasField("event_time")
    lead = nanoseconds(event.event_time) - nanoseconds(stamp.event_time) if timed else 0
    return Outcome.STALE if (lead, lead_in_stream) < (0, 0) else None


def record(stamp: EventStamp, received: ReceivedEvent) -> None:
    event = event_of(received)
    stamp.sequence = received.sequence
    stamp.publish_time.CopyFrom(received.publish_time)
    if event.HasField("event_time"):
        stamp.event_time.CopyFrom(event.event_time)
    if fingerprint := _fingerprint(received):
        stamp.fingerprints.append(fingerprint)
        del stamp.fingerprints[:-_MOST_FINGERPRINTS]


def may_be_forgotten(state: PlantState, received: ReceivedEvent) -> bool:
    """Whether the event is so old that it could repeat one whose stamp has been dropped."""
    event = event_of(received)
    return (
        state.HasField("forgotten_time")
        and event.HasField("event_time")
        and nanoseconds(event.event_time) <= nanoseconds(state.forgotten_time)
    )


def forget_oldest(state: PlantState, open_keys: set[str], seconds: float) -> None:
    """Bound the number of stamps of things that are cancelled or long finished."""
    stamps = state.stamps
    past = sorted(stamps.keys() - open_keys, key=lambda key: place_of(stamps[key]))
    for key in past[:-MOST_PAST_STAMPS]:
        # One event dated far ahead must not shut out all that follow.
        event_nanos = min(nanoseconds(stamps[key].event_time), round(seconds * 1e9))
        if event_nanos > nanoseconds(state.forgotten_time):
            state.forgotten_time.FromNanoseconds(event_nanos)
        del stamps[key]


def _fingerprint(received: ReceivedEvent) -> int | None:
    """Covers the content too: a sender that reuses an id for other news must not lose that news."""
    event = copy.copy(event_of(received))
    if not event.event_id:
        return None
    event.ClearField("event_time")
    content = received.source.encode() + event.SerializeToString(deterministic=True)
    return int.from_bytes(hashlib.blake2b(content, digest_size=8).digest())
