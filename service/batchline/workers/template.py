"""The process that loads the solvers once and forks a worker whenever it is asked to.

It starts from a fresh interpreter, because a process that has used gRPC must never fork. Unlike
multiprocessing's fork server, it does not run the caller's main module again.
"""

import gc
import importlib
import os
import pkgutil
import signal
import socket
import sys
from contextlib import suppress

import batchline.jobs
from batchline.solver.loading import CompileError, watch
from batchline.solver.native.compiled import compiled_search
from batchline.workers import protocol
from batchline.workers.child import work

_PARENT_CHECK_SECONDS = 0.5


def _load_jobs() -> None:
    for module in pkgutil.iter_modules(batchline.jobs.__path__, "batchline.jobs."):
        # A job that cannot be loaded fails again, with its traceback, in the request that needs it.
        with suppress(Exception):
            importlib.import_module(module.name)


def _load_search(news: socket.socket) -> None:
    """A timer notices if the service is killed meanwhile: a process that forks has no threads."""
    parent = os.getppid()
    signal.signal(signal.SIGALRM, lambda *_: os.getppid() == parent or os._exit(1))
    signal.setitimer(signal.ITIMER_REAL, _PARENT_CHECK_SECONDS, _PARENT_CHECK_SECONDS)
    watch(lambda stage: news.sendall(protocol.frame(stage)))
    try:
        compiled_search()
    except CompileError as error:
        news.sendall(protocol.frame(protocol.Failed(str(error), error.details)))
        sys.exit(1)
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)


def _fork_on_request(control: socket.socket) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # Leaves no zombies.
    while descriptors := socket.recv_fds(control, 1, 2)[1]:
        if os.fork() == 0:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            control.close()
            work(*descriptors)
        for descriptor in descriptors:
            os.close(descriptor)


if __name__ == "__main__":
    control, *news = (socket.socket(fileno=int(argument)) for argument in sys.argv[1:])
    if news:
        with news[0]:
            _load_search(news[0])
    _load_jobs()
    gc.set_threshold(20_000)  # A large plant's solve would spend a sixth of its time collecting.
    gc.freeze()  # Collections would otherwise copy every shared page into every worker.
    _fork_on_request(control)
