"""The entry point. A command's code is imported only when it runs, so that `--help` is quick."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from batchline.casework.errors import SolveError
from batchline.casework.system import require_workers
from batchline.cli.exits import BAD_INPUT, FAILURE, INTERRUPTED, CommandError
from batchline.cli.parser import build_parser
from batchline.plant.faults import InvalidInputError


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(argv)
    try:
        if arguments.command in ("serve", "demo", "compile"):
            require_workers(f"`batchline {arguments.command}`")
        code: int = import_module(f"batchline.cli.commands.{arguments.command}").run(arguments)
        sys.stdout.flush()
    except InvalidInputError as error:
        _complain(*map(str, error.faults))
        return BAD_INPUT
    except (CommandError, SolveError) as error:
        _complain(str(error))
        return FAILURE
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has gone, as `head` does. This keeps Python's last flush from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILURE
    return code


def _complain(*messages: str) -> None:
    from batchline.cli.terminal import complain

    for message in messages:
        complain(f"error: {message}")
