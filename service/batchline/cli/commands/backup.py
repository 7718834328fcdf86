"""`batchline backup`."""

import asyncio
from argparse import Namespace

from batchline.cli import tracking
from batchline.cli.exits import SUCCESS
from batchline.cli.files import replace_safely
from batchline.cli.server import server_from
from batchline.cli.terminal import say
from batchline.reports.wording import counted
from batchline.v1.tracking_pb2 import (
    Backup,
)


def run(arguments: Namespace) -> int:
    plants = asyncio.run(tracking.back_up(server_from(arguments)))
    backup = Backup(plants=plants)
    backup.create_time.GetCurrentTime()
    replace_safely(arguments.file, backup)
    say(f"Wrote {counted(len(plants), 'plant')} to {arguments.file}.")
    return SUCCESS
