"""What a plan decides. Everything else about it is computed from these."""

from collections.abc import Mapping
from dataclasses import dataclass, field

SMALLEST_RUN = 1e-3
"""No run is planned smaller, so that each can be ordered and scheduled."""


@dataclass(frozen=True)
class Run:
    task: str
    unit: str
    quantity: float


Block = tuple[Run, ...]
"""The work between two cleans. The runs of one line are in running order."""


@dataclass(frozen=True)
class PeriodPlan:
    blocks: tuple[Block, ...] = ()
    overtime_shifts: int = 0
    purchases: Mapping[str, float] = field(default_factory=dict)
    sales: Mapping[str, float] = field(default_factory=dict)
    backlog: Mapping[str, float] = field(default_factory=dict)
    """Demand that is still open at the period's end, to be delivered later."""


Plan = tuple[PeriodPlan, ...]
