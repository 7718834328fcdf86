"""`batchline show`."""

import asyncio
from argparse import Namespace
from datetime import UTC

from batchline.cli.output import Outcome, check_writable
from batchline.cli.server import server_from
from batchline.cli.tracking import current_revision, revision_title


def run(arguments: Namespace) -> int:
    check_writable(arguments.out)
    current = asyncio.run(current_revision(server_from(arguments), arguments.plant))
    outcome = Outcome(current, current, revision_title(current), arguments.time_zone or UTC)
    return outcome.deliver(arguments.out)
