"""Time in whole ticks. Rounding only ever loosens a rule, so bounds hold."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil, floor, inf

import numpy as np

_TICKS_AN_HOUR = (1, 2, 4, 10, 20, 60, 100, 600, 1_000, 3_600, 10_000)
_FINEST = 10**6
_NOISE = 1e-4


@dataclass(frozen=True)
class Ticks:
    an_hour: int
    are_exact: bool

    @classmethod
    def fitting(cls, hours: Iterable[float]) -> "Ticks":
        """The longest of which all these times are whole numbers."""
        values = np.array([value for value in hours if abs(value) < inf])
        for count in _TICKS_AN_HOUR:
            if np.all(np.abs(values * count - np.round(values * count)) < _NOISE / 100):
                return cls(count, True)
        return cls(_FINEST, False)

    def down(self, hours: float) -> int:
        return floor(hours * self.an_hour + _NOISE)

    def up(self, hours: float) -> int:
        return ceil(hours * self.an_hour - _NOISE)
