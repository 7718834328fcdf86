"""Tracked plants, through a real service and its embedded NATS server."""

import asyncio
import random
import time

from batchline.v1.tracking_pb2 import GetScheduleRequest
from tests.benchmarks.harness import Row, percentile
from tests.support.mes import connected_mes, eventually
from tests.support.rehearsal import at, example_request, rm46, spans
from tests.support.service import Service

WEEKS = ("food-week1", "food-week2", "food-week3", "food-week4")
EVENTS_A_WEEK = 20
BURST_EVENTS, BURST_PLANTS = 10_000, 20


def rows(_effort):
    for measure in (_late_delivery, _latency, _burst):
        with Service() as service:
            yield from asyncio.run(_with_mes(measure, service))


async def _with_mes(measure, service):
    async with connected_mes(service.nats_url) as mes:
        return [row async for row in measure(service, mes)]


async def _late_delivery(service, mes):
    request = example_request("food-week3")
    revisions = [service.tracking.TrackPlant(request).current]
    for number, hours in enumerate((70, 90), 2):
        await mes.publish("plant", "receipt", rm46(hours))
        await mes.revision("plant", number)
        revisions.append(service.tracking.GetSchedule(GetScheduleRequest(plant_id="plant")))
    objectives = [revision.summary.objective for revision in revisions]
    days = [list(spans(revision).items())[: len(request.problem.pinned)] for revision in revisions]
    stayed = days[0] == days[1] == days[2]
    expected = zip(objectives, (92.5, 95.25, 98.75), strict=True)
    yield Row(
        "`food-week3` tracked; Rm46 moved to 70 h, then 90 h",
        ", ".join(f"{value:.2f}" for value in objectives)
        + ("; pinned day unmoved" if stayed else "; pinned day moved"),
        "92.50, 95.25, 98.75; pinned day unmoved",
        stayed and all(abs(found - wanted) <= 0.01 for found, wanted in expected),
    )


def _news(chance, problem):
    """A delivery that slips, or an order that changes by up to a tenth."""
    if problem.receipts and chance.random() < 0.4:
        return "receipt", rm46(chance.uniform(50, 90))
    pinned = {work.task for work in problem.pinned}
    free = {task.outputs[0].material for task in problem.plant.tasks if task.name not in pinned}
    order = chance.choice([order for order in problem.orders if order.material in free])
    quantity = order.quantity * chance.uniform(0.9, 1.1)
    return "demand", {"orderId": order.id, "material": order.material, "quantity": quantity}


async def _latency(service, mes):
    chance, seconds = random.Random(1), []
    for week in WEEKS:
        request = example_request(week, week)
        service.tracking.TrackPlant(request)
        for number in range(2, 2 + EVENTS_A_WEEK):
            began = time.perf_counter()
            await mes.publish(week, *_news(chance, request.problem))
            await mes.revision(week, number)
            seconds.append(time.perf_counter() - began)
    median, high = (percentile(seconds, share) for share in (0.5, 0.95))
    yield Row(
        f"event to announced schedule, {len(seconds)} events on the four food weeks",
        f"95th percentile {high:.2f} s, median {median:.2f} s, most {max(seconds):.2f} s",
        "95th percentile 0.3 s",
        high <= 0.3,
    )


async def _burst(service, mes):
    chance = random.Random(2)
    requests = [example_request(WEEKS[n % len(WEEKS)], f"plant{n}") for n in range(BURST_PLANTS)]
    for request in requests:
        service.tracking.TrackPlant(request)
    events = []
    for number in range(BURST_EVENTS):
        request = requests[number % BURST_PLANTS]
        event_type, fields = _news(chance, request.problem)
        stamp = {"eventId": f"e{number}", "eventTime": at(number / 3600)}
        events.append((request.plant_id, event_type, fields | stamp))

    def changes():
        return [r["change"] for heard in mes.announced.values() for r in heard if r["revision"] > 1]

    began = time.perf_counter()
    for event in events:
        await mes.publish(*event)
    await eventually(lambda: sum(c["eventCount"] for c in changes()) == BURST_EVENTS, seconds=300)
    seconds = time.perf_counter() - began
    yield Row(
        f"burst of {BURST_EVENTS:,} events over {BURST_PLANTS} food plants",
        f"all in announced schedules after {seconds:.1f} s, in {len(changes())} revisions",
        "30 s or less",
        seconds <= 30,
    )
