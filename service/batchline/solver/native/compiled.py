"""Loads the compiled search when it is first needed, with the clock stopped."""

import threading
from collections.abc import Callable

from batchline.solver.loading import loading

ENTRY = "batchline.kernels:enter"

_lock = threading.Lock()
_search: Callable[[int, int], bool] | None = None


def compiled_search() -> Callable[[int, int], bool]:
    """Takes a shop's address and a command, and releases the GIL. Raises CompileError."""
    global _search
    with _lock:
        if _search is None:
            with loading():
                # Imported here, so that a solve with no search does not wait for LLVM.
                from batchline.solver.native.build import machine_code
                from batchline.solver.native.linker import link

                _search = link(machine_code(ENTRY))
        return _search
