"""`batchline unpin`."""

import asyncio
from argparse import Namespace

from batchline.cli import tracking
from batchline.cli.output import check_writable
from batchline.cli.server import server_from
from batchline.v1.tracking_pb2 import (
    UnpinWorkRequest,
)


def run(arguments: Namespace) -> int:
    check_writable(arguments.out)
    request = UnpinWorkRequest(plant_id=arguments.plant, activity_id=arguments.activity)
    with tracking.naming_arguments():
        current = asyncio.run(tracking.unpin(server_from(arguments), request))
    return tracking.deliver_revision(current, arguments)
