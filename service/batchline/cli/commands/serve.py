"""`batchline serve`."""

from argparse import Namespace

from batchline.cli.exits import SUCCESS
from batchline.server.run import serve
from batchline.server.settings import settings_from


def run(arguments: Namespace) -> int:
    serve(settings_from(arguments))
    return SUCCESS
