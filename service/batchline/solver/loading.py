"""Loading compiled code stops the clock, and tells whoever is waiting for the solve."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum, auto

from batchline.solver.clock import stopped


class CompileError(Exception):
    def __init__(self, reason: str, details: str = "") -> None:
        super().__init__(reason)
        self.details = details
        if details:
            self.add_note(details)


class Stage(Enum):
    LOADING = auto()
    COMPILING = auto()
    """Here, or in another process that this one waits for."""
    COMPILING_IN_MEMORY = auto()
    ENDED = auto()


_COMPILING = "Compiling the search takes about 40 s, which no time limit counts."
NOTICES = {
    Stage.COMPILING: f"{_COMPILING} This happens only once.",
    Stage.COMPILING_IN_MEMORY: f"{_COMPILING} No folder can keep it: "
    "set BATCHLINE_CACHE_DIR to a writable one, so that this happens only once.",
}


def log_notice(notice: str) -> None:
    logging.getLogger("batchline").warning(notice)


_watcher: Callable[[Stage], None] | None = None


def watch(watcher: Callable[[Stage], None] | None) -> None:
    """Send this process's stages there. With no watcher, notices go to the log."""
    global _watcher
    _watcher = watcher


def announce(stage: Stage) -> None:
    if _watcher:
        _watcher(stage)
    elif stage in NOTICES:
        log_notice(NOTICES[stage])


@contextmanager
def loading() -> Iterator[None]:
    with stopped():
        announce(Stage.LOADING)
        try:
            yield
        finally:
            announce(Stage.ENDED)
