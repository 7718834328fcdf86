import asyncio
import os
import signal
import time

import psutil
import pytest

from batchline.plant.faults import InvalidInputError
from batchline.solver.clock import is_stopped
from batchline.telemetry import metrics
from batchline.v1.common_pb2 import SOLVE_STATUS_FEASIBLE, SOLVE_STATUS_NO_SOLUTION
from batchline.workers.cores import allowed_cores
from batchline.workers.pool import (
    PoolStoppedError,
    Purpose,
    QueueFullError,
    WorkerCrashedError,
    WorkerPool,
)
from tests.support import jobs
from tests.support.jobs import facts, job, request
from tests.support.processes import is_gone
from tests.support.service import wait_until


@pytest.fixture
async def pool():
    async with WorkerPool(size=1, queue_limit=1) as pool:
        yield pool


async def answer(pool, **options):
    return facts(await pool.run(job(jobs.answer), request(), **options))


async def occupy(pool, purpose=Purpose.SCHEDULE):
    """Start a solve that never ends. Returns its task and what it published."""
    published = asyncio.Queue()
    endless = job(jobs.hang_with_a_child, purpose)
    task = asyncio.create_task(pool.run(endless, request(), published.put_nowait))
    return task, facts(await published.get())


async def test_a_worker_is_reused_also_after_a_bad_request(pool):
    first = await answer(pool)
    with pytest.raises(InvalidInputError, match=r"orders\[0\].quantity: is negative"):
        await pool.run(job(jobs.refuse), request())
    assert (await answer(pool))["pid"] == first["pid"] != os.getpid()


async def test_an_overrun_is_killed_and_yields_what_it_published(pool):
    response = await pool.run(job(jobs.hang_with_a_child), request(seconds=1))
    assert (response.summary.status, response.summary.objective) == (SOLVE_STATUS_FEASIBLE, 7)
    assert "its time was up" in response.summary.notes[-1]
    assert response.summary.solve_duration.ToMilliseconds() >= 1000
    wait_until(lambda: is_gone(facts(response)["pid"]))


async def test_an_overrun_with_nothing_published_has_no_solution(pool):
    response = await pool.run(job(jobs.hang_silently), request(seconds=0.01))
    assert response.summary.status == SOLVE_STATUS_NO_SOLUTION
    assert not response.summary.HasField("objective")


async def test_a_deadline_shortens_the_time_limit_and_says_so(pool):
    hurried = pool.serving(Purpose.SCHEDULE, time.monotonic() + 2)
    response = await hurried.run(job(jobs.hang_with_a_child), request(seconds=100))
    assert facts(response)["seconds"] < 2
    assert "deadline" in response.summary.notes[-1]


async def test_cancelling_kills_the_worker_and_its_children(pool):
    task, running = await occupy(pool)
    task.cancel()
    assert (await answer(pool))["pid"] != running["pid"]
    wait_until(lambda: is_gone(running["pid"]) and is_gone(running["child"]))


async def test_a_full_queue_refuses_all_but_those_who_wait_for_room(pool):
    task, _ = await occupy(pool)
    waiting = [
        asyncio.create_task(answer(pool, wait_for_room=wait)) for wait in (True, False, True)
    ]
    await asyncio.sleep(0)
    with pytest.raises(QueueFullError, match="1 running, 1 waiting"):
        await answer(pool)
    task.cancel()
    assert len(await asyncio.gather(*waiting)) == 3


async def test_a_bad_request_does_not_wait_for_a_busy_pool(pool):
    task, _ = await occupy(pool)
    with pytest.raises(InvalidInputError):
        await pool.run(job(jobs.refuse), request())
    with pytest.raises(InvalidInputError, match=r"options\.time_limit"):
        await pool.schedule(request(seconds=-1))
    assert not task.done()
    task.cancel()


