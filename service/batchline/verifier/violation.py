"""A broken rule."""

from dataclasses import dataclass

from batchline.plant.activity import Activity


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str
    activities: tuple[Activity, ...] = ()
    material: str = ""
    at_h: float | None = None
    """When the rule is broken, if that is not when the last of the activities starts."""

    @property
    def time_h(self) -> float | None:
        starts_h = (work.start_h for work in self.activities)
        return max(starts_h, default=None) if self.at_h is None else self.at_h

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"
