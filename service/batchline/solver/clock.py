"""The clock that budgets read: real time, or under a work limit the work done so far."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import monotonic


@dataclass
class _Meter:
    work: float = 0.0


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)


def now() -> float:
    meter = _meter.get()
    return monotonic() if meter is None else meter.work


def counts_work() -> bool:
    """Whether nothing may depend on real time, so that a seed repeats exactly."""
    return _meter.get() is not None


def charge(work: float) -> None:
    """Count work, in units that take a core about a second. Real time passes by itself."""
    if meter := _meter.get():
        meter.work += work


@contextmanager
def counting_work() -> Iterator[None]:
    """Within this, and on this thread alone, only `charge` moves the clock."""
    token = _meter.set(_Meter())
    try:
        yield
    finally:
        _meter.reset(token)
