"""Runs a solve here or on a server, and keeps the best so far if it is cut short."""

import asyncio
from argparse import Namespace
from collections.abc import Awaitable, Callable
from functools import partial

from batchline.cli.cases import GivenCase
from batchline.cli.exits import CommandError
from batchline.cli.messages import OnProgress, Request, Response
from batchline.cli.output import check_writable
from batchline.cli.progress import Progress
from batchline.cli.server import server_from
from batchline.cli.terminal import complain
from batchline.v1.common_pb2 import SOLVE_STATUS_OPTIMAL
from batchline.v1.policy_pb2 import EvaluatePolicyResponse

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
        response = _noting(progress.best, "the solve was interrupted")
    except CommandError:
        if progress.best is not None:
            given.outcome(_noting(progress.best, "the solve failed after this result")).deliver(out)
        raise
    return given.outcome(response).deliver(out)


def solve(given: GivenCase, progress: Progress) -> Response:
    solver = _solver(given.arguments, progress)
    with given.placing_faults():
        return asyncio.run(progress.follow(solver(given.request, progress.record)))


def _solver(arguments: Namespace, progress: Progress) -> Solver:
    """Imports only the side that is used; each takes a noticeable time to load."""
    if arguments.server:
        from batchline.cli.remote import solve_remotely

        return partial(solve_remotely, server_from(arguments))
    from batchline.cli.local import solve_locally

    return partial(solve_locally, on_compile=progress.say_compiling)


def _noting(response: Response, note: str) -> Response:
    parts = response.results if isinstance(response, EvaluatePolicyResponse) else [response]
    for part in parts:
        if part.summary.status != SOLVE_STATUS_OPTIMAL:
            part.summary.notes.append(note)
    return response
