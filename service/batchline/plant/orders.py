"""What leaves the plant, and what comes to it."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Order:
    id: str
    material: str
    quantity: float
    due_h: float = inf
    weight: float = 1.0
    """Multiplies its lateness."""
    priority: float = inf
    """1 is first."""
    earliest_h: float = -inf
    """No run that serves it starts sooner."""
    tolerance: float | None = None
    """The share of it that may be missing; None leaves that to the problem."""
    excused: float = 0.0
    """What its tolerance has already taken off `quantity`."""

    @property
    def ordered(self) -> float:
        return self.quantity + self.excused


@dataclass(frozen=True)
class Receipt:
    id: str
    material: str
    quantity: float
    at_h: float = 0.0
    expires_h: float = inf
