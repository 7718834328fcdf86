"""Reports progress beside a search, without slowing it down."""

import threading
from collections.abc import Callable
from time import monotonic
from types import TracebackType

_QUIET_SECONDS = 0.1
_QUIET_PER_REPORT_SECOND = 10


class Throttle:
    """Calls `report` from its own thread soon after `changed`, folding bursts into one call."""

    def __init__(self, report: Callable[[], None]) -> None:
        self._report = report
        self._changed = threading.Event()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def changed(self) -> None:
        self._changed.set()

    def __enter__(self) -> "Throttle":
        self._thread.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self._closed.set()
        self._changed.set()
        self._thread.join()

    def _run(self) -> None:
        quiet_seconds = _QUIET_SECONDS
        while not self._closed.wait(quiet_seconds):
            self._changed.wait()
            self._changed.clear()
            if self._closed.is_set():
                return
            began = monotonic()
            self._report()
            quiet_seconds = max(_QUIET_SECONDS, (monotonic() - began) * _QUIET_PER_REPORT_SECOND)
