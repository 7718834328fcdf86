"""Runs a request to its end for a caller that blocks, in a script or a notebook.

The work is done on an event loop in a thread of its own, since a notebook's thread has one running
already. Its workers stay warm between calls, and end with the process.
"""

import asyncio
import atexit
import os
import threading
from functools import cache

from batchline.casework.local import explaining_crashes, needs_workers, solve_in
from batchline.casework.messages import Request, Response
from batchline.casework.remote import solve_remotely
from batchline.casework.server import Server
from batchline.casework.system import require_workers
from batchline.workers.checking import CheckingPool
from batchline.workers.pool import WorkerPool

_MOST_WAITING = 100_000
_STOP_SECONDS = 5.0


class _Runner:
    def __init__(self) -> None:
        self._process = os.getpid()
        self._loop = asyncio.new_event_loop()
        self._starting = asyncio.Lock()
        self._pool: WorkerPool | None = None
        threading.Thread(target=self._loop.run_forever, name="batchline", daemon=True).start()
        atexit.register(self._close)

    def run(self, request: Request, server: Server | None) -> Response:
        solving = asyncio.run_coroutine_threadsafe(self._solve(request, server), self._loop)
        try:
            return solving.result()
        finally:
            solving.cancel()  # After an interrupt, this ends the solve.

    async def _solve(self, request: Request, server: Server | None) -> Response:
        if server:
            return await solve_remotely(server, request, lambda _: None)
        with explaining_crashes():
            pool = await self._workers() if needs_workers(request) else CheckingPool()
            return await solve_in(pool, request, lambda _: None)

    async def _workers(self) -> WorkerPool:
        require_workers("solving here", "give server=")
        async with self._starting:
            if self._pool is None:
                self._pool = await WorkerPool(queue_limit=_MOST_WAITING).__aenter__()
            return self._pool

    def _close(self) -> None:
        if self._pool and os.getpid() == self._process:
            stopping = asyncio.run_coroutine_threadsafe(self._pool.__aexit__(), self._loop)
            stopping.result(_STOP_SECONDS)


@cache
def _runner_of(_process: int) -> _Runner:
    """A forked process needs its own, since threads do not come with it."""
    return _Runner()


def run(request: Request, server: Server | None) -> Response:
    """Raises InvalidInputError or SolveError."""
    return _runner_of(os.getpid()).run(request, server)
