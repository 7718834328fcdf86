"""What callers can do with tracked plants."""

import asyncio
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing, suppress

from batchline.events.connection import Connection
from batchline.events.errors import NatsUnavailableError
from batchline.events.publisher import Publisher
from batchline.events.store import PlantStore
from batchline.events.subjects import check_plant_id
from batchline.live.enrolment import start_tracking, stop_tracking
from batchline.live.reschedule import Solve
from batchline.live.tracked import is_tracked
from batchline.plant.faults import InvalidInputError, suggestion
from batchline.v1.plant_state_pb2 import PlantState
from batchline.v1.schedule_pb2 import ScheduleRequest
from batchline.v1.tracking_pb2 import GetScheduleResponse, TrackedPlant, TrackPlantRequest
from batchline.validate.findings import Findings
from batchline.wire.times import hours

_POLL_SECONDS = 1.0


class UnknownPlantError(Exception):
    """No plant of that id is tracked."""


class Tracker:
    """Its methods raise InvalidInputError, UnknownPlantError and NatsUnavailableError."""

    def __init__(
        self,
        connection: Connection,
        store: PlantStore,
        publisher: Publisher,
        solve: Solve,
        clock: Callable[[], float],
    ) -> None:
        self._connection = connection
        self._store = store
        self._publisher = publisher
        self._solve = solve
        self._clock = clock

    @property
    def connected(self) -> bool:
        return self._connection.connected

    @property
    def nats_address(self) -> str:
        """Where events go, with no credentials."""
        return self._connection.address

    async def track(self, request: TrackPlantRequest) -> GetScheduleResponse:
        """Start afresh from this request, and return its first revision."""
        await self._validate(request)
        # A caller that gives up must not leave a plant stored with no ticket.
        state = await asyncio.shield(self._enrol(request))
        return await self._next_revision(request.plant_id, state.revision)

    async def current(self, plant_id: str) -> GetScheduleResponse:
        """The latest revision, waiting for the first if that is being solved."""
        state = await self._tracked_state(plant_id)
        if state.HasField("current"):
            return state.current
        return await self._next_revision(plant_id, state.revision)

    async def watch(
        self, plant_id: str, after_revision: int = 0
    ) -> AsyncGenerator[GetScheduleResponse, None]:
        """The latest revision and each later one. Once begun, it outlasts an outage of NATS."""
        check_plant_id(plant_id)
        async with self._publisher.announcements(plant_id) as announced:
            while True:
                announced.clear()
                with suppress(NatsUnavailableError):
                    state = await self._tracked_state(plant_id)
                    if state.current.revision > after_revision:
                        after_revision = state.current.revision
                        yield state.current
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

    async def _validate(self, request: TrackPlantRequest) -> None:
        findings = Findings()
        findings.hours("tracking.frozen_window", hours(request.tracking.frozen_window))
        if request.options.validate_only:
            findings.fault("options.validate_only", "is for Schedule; leave it out")
        check = ScheduleRequest(problem=request.problem, options=request.options)
        check.options.validate_only = True
        try:
            check_plant_id(request.plant_id)
            await self._solve(check)
        except InvalidInputError as error:
            findings.faults += error.faults
        findings.raise_faults()

    async def _enrol(self, request: TrackPlantRequest) -> PlantState:
        names = self._connection.names
        state, _ = await self._store.update(
            request.plant_id, lambda state: start_tracking(state, request, names, self._clock())
        )
        await self._publisher.send_ticket(request.plant_id, state.round)
        return state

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
