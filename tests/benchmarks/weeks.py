"""The floor simulator plays whole weeks through a real service and its embedded NATS server."""

import asyncio
import time
from collections import Counter
from contextlib import suppress
from itertools import count

from batchline.v1.schedule_pb2 import ACTIVITY_KIND_RUN
from batchline.v1.tracking_pb2 import MOVE_KIND_SLID, GetScheduleRequest, PromiseOrderRequest
from tests.benchmarks.harness import Row, percentile
from tests.support.floor_simulator import STEADY_LOSS, Floor, Noise, week_request
from tests.support.mes import connected_mes
from tests.support.service import Service

# The hours between a floor's reports, the seeds, and the seconds allowed to an announcement.
PLANTS = {
    "food-week1": (0, 3, 0.3),
    "food-week2": (0, 1, 0.3),
    "food-week3": (0, 1, 0.3),
    "food-week4": (0, 1, 0.3),
    "network-base": (3, 1, 2),
    "dairy": (2, 1, 2),
    "sauce": (4, 1, 2),
}
_PROMISE_EVERY = 10


def rows(_effort):
    with Service() as service:
        for name, (every_h, seeds, most_seconds) in PLANTS.items():
            weeks = [_play(service, name, Noise(), seed, every_h) for seed in range(1, seeds + 1)]
            yield from _noisy_rows(name, weeks, most_seconds)
        for name, every_h in (("food-week1", 0), ("dairy", 8), ("sauce", 12)):
            yield _steady_row(name, _play(service, name, STEADY_LOSS, 0, every_h))


def _noisy_rows(name, weeks, most_seconds):
    revisions = [revision for week in weeks for revision in week.floor.revisions]
    faults = [fault for week in weeks for fault in week.floor.faults]
    moves = [move.kind for revision in revisions for move in revision.change.moves]
    yield Row(
        f"`{name}`, noisy",
        f"{sum(len(week.floor.runs) for week in weeks)} runs, {len(revisions)} revisions, "
        f"{len(faults)} faults{''.join(f': {first}' for first in faults[:1])}; "
        f"{moves.count(MOVE_KIND_SLID) / len(moves):.0%} of moves only slide",
        "no fault",
        not faults,
    )
    seconds = [each for week in weeks for each in week.latencies]
    yield Row(
        f"`{name}`, event to announcement",
        f"95th percentile {percentile(seconds, 0.95):.2f} s, "
        f"median {percentile(seconds, 0.5):.2f} s, most {max(seconds):.2f} s",
        f"95th percentile {most_seconds} s",
        percentile(seconds, 0.95) <= most_seconds,
    )
    seconds = [each for week in weeks for each in week.promises]
    yield Row(
        f"`{name}`, {len(seconds)} promises with a date",
        f"median {percentile(seconds, 0.5):.2f} s, most {max(seconds):.2f} s",
        "1 s",
        max(seconds) <= 1,
    )


def _steady_row(name, week):
    def runs(revision):
        return sum(work.kind == ACTIVITY_KIND_RUN for work in revision.schedule.activities)

    def made(revision):
        sizes = Counter()
        for work in revision.schedule.activities:
            sizes[work.task] += work.quantity * (work.task in last_stage)
        return sizes

    last_stage = week.last_stage
    first, final = week.floor.revisions[0], week.floor.revisions[-1]
    planned, last = runs(first), runs(final)
    made_up = sum(more > 1e-3 for more in (made(final) - made(first)).values())
    return Row(
        f"`{name}`, every product at a yield of 97%",
        f"{planned} runs planned, {last} in the end, {made_up} products made up, "
        f"{len(week.floor.faults)} faults",
        "no run added",
        last <= planned and not made_up and not week.floor.faults,
    )


def _play(service, name, noise, seed, every_h):
    async def play():
        async with connected_mes(service.nats_url) as mes:
            week = _Week(service, mes, week_request(name, f"{name}-{seed}"))
            await week.play(noise, seed, every_h)
            return week

    return asyncio.run(play())


class _Week:
    def __init__(self, service, mes, request):
        self._tracking, self._mes, self._request = service.tracking, mes, request
        self._numbers, self._plant_id = count(), request.plant_id
        self.latencies, self.promises = [], []

    @property
    def last_stage(self):
        tasks = self._request.problem.plant.tasks
        taken = {flow.material for task in tasks for flow in task.inputs}
        return {task.name for task in tasks if task.outputs[0].material not in taken}

    async def play(self, noise, seed, every_h):
        first = self._tracking.TrackPlant(self._request).current
        self.floor = Floor(self._request, first, self._send, noise, seed)
        await self.floor.play(every_h=every_h)

    async def _send(self, events):
        began, keys = time.perf_counter(), [f"e{next(self._numbers)}" for _ in events]
        for key, (event_type, fields) in zip(keys, events, strict=True):
            await self._mes.publish(self._plant_id, event_type, {"eventId": key, **fields})
        # An event that changes nothing makes no revision.
        with suppress(TimeoutError):
            async with asyncio.timeout(15):
                while not self._is_announced(keys[-1]):
                    await asyncio.sleep(0.003)
            self.latencies.append(time.perf_counter() - began)
        await self._mes.until_idle()
        current = self._tracking.GetSchedule(GetScheduleRequest(plant_id=self._plant_id))
        if len(self.latencies) % _PROMISE_EVERY == 1:
            self._ask_for_a_promise(current)
        return current

    def _is_announced(self, key):
        latest = self._mes.announced[self._plant_id][-1:]
        causes = (cause for each in latest for cause in each.get("change", {}).get("causes", ()))
        return any(cause.get("eventId") == key for cause in causes)

    def _ask_for_a_promise(self, current):
        orders, plant = self._request.problem.orders, self._request.problem.plant
        material = orders[0].material if orders else plant.tasks[-1].outputs[0].material
        enquiry = PromiseOrderRequest(
            plant_id=self._plant_id, material=material, quantity=orders[0].quantity if orders else 1
        )
        enquiry.due_time.seconds = current.opening_time.seconds + 24 * 3600
        began = time.perf_counter()
        self._tracking.PromiseOrder(enquiry)
        self.promises.append(time.perf_counter() - began)
