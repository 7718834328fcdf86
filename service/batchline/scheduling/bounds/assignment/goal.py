"""What one model is asked: orders are soft, so the three aims are settled one after another."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from math import inf

from batchline.scheduling.bounds.assignment.hall import Hall
from batchline.verifier.appraisal import Appraisal

_SERVICE_RESOLUTION = 2e-4


class Aim(Enum):
    SHORTFALL = auto()
    LATENESS = auto()
    OBJECTIVE = auto()

    def of(self, hall: Hall, appraisal: Appraisal | None) -> float:
        """The schedule's figure, to be minimised."""
        if appraisal is None:
            return inf
        if self is Aim.SHORTFALL:
            return appraisal.shortfall
        if self is Aim.LATENESS:
            return appraisal.lateness_h
        return hall.problem.objective.sign * appraisal.objective


@dataclass(frozen=True)
class Goal:
    """An aim, among the schedules that are no worse than these limits."""

    aim: Aim
    shortfall: float = inf
    lateness_h: float = inf
    cost: float = inf

    def no_worse_than(self, figure: float) -> "Goal":
        """The same goal, with a limit on its own aim."""
        if self.aim is Aim.SHORTFALL:
            return replace(self, shortfall=figure)
        if self.aim is Aim.LATENESS:
            return replace(self, lateness_h=figure)
        return replace(self, cost=figure)

    @property
    def cut_off(self) -> float:
        """The limit on its own aim."""
        limits = {Aim.SHORTFALL: self.shortfall, Aim.LATENESS: self.lateness_h}
        return limits.get(self.aim, self.cost)

    def in_full(self, hall: Hall) -> bool:
        """Whether everything that can be made must be."""
        return self.aim is not Aim.SHORTFALL and (
            self.shortfall <= hall.sure_shortfall + _SERVICE_RESOLUTION
        )

    @property
    def minds_lateness(self) -> bool:
        return self.aim is Aim.LATENESS or self.lateness_h < inf

    def end_h(self, hall: Hall) -> float:
        return min(hall.latest_end_h, max(0.0, self.cost) if hall.makes_to_order else inf)
