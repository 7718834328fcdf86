"""`batchline untrack`."""

import asyncio
from argparse import Namespace

from batchline.cli.exits import SUCCESS
from batchline.cli.server import server_from
from batchline.cli.terminal import say
from batchline.cli.tracking import untrack


def run(arguments: Namespace) -> int:
    asyncio.run(untrack(server_from(arguments), arguments.plant))
    say(f"{arguments.plant} is no longer tracked.")
    return SUCCESS
