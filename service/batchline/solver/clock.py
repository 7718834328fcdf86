"""The clock that budgets read: real time, or under a work limit the work done so far."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from math import inf
from time import monotonic

_OUT_OF_TIME = 1e6


class Stopwatch:
    """Counts real seconds, except while anyone has it stopped."""

    def __init__(self, start: float = 0.0) -> None:
        self._lock = threading.Lock()
        self._stops = 0
        # One value, so that reading takes no lock: when it showed zero, and what it is stopped at.
        self._state: tuple[float, float | None] = monotonic() - start, None

    def read(self) -> float:
        zero, stopped_at = self._state
        return monotonic() - zero if stopped_at is None else stopped_at

    @property
    def is_stopped(self) -> bool:
        return self._stops > 0

    @contextmanager
    def stopped(self) -> Iterator[None]:
        self._add_stops(1)
        try:
            yield
        finally:
            self._add_stops(-1)

    def _add_stops(self, change: int) -> None:
        with self._lock:
            self._stops += change
            reading = self.read()
            self._state = monotonic() - reading, reading if self._stops else None


@dataclass
class _Meter:
    deadline: float
    work: float = 0.0


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)
_real = Stopwatch(start=monotonic())


def now() -> float:
    meter, real = _meter.get(), _real.read()
    if meter is None:
        return real
    return meter.work if real < meter.deadline else _OUT_OF_TIME + real


def stopped() -> AbstractContextManager[None]:
    """Within this, real time passes for no budget of the process, on any thread."""
    return _real.stopped()


def is_stopped() -> bool:
    return _real.is_stopped


def counts_work() -> bool:
    """Whether nothing may depend on real time, so that a seed repeats exactly."""
    return _meter.get() is not None


def real_seconds_left() -> float:
    """Before a work limit is cut short."""
    meter = _meter.get()
    return max(0.0, meter.deadline - _real.read()) if meter else inf


def charge(work: float) -> None:
    """Count work, in units that take a core about a second. Real time passes by itself."""
    if meter := _meter.get():
        meter.work += work


@contextmanager
def counting_work(cut_short_after: float) -> Iterator[None]:
    """Within this, and on this thread alone, only `charge` moves the clock.

    After so many real seconds it leaps ahead, so that every budget is spent.
    """
    token = _meter.set(_Meter(_real.read() + cut_short_after))
    try:
        yield
    finally:
        _meter.reset(token)
