"""A broken rule."""

from dataclasses import dataclass

from batchline.plant.activity import Activity


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str
    activities: tuple[Activity, ...] = ()
    material: str = ""

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"
