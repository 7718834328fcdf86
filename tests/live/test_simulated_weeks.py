"""The short form of the floor simulator; the benchmarks play whole weeks through a service."""

import pytest

from tests.support.floor_simulator import STEADY_LOSS, Floor, Noise, week_request
from tests.support.rehearsal import rehearsed


async def played(name, noise, until_h, every_h):
    request = week_request(name)
    request.options.work_limit = 0.1
    plant = rehearsed(request)

    async def send(events):
        for event in events:
            plant.send(*event)
        return await plant.revise()

    floor = Floor(request, await plant.revise(), send, noise, seed=1)
    await floor.play(until_h, every_h)
    return floor


@pytest.mark.parametrize(
    ("name", "until_h", "every_h"),
    [("food-week1", 60, 4), ("dairy", 24, 4), ("sauce", 10, 4), ("network-base", 24, 0)],
)
async def test_a_noisy_floor_finds_no_fault_in_any_revision(name, until_h, every_h):
    floor = await played(name, Noise(), until_h, every_h)
    assert floor.runs
    assert floor.faults == []


async def test_a_yield_within_the_tolerance_adds_no_run():
    floor = await played("food-week1", STEADY_LOSS, 168, 8)
    assert (len(floor.runs), floor.faults) == (21, [])
    assert not floor.revisions[-1].schedule.unmet_orders
