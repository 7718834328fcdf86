"""The changeovers of a line as a matrix."""

from collections.abc import Iterable, Mapping
from copy import copy
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from batchline.plant.model import Plant

_MOST_SUMS = 3e7
"""Past this, a bridge is priced at the quickest way in and out of any."""


class ChangeoverMatrix:
    """Hours between two different tasks of the families that a line may run."""

    def __init__(self, plant: Plant, line: str, families: Iterable[str]) -> None:
        self.index = index = {family: i for i, family in enumerate(dict.fromkeys(families))}
        self.hours: NDArray[np.float64] = np.full(
            (len(index), len(index)), plant.default_changeover_h or 0.0
        )
        for listed in (plant.listed_changeovers, plant.line_changeovers.get(line, {})):
            if len(listed) > len(index) ** 2:
                listed = {(a, b): listed[a, b] for a in index for b in index if (a, b) in listed}
            rows = np.array([index.get(before, -1) for before, _ in listed], dtype=int)
            columns = np.array([index.get(after, -1) for _, after in listed], dtype=int)
            known = (rows >= 0) & (columns >= 0)
            self.hours[rows[known], columns[known]] = np.fromiter(listed.values(), float)[known]

    @property
    def longest_h(self) -> float:
        """Of those that need no clean."""
        return float(self.hours.max(initial=0.0, where=np.isfinite(self.hours)))

    @cached_property
    def least_into_h(self) -> Mapping[str, float]:
        return dict(zip(self.index, self.hours.min(axis=0, initial=np.inf).tolist(), strict=True))

    def between(self, before: str, after: str) -> float:
        return float(self.hours[self.index[before], self.index[after]])

    def bridged(self, run_hours: Mapping[str, float]) -> "ChangeoverMatrix":
        """By way of runs of these families, where that is quicker. Itself if it never is."""
        hours, vias = self.hours, [self.index[family] for family in run_hours]
        if len(vias) * hours.size <= _MOST_SUMS:
            for via, run_h in zip(vias, run_hours.values(), strict=True):
                hours = np.minimum(hours, hours[:, via, None] + run_h + hours[via])
        else:
            least_h = hours[:, vias].min(axis=1)[:, None] + hours[vias].min(axis=0)
            hours = np.minimum(hours, least_h + min(run_hours.values()))
        if np.array_equal(hours, self.hours):
            return self
        shortened = copy(self)
        shortened.hours = hours
        return shortened
