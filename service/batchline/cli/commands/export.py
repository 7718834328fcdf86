"""`batchline export`."""

import asyncio
from argparse import Namespace

from batchline.cli import tracking
from batchline.cli.exits import SUCCESS
from batchline.cli.files import deliver_request
from batchline.cli.server import server_from


def run(arguments: Namespace) -> int:
    request = asyncio.run(tracking.export(server_from(arguments), arguments.plant))
    deliver_request(request, arguments.out)
    return SUCCESS
