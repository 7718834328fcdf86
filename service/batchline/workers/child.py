"""The life of a worker process: take an assignment, run it, reply, and again."""

import faulthandler
import os
import pickle
import pkgutil
import queue
import resource
import signal
import socket
import sys
import threading
import traceback
from typing import NoReturn

from google.protobuf import symbol_database
from google.protobuf.message import Message

from batchline.plant.faults import InvalidInputError
from batchline.solver.budget import Budget
from batchline.solver.loading import CompileError, Stage, watch
from batchline.workers import protocol

_MOST_JOBS = 500
_MOST_GROWTH_BYTES = 128 * 2**20
_OWN_THREADS = 2


def work(channel_fd: int, output_fd: int) -> NoReturn:
    """Turn a fresh fork into a worker."""
    os.setpgid(0, 0)  # One signal to the group then reaches whatever a solver starts.
    try:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(output_fd, stream.fileno())
        faulthandler.enable()
        _Child(socket.socket(fileno=channel_fd)).serve()
    finally:
        _die()


class _Child:
    def __init__(self, channel: socket.socket) -> None:
        self._channel = channel
        self._sending = threading.Lock()
        self._assignments: queue.SimpleQueue[protocol.Assignment] = queue.SimpleQueue()
        self._jobs_run = 0
        self._expected_bytes = _peak_bytes()
        self._bytes_before_loading = 0
        # The service learns of a crash when the channel closes, so no descendant may hold it.
        channel.set_inheritable(False)
        os.register_at_fork(after_in_child=self._leave_channel)
        watch(self._note_stage)

    def serve(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        self._channel.sendall(protocol.NUMBER.pack(os.getpid()))
        while True:
            self._send(self._run(self._assignments.get()))

    def _listen(self) -> None:
        """Also listens during a solve: the channel closes however the service ends."""
        try:
            stream = self._channel.makefile("rb")
            while header := stream.read(protocol.NUMBER.size):
                (length,) = protocol.NUMBER.unpack(header)
                self._assignments.put(pickle.loads(stream.read(length)))
        finally:
            _die()

    def _leave_channel(self) -> None:
        if self._channel.fileno() >= 0:
            os.close(self._channel.detach())

    def _run(self, assignment: protocol.Assignment) -> protocol.Reply:
        budget = Budget(assignment.seconds, assignment.threads)
        self._jobs_run += 1
        try:
            function = pkgutil.resolve_name(assignment.function)
            request_type = symbol_database.Default().GetSymbol(assignment.request_type)
            response = function(request_type.FromString(assignment.request), budget, self._publish)
            return protocol.Finished(response.SerializeToString(), self._is_reusable())
        except InvalidInputError as error:
            return protocol.Refused(error.faults, self._is_reusable())
        except CompileError as error:
            return protocol.Failed(str(error), error.details)
        except Exception as error:
            reason = f"the solve failed with {type(error).__name__}"
            return protocol.Failed(reason, traceback.format_exc())

    def _publish(self, response: Message) -> None:
        self._send(protocol.Progress(response.SerializeToString()))

    def _note_stage(self, stage: Stage) -> None:
        if stage is Stage.LOADING:
            self._bytes_before_loading = _peak_bytes()
        elif stage is Stage.ENDED:  # A new worker would only grow by as much again.
            self._expected_bytes += _peak_bytes() - self._bytes_before_loading
        self._send(stage)

    def _send(self, reply: protocol.Reply) -> None:
        with self._sending:
            self._channel.sendall(protocol.frame(reply))

    def _is_reusable(self) -> bool:
        """Solvers hold on to memory, and a search that lost a race may still be running."""
        return (
            self._jobs_run < _MOST_JOBS
            and _peak_bytes() - self._expected_bytes < _MOST_GROWTH_BYTES
            and threading.active_count() <= _OWN_THREADS
        )


def _peak_bytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def _die() -> NoReturn:
    os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)
