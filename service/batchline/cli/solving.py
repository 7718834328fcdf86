"""Runs a solve here or on a server, and keeps the best so far if it is cut short."""

import asyncio
from argparse import Namespace
from collections.abc import Awaitable, Callable
from functools import partial

from batchline.casework.errors import SolveError
from batchline.casework.messages import OnProgress, Request, Response
from batchline.casework.progress import noting
from batchline.cli.cases import GivenCase
from batchline.cli.exits import CommandError
from batchline.cli.output import check_writable, deliver
from batchline.cli.progress import Progress
from batchline.cli.server import server_from
from batchline.cli.terminal import complain

Solver = Callable[[Request, OnProgress], Awaitable[Response]]


def solve_and_deliver(given: GivenCase) -> int:
    out, progress = given.arguments.out, Progress()
    check_writable(out)
    try:
        response = solve(given, progress)
    except KeyboardInterrupt:
        if progress.best is None:
            raise CommandError("interrupted before any result was found") from None
        complain("Interrupted: this is the best result so far.")
        response = noting(progress.best, "the solve was interrupted")
    except SolveError:
        if progress.best is not None:
            deliver(given.outcome(noting(progress.best, "the solve failed after this result")), out)
        raise
    return deliver(given.outcome(response), out)


def solve(given: GivenCase, progress: Progress) -> Response:
    solver = _solver(given.arguments, progress)
    with given.placing_faults():
        return asyncio.run(progress.follow(solver(given.request, progress.record)))


def _solver(arguments: Namespace, progress: Progress) -> Solver:
    """Imports only the side that is used; each takes a noticeable time to load."""
    if arguments.server:
        from batchline.casework.remote import solve_remotely

        return partial(solve_remotely, server_from(arguments))
    from batchline.casework.local import solve_locally

    return partial(solve_locally, on_compile=progress.say_compiling)
