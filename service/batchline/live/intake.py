"""Takes events from the stream, and acknowledges each once its effect is stored."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress

import structlog
from google.protobuf.timestamp_pb2 import Timestamp
from nats.aio.msg import Msg

from batchline.events.decode import decode_event, event_of
from batchline.events.errors import NatsUnavailableError, StateFormatError
from batchline.events.publisher import Publisher, dead_letter
from batchline.events.store import PlantStore
from batchline.events.subjects import EVENT_TYPES, plant_and_type
from batchline.events.work_queue import WorkQueue
from batchline.live import metrics
from batchline.live.folding.fold import Verdict, fold
from batchline.live.folding.stamps import Outcome
from batchline.live.folding.waiting import WaitingRoom
from batchline.live.tracked import has_work
from batchline.plant.faults import InvalidInputError
from batchline.telemetry.logs import RepeatedWarnings
from batchline.v1.plant_state_pb2 import ReceivedEvent

_BATCH = 2_000

_log = structlog.get_logger()


class Intake:
    def __init__(
        self,
        events: WorkQueue,
        store: PlantStore,
        publisher: Publisher,
        room: WaitingRoom,
        clock: Callable[[], float],
    ) -> None:
        self._events = events
        self._store = store
        self._publisher = publisher
        self._room = room
        self._clock = clock
        self._warnings = RepeatedWarnings()
        self.busy = False
        """A batch is in hand, so a burst may be under way."""

    async def run(self) -> None:
        while True:
            messages = await self._events.take(_BATCH)
            by_plant, probes = defaultdict[str, list[Msg]](list), list[Msg]()
            for message in messages:
                plant_id, kind = plant_and_type(message.subject)
                (by_plant[plant_id] if kind in EVENT_TYPES else probes).append(message)
            with suppress(NatsUnavailableError):
                await self._events.acknowledge(probes)
            self.busy = bool(by_plant)
            async with self._events.holding(messages):
                await asyncio.gather(*map(self._try_plant, by_plant, by_plant.values()))
            self.busy = False

    async def _try_plant(self, plant_id: str, messages: list[Msg]) -> None:
        try:
            await self._take_in(plant_id, messages)
        except (NatsUnavailableError, StateFormatError) as error:
            self._warnings.warn("events postponed", str(error), plant=plant_id[:80])
            await self._events.postpone(messages)
        except Exception:
            _log.exception("events postponed", plant=plant_id[:80])

    async def _take_in(self, plant_id: str, messages: list[Msg]) -> None:
        decoded = await asyncio.to_thread(lambda: [_decode(message) for message in messages])
        events = [event for event in decoded if isinstance(event, ReceivedEvent)]
        folded: list[Verdict] = []
        if events:
            state, folded = await self._store.update(
                plant_id, lambda state: fold(state, events, self._clock(), self._room, plant_id)
            )
            if has_work(state):
                await self._publisher.send_ticket(plant_id, state.round)
        remaining = iter(folded)
        verdicts = [e if isinstance(e, Verdict) else next(remaining) for e in decoded]
        for message, event, verdict in zip(messages, decoded, verdicts, strict=True):
            if verdict.outcome is Outcome.DEAD_LETTER:
                event_id = "" if isinstance(event, Verdict) else event_of(event).event_id
                await self._refuse(message, event_id, verdict.reason)
        await self._events.acknowledge(messages)
        _observe(plant_id, messages, verdicts)

    async def _refuse(self, message: Msg, event_id: str, reason: str) -> None:
        letter = dead_letter(message.subject, message.data, reason, _published(message), event_id)
        await self._publisher.send_dead_letter(letter)
        self._warnings.warn(
            "event refused", letter.reason, subject=letter.subject, event_id=letter.event_id
        )


def _observe(plant_id: str, messages: list[Msg], verdicts: list[Verdict]) -> None:
    for message, verdict in zip(messages, verdicts, strict=True):
        metrics.EVENTS.labels(plant_and_type(message.subject)[1], verdict.outcome).inc()
    outcomes = Counter(verdict.outcome.value for verdict in verdicts)
    if waiting := outcomes[Outcome.WAITING]:
        _log.warning("events wait for untracked plant", plant=plant_id, events=waiting)
    else:
        _log.info("events taken in", plant=plant_id[:80], **outcomes)


def _published(message: Msg) -> Timestamp:
    moment = Timestamp()
    moment.FromDatetime(message.metadata.timestamp)
    return moment


def _decode(message: Msg) -> ReceivedEvent | Verdict:
    try:
        received = decode_event(message.subject, message.headers or {}, message.data)
    except InvalidInputError as error:
        return Verdict(Outcome.DEAD_LETTER, str(error))
    except Exception as error:
        # Protobuf's JSON reader has other errors for odd values, and none may block the queue.
        return Verdict(Outcome.DEAD_LETTER, f"the body cannot be read: {error!a}")
    received.sequence = message.metadata.sequence.stream
    received.publish_time.CopyFrom(_published(message))
    return received
