"""Starts worker processes, lends them out and replaces those that are spent."""

import asyncio
import os
import socket
import subprocess
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing, suppress
from functools import partial
from math import inf

from batchline.solver.loading import Stage
from batchline.telemetry import metrics
from batchline.workers import protocol
from batchline.workers.errors import PoolStoppedError, WorkerCrashedError
from batchline.workers.pause import Pause
from batchline.workers.worker import Worker

_MEMORY_CHECK_SECONDS = 0.05


class _Template:
    """The process that forks workers. Its own session keeps the terminal's Ctrl-C from them."""

    def __init__(self, preload: bool, on_compile: Callable[[str], None]) -> None:
        (self._control, theirs), (news, their_news) = socket.socketpair(), socket.socketpair()
        descriptors = [theirs.fileno(), their_news.fileno()] if preload else [theirs.fileno()]
        with theirs, their_news:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "batchline.workers.template", *map(str, descriptors)],
                pass_fds=descriptors,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
                env={
                    "OPENBLAS_NUM_THREADS": "1",
                    **os.environ,
                    "PYTHONPATH": os.pathsep.join(sys.path),
                },
            )
        self._loading = asyncio.create_task(_follow_loading(news, on_compile))

    async def fork(self) -> Worker:
        if failure := await asyncio.shield(self._loading):
            raise WorkerCrashedError(failure.reason, failure.details)
        (channel, their_channel), (output, their_output) = socket.socketpair(), socket.socketpair()
        with their_channel, their_output:
            socket.send_fds(self._control, [b"w"], [their_channel.fileno(), their_output.fileno()])
        return await Worker.connect(channel, output)

    def close(self) -> None:
        self._control.close()
        self._process.kill()
        self._process.wait()


async def _follow_loading(
    news: socket.socket, on_compile: Callable[[str], None]
) -> protocol.Failed | None:
    """Until the template has no more to tell."""
    reader, writer = await asyncio.open_unix_connection(sock=news)
    ended = suppress(asyncio.IncompleteReadError, ConnectionError)
    with closing(writer), Pause(on_compile) as pause, ended:
        while isinstance(reply := await protocol.receive(reader), Stage):
            pause.follow(reply)
        if isinstance(reply, protocol.Failed):
            return reply
    return None


class Crew:
    """The pool's lanes bound how many workers are on loan, and so how many exist."""

    def __init__(
        self, preload: bool, on_compile: Callable[[str], None], memory_bytes: float
    ) -> None:
        self._memory_bytes = memory_bytes
        self._guarding: asyncio.Task[None] | None = None
        self._new_template = partial(_Template, preload, on_compile)
        self._template: _Template | None = None
        self._idle: list[Worker] = []
        self._lent: set[Worker] = set()

    async def start(self) -> None:
        """Returns once the solvers are loaded."""
        self._template = self._new_template()
        try:
            self._idle.append(await self._new_worker())
        except BaseException:
            self.stop()
            raise
        if self._memory_bytes < inf:
            self._guarding = asyncio.create_task(self._guard_memory())

    def stop(self) -> None:
        if self._guarding:
            self._guarding.cancel()
        for worker in (*self._idle, *self._lent):
            worker.kill()
        if self._template:
            self._template.close()
            self._template = None

    @asynccontextmanager
    async def lend(self) -> AsyncIterator[Worker]:
        """A worker that comes back in the middle of a job is killed."""
        self._idle = [worker for worker in self._idle if worker.alive]
        worker = self._idle.pop() if self._idle else await self._new_worker()
        self._lent.add(worker)
        try:
            yield worker
        finally:
            self._lent.remove(worker)
            if worker.reusable and self._template:
                self._idle.append(worker)
            else:
                worker.kill()

    async def _guard_memory(self) -> None:
        """Idle workers go first, and then the largest. The system would kill a whole container."""
        while True:
            await asyncio.sleep(_MEMORY_CHECK_SECONDS)
            sizes = {worker: worker.memory_bytes for worker in (*self._idle, *self._lent)}
            while self._lent and sum(sizes.values()) > self._memory_bytes:
                largest = max(sizes, key=lambda worker: (worker in self._idle, sizes[worker]))
                largest.kill_for_memory(self._memory_bytes)
                del sizes[largest]

    async def _new_worker(self, retry: bool = True) -> Worker:
        template = self._template
        if template is None:
            raise PoolStoppedError("the worker pool is not running")
        try:
            worker = await template.fork()
        except (OSError, asyncio.IncompleteReadError, WorkerCrashedError) as error:
            if not retry and isinstance(error, WorkerCrashedError):
                raise
            if not retry:
                raise WorkerCrashedError("no worker process could be started") from error
            if template is self._template:
                template.close()
                self._template = self._new_template()
            return await self._new_worker(retry=False)
        metrics.WORKERS_STARTED.inc()
        return worker
