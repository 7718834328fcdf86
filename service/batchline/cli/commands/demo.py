"""`batchline demo`: a real week through gRPC, then a late delivery through NATS."""

import asyncio
import signal
from argparse import Namespace
from datetime import UTC, datetime, time, timedelta
from pathlib import Path

import nats
from google.protobuf.json_format import MessageToJson
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.casework.messages import Response, has_result
from batchline.casework.outcome import REPORT_FILE, Outcome
from batchline.casework.remote import solve_remotely
from batchline.casework.server import Server
from batchline.cli import tracking
from batchline.cli.exits import SUCCESS, CommandError
from batchline.cli.output import check_writable, save
from batchline.cli.progress import Progress
from batchline.cli.results import say_change, say_figures, say_outcome
from batchline.cli.scratch_service import scratch_service
from batchline.cli.terminal import say
from batchline.examples import example_path
from batchline.tables.cases import read_schedule_case
from batchline.v1.events_pb2 import ReceiptEvent
from batchline.v1.schedule_pb2 import Receipt, ScheduleProblem, ScheduleResponse
from batchline.v1.tracking_pb2 import TrackPlantRequest

_WEEK = "food-week1"
_TRACKED_WEEK = "food-week3"
_DELAY_H = 14


def run(arguments: Namespace) -> int:
    check_writable(arguments.out)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the service is stopped.
    arguments.out.mkdir(parents=True, exist_ok=True)
    log = arguments.out / "service.log"
    with scratch_service(log) as addresses:
        say(f"Started a service: gRPC on {addresses.grpc}, NATS on {addresses.nats}")
        say(f"Its log is {log}")
        server = Server(addresses.grpc)
        asyncio.run(_schedule_week(server, arguments.out / _WEEK))
        asyncio.run(_delay_delivery(server, addresses.nats, arguments.out / _TRACKED_WEEK))
    say("", "Stopped the service. Open the charts in a browser:")
    say(*(f"  {arguments.out / week / REPORT_FILE}" for week in (_WEEK, _TRACKED_WEEK)))
    return SUCCESS


async def _schedule_week(server: Server, out: Path) -> None:
    say("", "1. Scheduling a real plant's week through gRPC", "")
    request, progress = read_schedule_case(example_path(_WEEK)).request, Progress()
    response = await progress.follow(solve_remotely(server, request, progress.record))
    assert isinstance(response, ScheduleResponse)
    say_outcome(response.summary, _WEEK)
    _save(response, _WEEK, out)
    say_figures(response)


async def _delay_delivery(server: Server, nats_url: str, out: Path) -> None:
    say("", "2. Tracking a week that starts next Monday, with its first day pinned", "")
    problem = read_schedule_case(example_path(_TRACKED_WEEK)).request.problem
    _postpone(problem, int(_next_monday().timestamp()))
    request = TrackPlantRequest(plant_id=_TRACKED_WEEK, problem=problem)
    first = await tracking.track(server, request)
    say_outcome(first.summary, tracking.revision_title(first))
    say_figures(first)

    subject, receipt = f"batchline.{first.plant_id}.receipt", problem.receipts[0]
    event = MessageToJson(_delayed(receipt), indent=None)
    say("", f"3. Publishing on {subject} that {receipt.material} is {_DELAY_H} h late")
    say(f"  {event}", "")
    async with await nats.connect(nats_url) as connection:
        await connection.publish(subject, event.encode())
        await connection.flush()
    revised = await tracking.next_revision(server, first)
    say_outcome(revised.summary, tracking.revision_title(revised))
    _save(revised, tracking.revision_title(revised), out)
    say_change(revised, UTC)


def _next_monday() -> datetime:
    """At 06:00, so always ahead."""
    today = datetime.now(UTC).date()
    return datetime.combine(today + timedelta(days=7 - today.weekday()), time(6), UTC)


def _postpone(problem: ScheduleProblem, seconds: int) -> None:
    """Gives dates to a problem that is stated in hours: every moment in it moves alike."""
    problem.start_time.SetInParent()
    unseen: list[Message] = [problem]
    while unseen:
        message = unseen.pop()
        if isinstance(message, Timestamp):
            message.seconds += seconds
        for field, value in message.ListFields():
            if field.message_type:
                unseen.extend(value if field.is_repeated else [value])


def _delayed(receipt: Receipt) -> ReceiptEvent:
    return ReceiptEvent(
        receipt_id=receipt.id,
        material=receipt.material,
        quantity=receipt.quantity,
        arrival_time=Timestamp(seconds=receipt.arrival_time.seconds + _DELAY_H * 3600),
    )


def _save(response: Response, title: str, out: Path) -> None:
    if not has_result(response):
        raise CommandError(f"no schedule was found for {title}")
    save(Outcome(response, response, title, UTC), out)
