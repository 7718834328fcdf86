"""Folds events into a plant's state."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from batchline.events.decode import event_of, event_type
from batchline.live.folding import stamps
from batchline.live.folding.book import Book
from batchline.live.folding.counts import record_count
from batchline.live.folding.progress import record_progress
from batchline.live.folding.stamps import Outcome
from batchline.live.folding.waiting import WaitingRoom
from batchline.live.tracked import Tracked, add_cause, is_tracked, stage_key
from batchline.plant.faults import InvalidInputError
from batchline.v1.events_pb2 import (
    STAGE_FINISHED,
    STAGE_STARTED,
    DemandEvent,
    ProgressEvent,
    ReceiptEvent,
    StockEvent,
)
from batchline.v1.plant_state_pb2 import EventStamp, PlantState, ReceivedEvent
from batchline.v1.tracking_pb2 import Cause

MOST_CAUSES = 1_000
_MOST_ID_LENGTH = 256


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    reason: str = ""
    """Why the event is a dead letter."""


def fold(
    state: PlantState,
    events: Iterable[ReceivedEvent],
    seconds: float,
    room: WaitingRoom | None = None,
    plant_id: str = "",
) -> list[Verdict]:
    """Apply the events, and say what became of each. `seconds` is a reading of the clock."""
    room = room or WaitingRoom()
    room.note(plant_id, state)
    if not is_tracked(state):
        waiting, admit = set(map(stamps.place_of, state.waiting)), partial(room.admit, plant_id)
        return [_keep_waiting(state, received, waiting, admit) for received in events]
    tracked = Tracked.read(state)
    book = Book(tracked)
    verdicts = [_apply(tracked, book, received, seconds) for received in events]
    book.close()
    # The oldest cause stays, since the time from event to schedule counts from it.
    del state.causes[1 : 1 - MOST_CAUSES]
    stamps.forget_oldest(state, _open_keys(state), seconds)
    return verdicts


def _keep_waiting(
    state: PlantState,
    received: ReceivedEvent,
    waiting: set[tuple[int, int]],
    admit: Callable[[int, int], str],
) -> Verdict:
    if stamps.place_of(received) in waiting:
        return Verdict(Outcome.DUPLICATE)
    if refusal := admit(len(state.waiting), received.ByteSize()):
        reason = f"the plant is not tracked, and {refusal}"
        return Verdict(Outcome.DEAD_LETTER, f"{reason}; track it and send this one again")
    state.waiting.append(received)
    return Verdict(Outcome.WAITING)


def _apply(tracked: Tracked, book: Book, received: ReceivedEvent, seconds: float) -> Verdict:
    state, key = tracked.state, stamps.stamp_key(received)
    stamp = state.stamps.get(key)
    if stamp and (outcome := stamps.reason_to_pass_over(stamp, received)):
        return Verdict(outcome)
    if not stamp and stamps.may_be_forgotten(state, received):
        reason = "eventTime: is too old to tell the event from a repeat; give the present time"
        return Verdict(Outcome.DEAD_LETTER, reason)
    try:
        cause = _restate(tracked, book, received, stamp or EventStamp(), seconds)
    except InvalidInputError as error:
        return Verdict(Outcome.DEAD_LETTER, str(error))
    stamps.record(state.stamps[key], received)
    if not cause.description:
        return Verdict(Outcome.UNCHANGED)
    cause.event_id, cause.type = event_of(received).event_id[:_MOST_ID_LENGTH], event_type(received)
    cause.publish_time.CopyFrom(received.publish_time)
    add_cause(state, cause)
    return Verdict(Outcome.APPLIED)


def _restate(
    tracked: Tracked, book: Book, received: ReceivedEvent, stamp: EventStamp, seconds: float
) -> Cause:
    event, published = event_of(received), received.publish_time
    if isinstance(event, ProgressEvent):
        return record_progress(tracked, event, published, seconds)
    if isinstance(event, DemandEvent):
        change = book.restate_order(event, stamp)
    elif isinstance(event, ReceiptEvent):
        change = book.restate_receipt(event, stamp, published)
    elif isinstance(event, StockEvent):
        change = record_count(tracked, event, published, seconds)
    else:
        change = book.restate_downtime(event, stamp, published)
    return Cause(description=change)


def _open_keys(state: PlantState) -> set[str]:
    problem, stages = state.tracked.problem, (STAGE_STARTED, STAGE_FINISHED)
    return {
        *(f"demand/{order.id}" for order in problem.orders),
        *(f"receipt/{receipt.id}" for receipt in problem.receipts),
        *(f"downtime/{stop.name}" for stop in problem.downtime),
        *(f"progress/{stage_key(work, stage)}" for work in state.reports for stage in stages),
    }
