"""When a reschedule stops waiting for a better schedule. The solver here is a script."""

import asyncio
from datetime import timedelta

from batchline.live.patience import patience_share, solve_until_settled
from batchline.v1.schedule_pb2 import ScheduleRequest, ScheduleResponse
from batchline.v1.tracking_pb2 import GetScheduleResponse

REQUEST = ScheduleRequest(options={"time_limit": timedelta(seconds=1)})
LAST = GetScheduleResponse(summary={"objective": 100}, schedule={})


def found(objective, gap=0.5, shortfall=0, late_h=0):
    unmet = {"order": {"id": "O-1"}, "shortfall": shortfall, "lateness": timedelta(hours=late_h)}
    schedule = {"figures": {"shortfall": shortfall}, "unmet_orders": [unmet]}
    return ScheduleResponse(summary={"objective": objective, "gap": gap}, schedule=schedule)


async def answer(early, last, final_after_seconds):
    async def solve(_, on_progress):
        if on_progress:
            on_progress(early)
        await asyncio.sleep(final_after_seconds)
        return found(99)

    return (await solve_until_settled(solve, last, REQUEST)).summary


async def test_a_search_that_has_stopped_improving_does_not_hold_up_its_plant():
    summary = await answer(found(100), LAST, final_after_seconds=60)
    assert summary.objective == 100
    assert "stopped improving" in summary.notes[0]


async def test_the_search_goes_on_while_it_or_its_plant_has_no_schedule():
    assert (await answer(ScheduleResponse(), LAST, 0.35)).objective == 99
    assert (await answer(found(100, gap=0), GetScheduleResponse(), 0.35)).objective == 99


def test_the_more_there_is_to_gain_the_longer_it_waits():
    near_last, near_bound, far, late, short = (
        patience_share(best, LAST)
        for best in (
            found(100.5),
            found(120, gap=0.005),
            found(120),
            found(100, late_h=1),
            found(100, shortfall=1),
        )
    )
    assert near_last == near_bound < far == late < short == 1


def test_it_waits_longer_once_a_new_weight_makes_the_same_lateness_count_for_more():
    last = GetScheduleResponse(summary={"objective": 100}, schedule=found(100, late_h=1).schedule)
    last.schedule.figures.lateness.FromSeconds(3600)
    same, heavier = found(100, late_h=1), found(100, late_h=1)
    same.schedule.figures.weighted_lateness.FromSeconds(3600)
    heavier.schedule.figures.weighted_lateness.FromSeconds(5 * 3600)
    assert patience_share(same, last) < patience_share(heavier, last)


async def test_a_solve_under_a_work_limit_is_not_ended_by_the_clock():
    async def solve(_, on_progress):
        assert on_progress is None
        return found(99)

    request = ScheduleRequest(options={"work_limit": 1})
    assert (await solve_until_settled(solve, LAST, request)).summary.objective == 99
