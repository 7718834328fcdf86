"""What callers can do with tracked plants."""

import asyncio
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing, suppress
from math import inf
from time import monotonic

from batchline.events.connection import Connection
from batchline.events.errors import NatsUnavailableError
from batchline.events.publisher import Publisher
from batchline.events.revisions import KEPT_REVISIONS, RevisionShelf
from batchline.events.store import PlantStore
from batchline.events.subjects import check_plant_id
from batchline.events.vitals import Vitals
from batchline.live.ahead.situation import Situation
from batchline.live.control.backup import backup_of, read_backup, restore
from batchline.live.control.pins import pin_work, unpin_work
from batchline.live.control.promise import promise_order
from batchline.live.control.update import update_plant
from batchline.live.enrolment import start_tracking, stop_tracking, take_in_waiting
from batchline.live.tracked import has_work, is_tracked, needs_solving
from batchline.plant.faults import InvalidInputError, suggestion
from batchline.v1 import tracking_pb2
from batchline.v1.plant_state_pb2 import PlantState
from batchline.v1.schedule_pb2 import ScheduleRequest
from batchline.v1.tracking_pb2 import GetScheduleResponse, TrackedPlant, TrackPlantRequest
from batchline.validate.findings import Findings
from batchline.wire.limits import check_size
from batchline.wire.times import hours
from batchline.workers.pool import WorkerPool

_POLL_SECONDS = 1.0


class UnknownPlantError(Exception):
    """No plant of that id is tracked, or it has no such revision."""


