"""`batchline serve`."""

from argparse import Namespace

from batchline.cli.exits import SUCCESS, CommandError
from batchline.server.run import serve
from batchline.server.settings import settings_from
from batchline.workers.errors import WorkerCrashedError


def run(arguments: Namespace) -> int:
    try:
        serve(settings_from(arguments))
    except WorkerCrashedError as error:
        raise CommandError(str(error)) from None
    return SUCCESS
