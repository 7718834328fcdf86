"""The service's handle on one worker process."""

import asyncio
import os
import signal
import socket
from collections.abc import Callable
from contextlib import suppress

from batchline.plant.faults import InvalidInputError
from batchline.solver.clock import Stopwatch
from batchline.solver.loading import Stage
from batchline.workers import protocol
from batchline.workers.errors import OutOfMemoryError, WorkerCrashedError
from batchline.workers.memory import own_bytes

_OUTPUT_KEPT_BYTES = 4096
_LOW_PRIORITY_STEPS = 5


class _Output(asyncio.Protocol):
    """Keeps the end of what a worker prints, to explain a crash, and drops the rest."""

    tail = b""
    transport: asyncio.BaseTransport

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = transport

    def data_received(self, data: bytes) -> None:
        self.tail = (self.tail + data)[-_OUTPUT_KEPT_BYTES:]


class Worker:
    def __init__(
        self, pid: int, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, output: _Output
    ) -> None:
        self.alive = True
        self.reusable = True
        self._pid = pid
        self._writer = writer
        self._output = output
        self.stopwatch = Stopwatch()
        self._began = 0.0
        self._gave_way = False
        self._memory_reason = ""
        self._replies: asyncio.Queue[protocol.Reply] = asyncio.Queue()
        self._listening = asyncio.create_task(self._listen(reader))

    @classmethod
    async def connect(cls, channel: socket.socket, output: socket.socket) -> "Worker":
        """Take over both sockets, and wait for the process at their other ends to be ready."""
        loop = asyncio.get_running_loop()
        reader, writer = await asyncio.open_unix_connection(sock=channel)
        try:
            _, printed = await loop.create_unix_connection(_Output, sock=output)
            (pid,) = protocol.NUMBER.unpack(await reader.readexactly(protocol.NUMBER.size))
        except BaseException:
            writer.close()
            raise
        return cls(pid, reader, writer, printed)

    @property
    def busy_seconds(self) -> float:
        return self.stopwatch.read() - self._began

    async def run(
        self,
        assignment: protocol.Assignment,
        on_progress: Callable[[bytes], None],
        on_stage: Callable[[Stage], None] = lambda _: None,
    ) -> bytes:
        self._began, self.reusable = self.stopwatch.read(), False
        self._writer.write(protocol.frame(assignment))
        while isinstance(reply := await self._replies.get(), protocol.Progress | Stage):
            if isinstance(reply, Stage):
                on_stage(reply)
            else:
                on_progress(reply.response)
        if isinstance(reply, protocol.Failed) and self._memory_reason:
            raise OutOfMemoryError(self._memory_reason)
        if isinstance(reply, protocol.Failed):
            raise WorkerCrashedError(reply.reason, reply.details)
        self.reusable = reply.reusable and not self._gave_way
        if isinstance(reply, protocol.Refused):
            raise InvalidInputError(reply.faults)
        return reply.response

    def give_way(self) -> None:
        """Lower the CPU priority. Raising it takes privileges, so this job is the worker's last."""
        if self.alive and not self._gave_way:
            self._gave_way, self.reusable = True, False
            with suppress(OSError):
                niceness = os.getpriority(os.PRIO_PROCESS, 0) + _LOW_PRIORITY_STEPS
                os.setpriority(os.PRIO_PGRP, self._pid, niceness)

    @property
    def memory_bytes(self) -> int:
        return own_bytes(self._pid) if self.alive else 0

    def kill_for_memory(self, allowed_bytes: float) -> None:
        self._memory_reason = f"it needed more than the workers' {allowed_bytes / 2**20:,.0f} MiB"
        self.kill()

    def kill(self) -> None:
        """End the process at once, with its threads and its children."""
        if self.alive:
            self.alive = False
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._pid, signal.SIGKILL)
            self._writer.transport.abort()
            self._output.transport.close()

    async def _listen(self, reader: asyncio.StreamReader) -> None:
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                self._replies.put_nowait(await protocol.receive(reader))
        self.kill()
        reason = "the worker process died; it may have run out of memory"
        self._replies.put_nowait(
            protocol.Failed(reason, self._output.tail.decode(errors="replace"))
        )
