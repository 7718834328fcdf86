"""What one solve may spend, and the options it was given."""

import os
from dataclasses import dataclass, field, replace

from batchline.solver.clock import now

AUTO = "auto"


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class Options:
    formulation: str = AUTO
    target_gap: float = 0.0
    seed: int = 0
    grid_step_h: float | None = None
    event_points: int | None = None
    work_limit: float | None = None
    """In place of the time limit. A unit of work takes a core about a second."""
    stall_seconds: float = float("inf")
    """How long a search may go without a better schedule."""


@dataclass(frozen=True)
class Budget:
    seconds: float
    threads: int = field(default_factory=usable_cores)
    started: float = field(default_factory=now)

    @property
    def elapsed(self) -> float:
        return now() - self.started

    @property
    def remaining(self) -> float:
        return max(0.0, self.seconds - self.elapsed)

    @property
    def spent(self) -> bool:
        return self.remaining <= 0.0

    def share(self, fraction: float = 1.0, at_most: float = float("inf")) -> "Budget":
        """A budget for one phase, out of the time that is left."""
        return replace(self, seconds=min(self.remaining * fraction, at_most), started=now())
