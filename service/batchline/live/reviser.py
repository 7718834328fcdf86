"""Works through tickets: solves a plant, stores the revision, and then announces it.

A plant's work goes in rounds, each with one ticket. The ticket is acknowledged only after its
round is over, so JetStream hands the round of a dead replica to another.
"""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

import structlog
from nats.aio.msg import Msg

from batchline.events.errors import NatsUnavailableError, StateFormatError
from batchline.events.publisher import Publisher
from batchline.events.revisions import RevisionShelf
from batchline.events.store import PlantStore
from batchline.events.subjects import plant_and_type
from batchline.events.work_queue import WorkQueue
from batchline.live import metrics
from batchline.live.ahead.reschedule import Solve, Solved, reschedule
from batchline.live.revision import add_revision
from batchline.live.tracked import has_work, needs_solving
from batchline.plant.faults import InvalidInputError
from batchline.telemetry.logs import RepeatedWarnings
from batchline.telemetry.metrics import status_label
from batchline.v1.common_pb2 import SOLVE_STATUS_NO_SOLUTION, Summary
from batchline.v1.plant_state_pb2 import PlantState
from batchline.v1.tracking_pb2 import GetScheduleResponse
from batchline.workers.errors import PoolStoppedError, WorkerCrashedError

_FIRST_QUIET_SECONDS, _QUIET_SECONDS = 0.02, 0.1
_MOST_WAIT_SECONDS = 1.5
_POLL_SECONDS = 1.0
_MOST_CRASHES = 3

_log = structlog.get_logger()


class Reviser:
    def __init__(
        self,
        store: PlantStore,
        publisher: Publisher,
        shelf: RevisionShelf,
        solve: Solve,
        clock: Callable[[], float],
        is_burst: Callable[[], bool],
    ) -> None:
        self._store = store
        self._publisher = publisher
        self._shelf = shelf
        self._solve = solve
        self._clock = clock
        self._is_burst = is_burst
        self._warnings = RepeatedWarnings()

    async def run(self, tickets: WorkQueue) -> None:
        """Handle one ticket at a time, until the pool stops."""
        while True:
            taken = await tickets.take()
            plant_id = plant_and_type(taken[0].subject)[0]
            try:
                async with tickets.holding(taken):
                    await self._see_to(plant_id, taken[0])
                await tickets.acknowledge(taken)
            except PoolStoppedError:
                return
            except (NatsUnavailableError, StateFormatError) as error:
                self._warnings.warn("revision postponed", str(error), plant=plant_id)
                await tickets.postpone(taken)
            except Exception:
                _log.exception("revision postponed", plant=plant_id)

    async def _see_to(self, plant_id: str, ticket: Msg) -> None:
        round_number = int(ticket.data)
        state = await self._store.read(plant_id)
        if _awaits_solving(state, round_number):
            state = await self._let_burst_pass(plant_id, state)
        while _awaits_solving(state, round_number):
            state = await self._revise(plant_id, state)
        if state.round == round_number and state.unannounced:
            await self._announce(state)
            state, _ = await self._store.update(plant_id, lambda s: _end_round(s, round_number))
        if has_work(state):
            await self._publisher.send_ticket(plant_id, state.round)

    async def _let_burst_pass(self, plant_id: str, state: PlantState) -> PlantState:
        """Wait for a pause in the events, but not for long: a steady stream has none."""
        give_up_at = time.monotonic() + _MOST_WAIT_SECONDS
        quiet_seconds = _FIRST_QUIET_SECONDS
        while state.HasField("current") and time.monotonic() < give_up_at:
            await asyncio.sleep(quiet_seconds)
            quiet_seconds = _QUIET_SECONDS
            seen, state = state.event_count, await self._store.read(plant_id)
            if state.event_count == seen and not self._is_burst():
                break
        return state

    async def _revise(self, plant_id: str, basis: PlantState) -> PlantState:
        """Solve and store, but give up if a call has changed the plant meanwhile."""
        solving = asyncio.create_task(self._reschedule(basis))
        try:
            await self._shelve_if_missing(basis.current)
            await asyncio.wait([solving], timeout=_POLL_SECONDS)
            while not solving.done():
                with suppress(NatsUnavailableError):
                    if _is_overtaken(state := await self._store.read(plant_id), basis):
                        return state
                await asyncio.wait([solving], timeout=_POLL_SECONDS)
        finally:
            solving.cancel()
        result = solving.result()
        state, _ = await self._store.update(
            plant_id, lambda latest: add_revision(latest, basis, result, self._clock())
        )
        return state

    async def _shelve_if_missing(self, last: GetScheduleResponse) -> None:
        """One that came from a backup, or from format 1, was not shelved when it was announced."""
        with suppress(NatsUnavailableError):
            if last.revision and not await self._shelf.fetch(last.plant_id, last.revision):
                await self._shelf.keep(last)

    async def _reschedule(self, state: PlantState) -> Solved | Summary:
        """A plant that cannot be solved gets a revision that says so, and blocks no other."""
        plant_id, reason = state.tracked.plant_id, ""
        for _ in range(_MOST_CRASHES):
            try:
                return await reschedule(state, self._clock(), self._solve)
            except WorkerCrashedError as error:
                _log.error("reschedule crashed", plant=plant_id, details=error.details)
                reason = f"the solver failed: {error}"
            except InvalidInputError as error:
                reason = f"the events have made the problem invalid: {error}"
                break
            except PoolStoppedError:
                raise
            except Exception:
                _log.exception("reschedule failed", plant=plant_id)
                reason = "the service failed; see its log"
                break
        return Summary(status=SOLVE_STATUS_NO_SOLUTION, notes=[reason])

    async def _announce(self, state: PlantState) -> None:
        for letter in state.dead_letters:
            await self._publisher.send_dead_letter(letter)
        await self._shelf.keep(state.current)
        await self._publisher.announce(state.current)
        metrics.observe_revision(state.current)
        _log_revision(state.current)


def _is_overtaken(state: PlantState, basis: PlantState) -> bool:
    return (state.round, state.generation) != (basis.round, basis.generation)


def _awaits_solving(state: PlantState, round_number: int) -> bool:
    return state.round == round_number and not state.unannounced and needs_solving(state)


def _end_round(state: PlantState, round_number: int) -> None:
    if state.round == round_number:
        state.round += 1
        state.unannounced = False
        state.ClearField("dead_letters")


def _log_revision(revision: GetScheduleResponse) -> None:
    report = _log.info if revision.HasField("schedule") else _log.error
    report(
        "revision announced",
        plant=revision.plant_id,
        revision=revision.revision,
        status=status_label(revision.summary),
        events=revision.change.event_count,
        moves=len(revision.change.moves),
        notes=list(revision.summary.notes),
    )
    for breach in (each for each in revision.breaches if each.revision == revision.revision):
        _log.warning(
            "rule broken", plant=revision.plant_id, rule=breach.rule, activity=breach.activity_id
        )
