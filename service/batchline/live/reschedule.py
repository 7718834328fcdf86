"""Solves a tracked plant from now, giving up as little held work as it can."""

import asyncio
import copy
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from math import inf

from batchline.live.history import History, history_at
from batchline.live.holds import Holds, delayed, holds_for
from batchline.live.present import present_problem
from batchline.live.tracked import Tracked, read_problem
from batchline.plant.activity import Activity, Kind
from batchline.v1.common_pb2 import SOLVE_STATUS_INFEASIBLE
from batchline.v1.plant_state_pb2 import PlantState
from batchline.v1.schedule_pb2 import ScheduleProblem, ScheduleRequest, ScheduleResponse

_SHORTFALL_TOLERANCE = 1e-3

Solve = Callable[[ScheduleRequest], Awaitable[ScheduleResponse]]


@dataclass(frozen=True)
class Situation:
    """A tracked plant at one moment."""

    tracked: Tracked
    history: History
    problem: ScheduleProblem
    holds: Holds
    notes: list[str]

    @classmethod
    def at(cls, state: PlantState, seconds: float) -> "Situation":
        tracked = Tracked.read(state)
        history = history_at(tracked, tracked.now_h(seconds))
        problem, notes = present_problem(tracked, history)
        holds = holds_for(tracked, history, read_problem(problem))
        problem.hint.extend(state.tracked.problem.hint or tracked.messages(_hint(tracked, history)))
        return cls(tracked, history, problem, holds, notes)

    def request(self, held: list[Activity]) -> ScheduleRequest:
        request = ScheduleRequest(problem=self.problem, options=self.tracked.state.tracked.options)
        request.problem.pinned.extend(self.tracked.messages(held))
        # A hint that contains the held work has a chance of being valid as it stands.
        by_id = {work.id: work for work in request.problem.pinned}
        for work in request.problem.hint:
            if work.id in by_id and work.task == by_id[work.id].task:
                work.CopyFrom(by_id[work.id])
        return request


@dataclass(frozen=True)
class Solved:
    situation: Situation
    response: ScheduleResponse
    reasons: dict[str, str]
    """By id, why held work was released or delayed."""


def _hint(tracked: Tracked, history: History) -> list[Activity]:
    """What is left of the last schedule, or nothing if there has been none."""
    if not tracked.state.HasField("current"):
        return []
    begun = {work.id for work in history.begun}
    to_come = (work for key, work in tracked.plan.items() if key not in begun)
    return [*history.running, *delayed(tracked, history, to_come)]


async def reschedule(state: PlantState, seconds: float, solve: Solve) -> Solved:
    situation = await asyncio.to_thread(Situation.at, copy.copy(state), seconds)
    pins, frozen = situation.holds.pins, situation.holds.frozen

    async def holding(work: list[Activity]) -> ScheduleResponse:
        return await solve(situation.request(work))

    response = await holding(pins + frozen)
    kept, reason = pins + frozen, "no schedule could be found around it"
    if frozen and _shortfall(response) > _SHORTFALL_TOLERANCE:
        free = await holding(pins)
        if _shortfall(free) < _shortfall(response) - _SHORTFALL_TOLERANCE:
            if response.HasField("schedule"):
                reason = "keeping it would leave an order short"
            suspects = _makers_of_short_orders(situation, response, frozen)
            others = [work for work in frozen if work not in suspects]
            guesses = [situation.holds.postponed, pins + others if suspects and others else []]
            kept, response = await _keep_most(holding, pins, frozen, guesses, free)
        elif not response.HasField("schedule"):
            response = free
    # A plant that is under way needs some schedule, even without proof that its pins are to blame.
    must_have_one = state.HasField("current") or response.summary.status == SOLVE_STATUS_INFEASIBLE
    if pins and must_have_one and not response.HasField("schedule"):
        free = await holding([])
        if free.HasField("schedule"):
            kept, response = await _keep_most(holding, [], pins, [], free, any_schedule=True)
    stayed = set(kept)
    released = {work.id: reason for work in pins + frozen if work not in stayed}
    return Solved(situation, response, situation.holds.reasons | released)


def _shortfall(response: ScheduleResponse) -> float:
    return response.schedule.figures.shortfall if response.HasField("schedule") else inf


def _makers_of_short_orders(
    situation: Situation, response: ScheduleResponse, frozen: list[Activity]
) -> list[Activity]:
    makers = situation.tracked.problem.plant.makers
    short = {unmet.order.material for unmet in response.schedule.unmet_orders if unmet.shortfall}
    tasks = {task.name for material in short for task in makers.get(material, ())}
    return [work for work in frozen if work.kind is Kind.RUN and work.task in tasks]


async def _keep_most(
    holding: Callable[[list[Activity]], Awaitable[ScheduleResponse]],
    firm: list[Activity],
    loose: list[Activity],
    guesses: list[list[Activity]],
    free: ScheduleResponse,
    *,
    any_schedule: bool = False,
) -> tuple[list[Activity], ScheduleResponse]:
    """Do as well as `free` with one of the guesses, or else with the longest head of `loose`."""

    def will_do(response: ScheduleResponse) -> bool:
        as_good = _shortfall(response) <= _shortfall(free) + _SHORTFALL_TOLERANCE
        return response.HasField("schedule") and (any_schedule or as_good)

    for guess in filter(None, guesses):
        if will_do(response := await holding(guess)):
            return guess, response
    most_kept, too_many, best = 0, len(loose), free
    while too_many - most_kept > 1:
        middle = (most_kept + too_many) // 2
        if will_do(response := await holding(firm + loose[:middle])):
            most_kept, best = middle, response
        else:
            too_many = middle
    return firm + loose[:most_kept], best
