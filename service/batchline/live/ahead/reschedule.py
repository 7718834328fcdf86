"""Solves a tracked plant from now, giving up as little held work as it can."""

import asyncio
import copy
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from math import inf

from batchline.live.ahead.handover import Easing
from batchline.live.ahead.patience import may_be_needlessly_short, promptly
from batchline.live.ahead.situation import Situation
from batchline.plant.activity import Activity, Kind
from batchline.v1.common_pb2 import SOLVE_STATUS_INFEASIBLE
from batchline.v1.plant_state_pb2 import PlantState
from batchline.v1.schedule_pb2 import ACTIVITY_KIND_CLEAN, ScheduleRequest, ScheduleResponse

_SHORTFALL_TOLERANCE = 1e-3

Solve = Callable[[ScheduleRequest], Awaitable[ScheduleResponse]]


@dataclass(frozen=True)
class Solved:
    situation: Situation
    easing: Easing
    response: ScheduleResponse
    reasons: dict[str, str]
    """By id, why held work was released or delayed."""


async def reschedule(state: PlantState, seconds: float, solve: Solve) -> Solved:
    situation = await asyncio.to_thread(Situation, copy.copy(state), seconds)
    return await _Attempts(situation, solve).best()


class _Attempts:
    def __init__(self, situation: Situation, solve: Solve) -> None:
        self._situation, self._solve, self._state = situation, solve, situation.tracked.state
        self._pins, self._frozen = situation.holds.pins, situation.holds.frozen
        self._easing, self._kept = Easing.ASSIGNED, self._pins + self._frozen
        self._reason = "no schedule could be found around it"
        self._response = ScheduleResponse()

    async def best(self) -> Solved:
        self._response = await self._holding(self._kept)
        await self._thaw_for_orders()
        await self._thaw_for_cleans()
        # A plant under way needs some schedule, even with no proof that its pins are to blame.
        is_impossible = self._response.summary.status == SOLVE_STATUS_INFEASIBLE
        if not self._has_schedule and (self._state.HasField("current") or is_impossible):
            await self._give_way()
        await self._take_all_the_time()
        stayed, situation = set(self._kept), self._situation
        released = {w.id: self._reason for w in self._pins + self._frozen if w not in stayed}
        return Solved(situation, self._easing, self._response, situation.holds.reasons | released)

    @property
    def _has_schedule(self) -> bool:
        return self._response.HasField("schedule")

    async def _holding(self, work: list[Activity]) -> ScheduleResponse:
        return await self._solve(promptly(self._state, self._situation.request(work, self._easing)))

    async def _thaw_for_orders(self) -> None:
        if not self._frozen or _shortfall(self._response) <= _SHORTFALL_TOLERANCE:
            return
        free = await self._holding(self._pins)
        if _shortfall(free) >= _shortfall(self._response) - _SHORTFALL_TOLERANCE:
            self._response = self._response if self._has_schedule else free
            return
        if self._has_schedule:
            self._reason = "keeping it would leave an order short"
        suspects = self._makers_of_short_orders()
        others = [work for work in self._frozen if work not in suspects]
        guesses = [self._situation.holds.postponed, self._pins + others if suspects else []]
        await self._keep_most(self._pins, self._frozen, guesses, free, _is_no_shorter)

    async def _thaw_for_cleans(self) -> None:
        """Frozen work that costs a clean which the last schedule did not have gives way."""
        frozen = [work for work in self._kept if work not in self._pins]
        situation, plan = self._situation, self._situation.tracked.plan.values()
        planned = sum(work.kind is Kind.CLEAN for work in plan)
        done = sum(work.kind is Kind.CLEAN for work in situation.history.finished)
        if not (frozen and self._has_schedule and done + _cleans(self._response) > planned):
            return
        free = await self._holding(self._pins)
        if _is_no_shorter(free, self._response) and _cleans(free) < _cleans(self._response):
            self._reason = "keeping it would cost a further clean"
            runs = [work for work in frozen if work.kind is not Kind.CLEAN]
            guesses = [self._pins + runs if runs != frozen else []]
            await self._keep_most(self._pins, frozen, guesses, free, _is_no_dirtier)

    async def _give_way(self) -> None:
        """Pins give way first, and then what the work under way would bring."""
        situation, tried = self._situation, []
        has_begun = self._state.HasField("current")
        for easing in Easing if has_begun else (Easing.ASSIGNED,):
            if (problem := situation.problem(easing)) in tried:
                continue
            tried.append(problem)
            if easing is Easing.ASSIGNED and not self._pins:
                continue
            self._easing = easing
            if (free := await self._holding([])).HasField("schedule"):
                held = self._pins + self._frozen if easing else self._pins
                await self._keep_most([], held, [held if easing else []], free, _has_one)
                return
        self._easing = Easing.ASSIGNED

    async def _take_all_the_time(self) -> None:
        request = self._situation.request(self._kept, self._easing)
        if self._has_schedule:
            is_worthwhile = may_be_needlessly_short(self._state, request, self._response)
        else:
            is_worthwhile = self._response.summary.status != SOLVE_STATUS_INFEASIBLE
        if is_worthwhile and promptly(self._state, request).options != request.options:
            response = await self._solve(request)
            if not self._has_schedule or _shortfall(response) < _shortfall(self._response):
                self._response = response

    def _makers_of_short_orders(self) -> list[Activity]:
        makers, unmet = (
            self._situation.tracked.problem.plant.makers,
            self._response.schedule.unmet_orders,
        )
        short = {each.order.material for each in unmet if each.shortfall}
        tasks = {task.name for material in short for task in makers.get(material, ())}
        return [work for work in self._frozen if work.kind is Kind.RUN and work.task in tasks]

    async def _keep_most(
        self,
        firm: list[Activity],
        loose: list[Activity],
        guesses: list[list[Activity]],
        free: ScheduleResponse,
        will_do: Callable[[ScheduleResponse, ScheduleResponse], bool],
    ) -> None:
        """Does as well as `free` with one of the guesses, or with the longest head of `loose`."""
        for guess in (guess for guess in guesses if len(guess) > len(firm)):
            if will_do(response := await self._holding(guess), free):
                self._kept, self._response = guess, response
                return
        most_kept, too_many, best = 0, len(loose), free
        while too_many - most_kept > 1:
            middle = (most_kept + too_many) // 2
            if will_do(response := await self._holding(firm + loose[:middle]), free):
                most_kept, best = middle, response
            else:
                too_many = middle
        self._kept, self._response = firm + loose[:most_kept], best


def _shortfall(response: ScheduleResponse) -> float:
    return response.schedule.figures.shortfall if response.HasField("schedule") else inf


def _cleans(response: ScheduleResponse) -> int:
    return sum(work.kind == ACTIVITY_KIND_CLEAN for work in response.schedule.activities)


def _has_one(response: ScheduleResponse, _: ScheduleResponse) -> bool:
    return response.HasField("schedule")


def _is_no_shorter(response: ScheduleResponse, other: ScheduleResponse) -> bool:
    return _shortfall(response) <= min(_shortfall(other), 1e300) + _SHORTFALL_TOLERANCE


def _is_no_dirtier(response: ScheduleResponse, other: ScheduleResponse) -> bool:
    return _is_no_shorter(response, other) and _cleans(response) <= _cleans(other)
