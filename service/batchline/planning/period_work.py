"""What the model of one period's blocks gives to the model of the whole plan."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from batchline.plant.plan import Block
from batchline.solver.linear import Linear, Variable
from batchline.solver.mip import Model, Outcome


class StartedModel(Model):
    """A model that knows its counts' values in the plan that it sets out to improve."""

    def __init__(self, whole_counts: bool = True) -> None:
        super().__init__()
        self.start: dict[Variable, float] = {}
        self._whole_counts = whole_counts

    def count(self, start: float = 0.0, most: float = 1.0) -> Variable:
        variable = self.variable(0.0, most, integer=self._whole_counts)
        self.start[variable] = float(start)
        return variable

    def has_moved(self, outcome: Outcome) -> bool:
        return any(abs(outcome.value(count) - start) > 0.5 for count, start in self.start.items())


@dataclass(frozen=True)
class PeriodWork:
    quantities: Mapping[str, Linear]
    """By task."""
    setups: Mapping[str, Linear]
    """By task: 1 or more if it runs at all."""
    lost_h: Linear
    """Changeovers, summed over lines, and cleans."""
    used_h: Linear
    read: Callable[[Outcome], tuple[Block, ...]]
