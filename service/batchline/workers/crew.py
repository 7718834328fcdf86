"""Starts worker processes, lends them out and replaces those that are spent."""

import asyncio
import os
import socket
import subprocess
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from batchline.telemetry import metrics
from batchline.workers.errors import PoolStoppedError, WorkerCrashedError
from batchline.workers.worker import Worker


class _Template:
    """The process that forks workers. Its own session keeps the terminal's Ctrl-C from them."""

    def __init__(self) -> None:
        self._control, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "batchline.workers.template", str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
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

    async def fork(self) -> Worker:
        (channel, their_channel), (output, their_output) = socket.socketpair(), socket.socketpair()
        with their_channel, their_output:
            socket.send_fds(self._control, [b"w"], [their_channel.fileno(), their_output.fileno()])
        return await Worker.connect(channel, output)

    def close(self) -> None:
        self._control.close()
        self._process.kill()
        self._process.wait()


class Crew:
    """The pool's lanes bound how many workers are on loan, and so how many exist."""

    def __init__(self) -> None:
        self._template: _Template | None = None
        self._idle: list[Worker] = []
        self._lent: set[Worker] = set()

    async def start(self) -> None:
        """Returns once the solvers are loaded."""
        self._template = _Template()
        try:
            self._idle.append(await self._new_worker())
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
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

    async def _new_worker(self, retry: bool = True) -> Worker:
        template = self._template
        if template is None:
            raise PoolStoppedError("the worker pool is not running")
        try:
            worker = await template.fork()
        except (OSError, asyncio.IncompleteReadError) as error:
            if not retry:
                raise WorkerCrashedError("no worker process could be started") from error
            if template is self._template:
                template.close()
                self._template = _Template()
            return await self._new_worker(retry=False)
        metrics.WORKERS_STARTED.inc()
        return worker
