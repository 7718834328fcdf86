"""The clock that budgets read: real time, or under a work limit the work done so far."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import monotonic

_OUT_OF_TIME = 1e6


@dataclass
class _Meter:
    deadline: float
    work: float = 0.0


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)


def now() -> float:
    meter = _meter.get()
    if meter is None:
        return monotonic()
    return meter.work if monotonic() < meter.deadline else _OUT_OF_TIME + monotonic()


def counts_work() -> bool:
    """Whether nothing may depend on real time, so that a seed repeats exactly."""
    return _meter.get() is not None


def charge(work: float) -> None:
    """Count work, in units that take a core about a second. Real time passes by itself."""
    if meter := _meter.get():
        meter.work += work


@contextmanager
def counting_work(cut_short_after: float) -> Iterator[None]:
    """Within this, and on this thread alone, only `charge` moves the clock.

    After so many real seconds it leaps ahead, so that every budget is spent.
    """
    token = _meter.set(_Meter(monotonic() + cut_short_after))
    try:
        yield
    finally:
        _meter.reset(token)