class Tracker:
    """Its methods raise InvalidInputError, UnknownPlantError and NatsUnavailableError."""

    def __init__(
        self,
        connection: Connection,
        vitals: Vitals,
        store: PlantStore,
        publisher: Publisher,
        shelf: RevisionShelf,
        pool: WorkerPool,
        clock: Callable[[], float],
    ) -> None:
        self._connection = connection
        self._vitals = vitals
        self._store = store
        self._publisher = publisher
        self._shelf = shelf
        self._pool = pool
        self._clock = clock

    @property
    def connected(self) -> bool:
        return self._connection.connected

    @property
    def trouble(self) -> str:
        """Why tracked plants are not being kept current; empty if they are."""
        return trouble.reason if (trouble := self._vitals.trouble) else ""

    @property
    def nats_address(self) -> str:
        """Where events go, with no credentials."""
        return self._connection.address

    async def track(self, request: TrackPlantRequest) -> GetScheduleResponse:
        """Start afresh from this request, and return its first revision."""
        await self._validate(request)
        # A caller that gives up must not leave a plant stored with no ticket.
        names = self._connection.names
        state = await asyncio.shield(
            self._store_and_ticket(
                request.plant_id, lambda state: start_tracking(state, request, names, self._clock())
            )
        )
        return await self._next_revision(request.plant_id, state.revision)

    async def current(self, plant_id: str) -> GetScheduleResponse:
        """The latest revision, waiting for the first if that is being solved."""
        state = await self._tracked_state(plant_id)
        if state.HasField("current"):
            return state.current
        return await self._next_revision(plant_id, state.revision)

    async def earlier(self, plant_id: str, number: int) -> GetScheduleResponse:
        current = await self.current(plant_id)
        if number == current.revision:
            return current
        if number < current.revision and (kept := await self._shelf.fetch(plant_id, number)):
            return kept
        raise UnknownPlantError(
            f"plant {plant_id!r} has no revision {number}; it is at {current.revision}, and up to "
            f"{KEPT_REVISIONS} of the last 30 days are kept"
        )

    async def update(self, request: tracking_pb2.UpdatePlantRequest) -> GetScheduleResponse:
        check_size(ScheduleRequest(problem=request.problem))
        return await self._change(
            request.plant_id, lambda state: update_plant(state, request.problem, self._clock())
        )

    async def pin(self, request: tracking_pb2.PinWorkRequest) -> GetScheduleResponse:
        return await self._change(
            request.plant_id, lambda state: pin_work(state, request, self._clock())
        )

    async def unpin(self, plant_id: str, activity_id: str) -> GetScheduleResponse:
        return await self._change(
            plant_id, lambda state: unpin_work(state, activity_id, self._clock())
        )

    async def promise(
        self, request: tracking_pb2.PromiseOrderRequest
    ) -> tracking_pb2.PromiseOrderResponse:
        state = await self._tracked_state(request.plant_id)
        if needs_solving(state):
            await self._next_revision(request.plant_id, state.revision)
            state = await self._tracked_state(request.plant_id)
        return await promise_order(
            state, request, self._clock(), lambda each, n: self._pool.schedule(each, threads=n)
        )

    async def export(self, plant_id: str) -> ScheduleRequest:
        state = await self._tracked_state(plant_id)
        situation = await asyncio.to_thread(Situation, state, self._clock())
        return situation.request(situation.holds.pins + situation.holds.frozen)

    async def backups(self) -> AsyncGenerator[tracking_pb2.PlantBackup, None]:
        for plant_id in await self._store.plant_ids():
            state = await self._store.read(plant_id)
            if is_tracked(state) or state.waiting:
                yield await asyncio.to_thread(backup_of, plant_id, state)

    async def restore(self, backup: tracking_pb2.PlantBackup, replace: bool) -> None:
        saved = await asyncio.to_thread(read_backup, backup)

        def put_back(state: PlantState) -> None:
            restore(state, saved, replace, self._clock())
            if is_tracked(state):
                take_in_waiting(state, self._connection.names, self._clock())

        await asyncio.shield(self._store_and_ticket(backup.plant_id, put_back))

    async def watch(
        self, plant_id: str, after_revision: int = 0
    ) -> AsyncGenerator[GetScheduleResponse, None]:
        """The latest revision and each later one. Once begun, it outlasts an outage of NATS."""
        async with aclosing(self.watch_with_heartbeats(plant_id, after_revision, inf)) as updates:
            async for revision in updates:
                if revision:
                    yield revision

    async def watch_with_heartbeats(
        self, plant_id: str, after_revision: int, quiet_seconds: float
    ) -> AsyncGenerator[GetScheduleResponse | None, None]:
        """The same, with None at the start and after each such silence, if it is finite."""
        check_plant_id(plant_id)
        spoke_at = -inf
        async with self._publisher.announcements(plant_id) as announced:
            while True:
                announced.clear()
                with suppress(NatsUnavailableError):
                    state = await self._tracked_state(plant_id)
                    if state.current.revision > after_revision:
                        after_revision, spoke_at = state.current.revision, monotonic()
                        yield state.current
                if monotonic() - spoke_at > quiet_seconds:
                    spoke_at = monotonic()
                    yield None
                # Nothing is announced when tracking stops, and an announcement can be missed.
                with suppress(TimeoutError):
                    async with asyncio.timeout(_POLL_SECONDS):
                        await announced.wait()

    async def plants(self) -> list[TrackedPlant]:
        states = [await self._store.read(plant_id) for plant_id in await self._store.plant_ids()]
        return [_at_a_glance(state) for state in states if is_tracked(state)]

    async def untrack(self, plant_id: str) -> None:
        check_plant_id(plant_id)
        _, was_known = await self._store.update(plant_id, stop_tracking)
        if not was_known:
            raise await self._unknown(plant_id)
        await self._shelf.forget(plant_id)

    async def _validate(self, request: TrackPlantRequest) -> None:
        findings = Findings()
        findings.hours("tracking.frozen_window", hours(request.tracking.frozen_window))
        if request.options.validate_only:
            findings.fault("options.validate_only", "is for Schedule; leave it out")
        check = ScheduleRequest(problem=request.problem, options=request.options)
        check.options.validate_only = True
        try:
            check_plant_id(request.plant_id)
            await self._pool.schedule(check)
        except InvalidInputError as error:
            findings.faults += error.faults
        findings.raise_faults()

    async def _store_and_ticket(
        self, plant_id: str, change: Callable[[PlantState], None]
    ) -> PlantState:
        state, _ = await self._store.update(plant_id, change)
        if has_work(state):
            await self._publisher.send_ticket(plant_id, state.round)
        return state

    async def _change(
        self, plant_id: str, change: Callable[[PlantState], None]
    ) -> GetScheduleResponse:
        """Returns the first revision that reflects the change."""
        await self.current(plant_id)

        def if_still_tracked(state: PlantState) -> None:
            if is_tracked(state):
                change(state)

        state = await asyncio.shield(self._store_and_ticket(plant_id, if_still_tracked))
        if needs_solving(state) or not is_tracked(state):
            return await self._next_revision(plant_id, state.revision)
        return state.current

    async def _next_revision(self, plant_id: str, after_revision: int) -> GetScheduleResponse:
        async with aclosing(self.watch(plant_id, after_revision)) as revisions:
            return await anext(revisions)

    async def _tracked_state(self, plant_id: str) -> PlantState:
        check_plant_id(plant_id)
        state = await self._store.read(plant_id)
        if not is_tracked(state):
            raise await self._unknown(plant_id, len(state.waiting))
        return state

    async def _unknown(self, plant_id: str, waiting: int = 0) -> UnknownPlantError:
        others = [plant.plant_id for plant in await self.plants()]
        advice = suggestion(plant_id, others) if others else "track it first"
        events = f" (events waiting for it: {waiting})" if waiting else ""
        return UnknownPlantError(f"plant {plant_id!r} is not tracked{events}; {advice}")


def _at_a_glance(state: PlantState) -> TrackedPlant:
    current, solved = state.current, state.HasField("current")
    return TrackedPlant(
        plant_id=state.tracked.plant_id,
        revision=current.revision,
        summary=current.summary if solved else None,
        update_time=current.create_time if solved else None,
        unmet_order_count=len(current.schedule.unmet_orders),
        pending_event_count=state.event_count - state.scheduled_event_count,
    )
