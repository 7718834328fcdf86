"""Starts and stops the tracking of a plant in its state."""

import copy
from dataclasses import replace
from hashlib import sha256
from math import ceil

from google.protobuf import json_format
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.events.decode import event_of, event_type
from batchline.events.publisher import dead_letter
from batchline.events.subjects import Names
from batchline.live.folding.fold import fold
from batchline.live.tracked import Tracked, is_tracked, material_entry, new_activity_id
from batchline.v1.plant_state_pb2 import PlantState, ReceivedEvent
from batchline.v1.tracking_pb2 import TrackPlantRequest

DEFAULT_SECONDS = 10


def start_tracking(
    state: PlantState, request: TrackPlantRequest, names: Names, seconds: float
) -> None:
    """Replace all that is known of the plant with a valid request and the events that waited."""
    digest = sha256(request.SerializeToString(deterministic=True)).digest()
    # A caller that retries before its first revision must not undo the events taken in meanwhile.
    if digest == state.request_digest and not state.HasField("current"):
        return
    waiting, last_plan = list(state.waiting), list(state.plan)
    _reset(state)
    state.request_digest = digest
    state.tracked.CopyFrom(request)
    problem, options = state.tracked.problem, state.tracked.options
    if not problem.start_time.ByteSize():
        for part in (problem, *problem.plant.materials):
            _shift_moments(part, ceil(seconds))
        problem.start_time.seconds = ceil(seconds)
    if not options.HasField("time_limit") and not options.HasField("work_limit"):
        options.time_limit.seconds = DEFAULT_SECONDS
    if not problem.hint:
        problem.hint.extend(last_plan)
    # A material that only a receipt declares must outlast that receipt.
    for name in dict.fromkeys(receipt.material for receipt in problem.receipts):
        material_entry(problem, name)
    _plan_fixed_work(state)
    state.waiting.extend(waiting)
    take_in_waiting(state, names, seconds)


def take_in_waiting(state: PlantState, names: Names, seconds: float) -> None:
    waiting = [copy.copy(received) for received in state.waiting]
    state.ClearField("waiting")
    for received, verdict in zip(waiting, fold(state, waiting, seconds), strict=True):
        if verdict.reason:
            subject = names.subject(state.tracked.plant_id, event_type(received))
            event_id, published = event_of(received).event_id, received.publish_time
            state.dead_letters.append(
                dead_letter(subject, _body(received), verdict.reason, published, event_id)
            )


def stop_tracking(state: PlantState) -> bool:
    """Returns whether there was anything to forget."""
    if known := is_tracked(state) or bool(state.waiting):
        _reset(state)
    return known


def _reset(state: PlantState) -> None:
    fresh = PlantState(
        generation=state.generation + 1,
        revision=state.revision,
        # A new round, since the ticket of the last may be held by a solve that is now moot.
        round=state.round + 1,
        last_numbers=state.last_numbers,
        dead_letters=state.dead_letters,
    )
    state.CopyFrom(fresh)


def _shift_moments(message: Message, seconds: int) -> None:
    for field, value in message.ListFields():
        if field.message_type is None or field.name == "plant":
            continue
        for part in value if field.is_repeated else [value]:
            if isinstance(part, Timestamp):
                part.seconds += seconds
            else:
                _shift_moments(part, seconds)


def _plan_fixed_work(state: PlantState) -> None:
    """Give the pinned and running work ids and ends, and make it the first plan."""
    tracked, problem = Tracked.read(state), state.tracked.problem
    taken = {work.id for work in tracked.problem.fixed}
    named = {}
    for work in tracked.problem.fixed:
        usable = work.id and work.id not in named
        key = work.id if usable else new_activity_id(state, work.task or work.kind.value, taken)
        named[key] = replace(work, id=key)
    del problem.pinned[:], problem.opening.in_progress[:]
    problem.pinned.extend(tracked.messages(w for w in named.values() if not w.started))
    problem.opening.in_progress.extend(tracked.messages(w for w in named.values() if w.started))
    begun = tracked.problem.changeovers_begun.values()
    problem.opening.in_progress.extend(tracked.messages(work for work, _ in begun))
    state.plan.extend(tracked.messages(named.values()))


def _body(received: ReceivedEvent) -> bytes:
    try:
        return json_format.MessageToJson(event_of(received), indent=None).encode()
    except (json_format.Error, ValueError):
        return event_of(received).SerializeToString()
