"""`batchline promise`."""

import asyncio
from argparse import Namespace

from batchline.cli import tracking
from batchline.cli.exits import SUCCESS
from batchline.cli.server import server_from
from batchline.cli.terminal import say, say_section, table_lines
from batchline.reports.calendar import Calendar
from batchline.reports.promise import earliest_line, setback_table, wanted_line
from batchline.reports.wording import amount
from batchline.v1.tracking_pb2 import (
    PromiseOrderRequest,
)
from batchline.wire.times import duration


def run(arguments: Namespace) -> int:
    seconds = arguments.time_limit
    request = PromiseOrderRequest(
        plant_id=arguments.plant,
        material=arguments.material,
        quantity=arguments.quantity,
        due_time=arguments.due,
        time_limit=None if seconds is None else duration(seconds / 3600),
    )
    with tracking.naming_arguments():
        answer = asyncio.run(tracking.promise(server_from(arguments), request))
    calendar = Calendar.starting(
        answer.start_time, tracking.zone_to_show(arguments, answer.time_zone)
    )
    order = f"{amount(request.quantity)} of {request.material}"
    say(f"{request.plant_id}, revision {answer.revision}: {order}. Times are in {calendar.zone}.")
    say(earliest_line(answer.earliest, calendar))
    if answer.HasField("wanted"):
        say(wanted_line(request, answer.wanted, calendar))
        say_section("Orders set back", table_lines(setback_table(answer.wanted, calendar)))
    return SUCCESS
