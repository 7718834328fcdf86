"""A piece of drafted work, with variables for its start and size."""

from dataclasses import dataclass
from functools import cached_property

from batchline.plant.activity import TIME_TOLERANCE_H, Activity
from batchline.scheduling.prepare.network.jobs import Job, Placement
from batchline.solver.linear import Expression, Linear, total
from batchline.solver.mip import Model


@dataclass(frozen=True, eq=False)
class Movable:
    placed: Placement
    start: Expression
    size: Expression

    @property
    def job(self) -> Job:
        return self.placed.job

    @cached_property
    def end(self) -> Expression:
        """It pauses for the same closed hours as in the draft."""
        from_h, to_h = self.placed.start_h + TIME_TOLERANCE_H, self.placed.end_h - TIME_TOLERANCE_H
        paused_h = sum(b - a for a, b in self.job.working_hours.closed_within(from_h, to_h))
        return self.start + self.size * self.job.h_per_qty + (self.job.fixed_h + paused_h)

    @property
    def middle_h(self) -> float:
        return (self.placed.start_h + self.placed.end_h) / 2

    @cached_property
    def drafted(self) -> Activity:
        return self.job.between(self.placed.start_h, self.placed.end_h, self.placed.size)


def not_after(model: Model, first: Linear, second: Linear) -> None:
    """Given times may miss each other by their rounding, which the verifier allows."""
    excess = total([first]) - second
    if any(excess.terms.values()) or excess.constant > TIME_TOLERANCE_H:
        model.add(excess <= 0.0)
