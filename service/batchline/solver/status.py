"""How a solve ended, in the same terms for schedules and plans."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

_PROOF_RATIO = 1e-6
_PROOF_DISTANCE = 1e-4
UNMET_TOLERANCE = 1e-3


class Status(Enum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    NO_SOLUTION = "no_solution"


@dataclass(frozen=True)
class Summary:
    status: Status
    formulation: str
    seconds: float
    objective: float | None = None
    bound: float | None = None
    notes: tuple[str, ...] = ()
    shortfall_bound: float | None = None
    lateness_bound_h: float | None = None
    """In weighted hours, among the results that are no more short."""
    unmet_gap: float = 0.0
    """The wider of the gaps of shortfall and lateness."""

    @property
    def gap(self) -> float | None:
        """The widest of any measure, so that a poor result never looks nearly optimal."""
        if self.objective is None or self.bound is None:
            return 1.0 if self.unmet_gap else None
        return max(self.unmet_gap, relative_gap(self.objective, self.bound))


def indistinguishable(first: float, second: float) -> bool:
    """Whether two objective values differ by no more than solvers' rounding."""
    return abs(first - second) <= max(_PROOF_DISTANCE, _PROOF_RATIO * abs(first))


def compare_unmet(first: Sequence[float], second: Sequence[float]) -> int:
    """Negative if the first leaves less unmet. The measures count in order, shortfall first."""
    for mine, theirs in zip(first, second, strict=True):
        if abs(mine - theirs) > UNMET_TOLERANCE:
            return -1 if mine < theirs else 1
    return 0


def relative_gap(objective: float, bound: float) -> float:
    if indistinguishable(objective, bound):
        return 0.0
    return abs(objective - bound) / (abs(objective) or abs(bound))
