"""`batchline plants`."""

import asyncio
from argparse import Namespace
from datetime import UTC, tzinfo

from batchline.cli.exits import SUCCESS
from batchline.cli.server import server_from
from batchline.cli.terminal import say, table_lines
from batchline.cli.tracking import tracked_plants
from batchline.reports.summary import status_name
from batchline.reports.wording import Table, fixed
from batchline.v1.tracking_pb2 import TrackedPlant

_HEADERS = ("Plant", "Revision", "Status", "Objective", "Late or short", "New events", "Updated")


def run(arguments: Namespace) -> int:
    plants = asyncio.run(tracked_plants(server_from(arguments)))
    rows = [_row(plant, arguments.time_zone or UTC) for plant in plants]
    say(*table_lines(Table(_HEADERS, "<><>>><", rows)) or ["No plant is tracked."])
    return SUCCESS


def _row(plant: TrackedPlant, zone: tzinfo) -> list[str]:
    summary = plant.summary
    return [
        plant.plant_id,
        str(plant.revision),
        status_name(summary),
        fixed(summary.objective) if summary.HasField("objective") else "",
        str(plant.unmet_order_count),
        str(plant.pending_event_count),
        f"{plant.update_time.ToDatetime(zone):%Y-%m-%d %H:%M %Z}" if plant.revision else "",
    ]
