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
from batchline.workers.child import work


def _load_jobs() -> None:
    for module in pkgutil.iter_modules(batchline.jobs.__path__, "batchline.jobs."):
        # A job that cannot be loaded fails again, with its traceback, in the request that needs it.
        with suppress(Exception):
            importlib.import_module(module.name)
    gc.freeze()  # Collections would otherwise copy every shared page into every worker.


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
    _load_jobs()
    _fork_on_request(socket.socket(fileno=int(sys.argv[1])))
