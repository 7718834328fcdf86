"""The changeovers of a line as a matrix."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from batchline.plant.attributes import Combine
from batchline.plant.model import Plant, Setup

_MOST_SUMS = 3e7
"""Past this, a bridge is priced at the quickest way in and out of any."""


def setup_name(plant: Plant, family: str, task: str = "") -> str:
    """The family's, unless the task's attributes set it apart."""
    setup = plant.setup_of(family, task)
    return family if setup == plant.setup_of(family) else f"{family}\0{setup.attributes}"


class ChangeoverMatrix:
    """Hours between two different tasks of the setups that a line may run, by `setup_name`."""

    def __init__(self, plant: Plant, line: str, setups: Mapping[str, Setup]) -> None:
        self._plant, self._line, self._setups = plant, line, list(setups.values())
        self.index = {name: number for number, name in enumerate(setups)}
        listed = self._listed()
        unlisted = self._by_rules() if plant.changeover_rules else plant.default_changeover_h or 0.0
        self.hours: NDArray[np.float64] = np.where(np.isnan(listed), unlisted, listed)

    def _listed(self) -> NDArray[np.float64]:
        """NaN for a pair that is left out."""
        families = dict.fromkeys(setup.family for setup in self._setups)
        index = {family: number for number, family in enumerate(families)}
        hours = np.full((len(index), len(index)), np.nan)
        for listed in (
            self._plant.listed_changeovers,
            self._plant.line_changeovers.get(self._line, {}),
        ):
            if len(listed) > len(index) ** 2:
                listed = {(a, b): listed[a, b] for a in index for b in index if (a, b) in listed}
            rows = np.array([index.get(before, -1) for before, _ in listed], dtype=int)
            columns = np.array([index.get(after, -1) for _, after in listed], dtype=int)
            known = (rows >= 0) & (columns >= 0)
            hours[rows[known], columns[known]] = np.fromiter(listed.values(), float)[known]
        own = np.array([index[setup.family] for setup in self._setups], dtype=int)
        return np.asarray(hours[np.ix_(own, own)])

    def _by_rules(self) -> NDArray[np.float64]:
        add = np.add if self._plant.changeover_combine is Combine.SUM else np.maximum
        hours = np.full((len(self._setups), len(self._setups)), np.nan)
        for own, _ in self._rules:
            hours = np.where(np.isnan(own), hours, add(np.nan_to_num(hours, posinf=np.inf), own))
        return np.where(np.isnan(hours), self._plant.default_changeover_h or 0.0, hours)

    @cached_property
    def _rules(self) -> Sequence[tuple[NDArray[np.float64], NDArray[np.bool_]]]:
        """For each attribute and pair: its rule's hours or NaN, and whether that has a crew."""
        book, found = self._plant.rule_book, []
        for attribute in book.attributes:
            own = [dict(setup.attributes).get(attribute, "") for setup in self._setups]
            values, places = np.unique(own, return_inverse=True)
            rules = [[book.rule_for(attribute, a, b, self._line) for b in values] for a in values]
            hours = np.array([[rule.hours if rule else np.nan for rule in row] for row in rules])
            crews = np.array([[bool(rule and rule.crew) for rule in row] for row in rules])
            pairs = np.ix_(places, places)
            found += [(hours[pairs], crews[pairs])] if own else []
        return found

    def crews(self) -> Iterator[tuple[tuple[str, ...], NDArray[np.bool_]]]:
        """Each crew that some changeovers draw, and which those are."""
        plant, setups, is_ruled = self._plant, self._setups, np.isnan(self._listed())
        kinds = np.zeros(self.hours.shape, dtype=np.int64)
        # Pairs whose crewed rules are between the same values have the same crew.
        for attribute, (_, has_crew) in zip(plant.rule_book.attributes, self._rules, strict=False):
            own = np.unique(
                [dict(s.attributes).get(attribute, "") for s in setups], return_inverse=True
            )[1]
            pairs = (1 + own[:, None] * len(setups) + own) * (has_crew & is_ruled)
            merged = kinds * (1 + len(setups) ** 2) + pairs
            kinds = np.unique(np.append(merged, 0), return_inverse=True)[1][:-1].reshape(
                kinds.shape
            )
        found: dict[tuple[str, ...], NDArray[np.bool_]] = {}

        def pairs_like(before: int, after: int) -> NDArray[np.bool_]:
            crew = plant.change_between(setups[before], setups[after], self._line).crew
            if crew not in found:
                found[crew] = np.zeros(kinds.shape, dtype=bool)
            return found[crew]

        for kind, first in zip(*np.unique(kinds, return_index=True), strict=True):
            if kind:
                pairs_like(*divmod(first, len(setups)))[kinds == kind] = True
        for before, after in np.argwhere(~is_ruled) if plant.listed_crews else ():
            pairs_like(before, after)[before, after] = True
        is_work = (self.hours > 0) & np.isfinite(self.hours)
        return ((crew, pairs & is_work) for crew, pairs in found.items() if crew)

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
        hours = by_way_of(self.hours, {self.index[name]: h for name, h in run_hours.items()})
        if np.array_equal(hours, self.hours):
            return self
        shortened = copy(self)
        shortened.hours = hours
        return shortened


def by_way_of(steps: NDArray[np.float64], tolls: Mapping[int, float]) -> NDArray[np.float64]:
    """No more than the cheapest path from each row to each column, through these at their tolls."""
    vias = list(tolls)
    if len(vias) * steps.size <= _MOST_SUMS:
        for via, toll in tolls.items():
            steps = np.minimum(steps, steps[:, via, None] + toll + steps[via])
        return steps
    least = steps[:, vias].min(axis=1)[:, None] + steps[vias].min(axis=0)
    return np.asarray(np.minimum(steps, least + min(tolls.values())))
