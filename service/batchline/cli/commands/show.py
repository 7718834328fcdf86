"""`batchline show`."""

import asyncio
from argparse import Namespace

from batchline.cli import tracking
from batchline.cli.output import check_writable
from batchline.cli.server import server_from


def run(arguments: Namespace) -> int:
    check_writable(arguments.out)
    server = server_from(arguments)
    revision = asyncio.run(tracking.fetch_revision(server, arguments.plant, arguments.revision))
    return tracking.deliver_revision(revision, arguments)