@pytest.mark.parametrize("purpose", [Purpose.PLAN, Purpose.EVALUATE])
async def test_a_schedule_runs_beside_a_long_solve_which_gives_way(pool, purpose):
    task, running = await occupy(pool, purpose)
    ours = psutil.Process().nice()
    assert psutil.Process(running["pid"]).nice() == ours
    beside = await answer(pool)
    assert psutil.Process(beside["pid"]).nice() == ours
    assert psutil.Process(running["pid"]).nice() == min(19, ours + 5)
    task.cancel()


async def test_a_tracked_plant_does_not_wait_for_schedule_calls(pool):
    task, _ = await occupy(pool)
    assert await asyncio.wait_for(answer(pool.serving(Purpose.TRACK)), timeout=60)
    assert not task.done()
    task.cancel()


async def test_threads_are_shared_among_running_solves():
    async with WorkerPool(size=2) as pool:
        task, alone = await occupy(pool)
        assert alone["threads"] == allowed_cores()
        assert (await answer(pool))["threads"] == max(1, allowed_cores() // 2)
        task.cancel()


@pytest.mark.parametrize(
    ("function", "details"), [(jobs.die, "last words"), (jobs.fail, "inside the model")]
)
async def test_a_crash_costs_only_its_own_request(pool, function, details):
    task, _ = await occupy(pool, Purpose.PLAN)
    with pytest.raises(WorkerCrashedError) as crash:
        await pool.run(job(function), request())
    assert details in crash.value.details
    assert details not in str(crash.value)
    assert await answer(pool)
    assert not task.done()
    task.cancel()


async def test_the_pool_outlives_its_idle_worker_and_the_template(pool):
    worker = psutil.Process((await answer(pool))["pid"])
    for process in (worker.parent(), worker):
        process.send_signal(signal.SIGKILL)
        wait_until(lambda process=process: is_gone(process.pid))
    await asyncio.sleep(0.05)
    assert (await answer(pool))["pid"] != worker.pid


@pytest.mark.parametrize("function", [jobs.use_much_memory, jobs.leave_a_thread])
async def test_a_worker_that_holds_on_to_something_is_replaced(pool, function):
    spent = facts(await pool.run(job(function), request()))
    assert (await answer(pool))["pid"] != spent["pid"]
    wait_until(lambda: is_gone(spent["pid"]))


async def test_solver_output_goes_nowhere(capfd):
    async with WorkerPool() as pool:
        assert facts(await pool.run(job(jobs.print_much), request()))
    assert tuple(capfd.readouterr()) == ("", "")


async def test_wrapping_up_returns_the_best_so_far_and_refuses_the_queue(pool):
    task, _ = await occupy(pool)
    queued = asyncio.create_task(answer(pool))
    await asyncio.sleep(0)
    pool.wrap_up()
    assert "the service was stopping" in (await task).summary.notes[-1]
    with pytest.raises(PoolStoppedError):
        await queued


async def test_wrapping_up_leaves_a_tracked_plant_to_another_replica(pool):
    task, _ = await occupy(pool, Purpose.TRACK)
    pool.wrap_up()
    with pytest.raises(PoolStoppedError):
        await task


async def test_a_worker_is_not_replaced_for_what_it_loaded(pool):
    first = facts(await pool.run(job(jobs.load_much), request()))
    assert (await answer(pool))["pid"] == first["pid"]


async def test_the_kill_timer_and_the_metrics_wait_for_a_load(pool):
    def observed():
        (family,) = metrics.SOLVE_DURATION.collect()
        return sum(sample.value for sample in family.samples if sample.name.endswith("_sum"))

    before = observed()
    summary = (await pool.run(job(jobs.load_slowly_then_hang), request(seconds=0.1))).summary
    assert (summary.objective, "its time was up" in summary.notes[-1]) == (7, True)
    assert summary.solve_duration.ToMilliseconds() < 2500
    assert observed() - before < 2.5


async def test_a_deadline_does_not_wait_for_a_load(pool):
    hurried = pool.serving(Purpose.SCHEDULE, time.monotonic() + 1)
    response = await hurried.run(job(jobs.load_for_ever), request())
    assert response.summary.status == SOLVE_STATUS_NO_SOLUTION
    assert not is_stopped()
