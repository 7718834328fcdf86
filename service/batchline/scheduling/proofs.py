"""What is proven of a problem. Each bound carries the conditions under which it holds."""

import warnings
from collections.abc import Sequence
from enum import IntEnum
from math import ceil, inf
from typing import NamedTuple

from batchline.solver.status import UNMET_TOLERANCE, compare_unmet


class Level(IntEnum):
    """The measures that rank schedules, in order. Less is better."""

    SHORTFALL = 0
    LATENESS = 1
    EXTRA_RUNS = 2
    COST = 3


Standing = tuple[float, float, float, float]
"""A schedule's value at each level."""


class Limits(NamedTuple):
    """The schedules that pass none of these."""

    shortfall: float = inf
    lateness_h: float = inf
    extra_runs: float = inf


class DisprovedBoundWarning(Warning):
    """A verified schedule beats a bound, so a prover is wrong. Tests make this an error."""


class Proofs:
    def __init__(self) -> None:
        self._bounds: dict[tuple[Level, Limits], float] = {}

    def add(self, level: Level, value: float, among: Limits) -> None:
        key = level, Limits(*(inf if at == level else limit for at, limit in enumerate(among)))
        self._bounds[key] = max(value, self._bounds.get(key, -inf))

    def drop_disproved(self, standing: Standing) -> None:
        for (level, among), value in list(self._bounds.items()):
            # The verifier's tolerances let a schedule beat a true bound by a hair.
            is_beaten = standing[level] < value - 2 * UNMET_TOLERANCE - 1e-5 * abs(standing[level])
            if is_beaten and all(
                own <= limit + 1e-7 for own, limit in zip(standing, among, strict=False)
            ):
                del self._bounds[level, among]
                message = f"{standing} beats a bound of {value:g} on {level.name} among {among}"
                warnings.warn(message, DisprovedBoundWarning, stacklevel=2)

    def least(self, level: Level, rivals: Limits) -> float:
        """The best bound that holds for all these schedules."""
        rivals = Limits(*(limit if at < level else inf for at, limit in enumerate(rivals)))
        values = [
            v for (at, among), v in self._bounds.items() if at is level and _covers(among, rivals)
        ]
        if level is not Level.EXTRA_RUNS:
            return max([-inf if level is Level.COST else 0.0, *values])
        # If so few extra runs leave more short or late, there have to be more.
        values += [
            among.extra_runs + 1
            for (at, among), value in self._bounds.items()
            if at < level
            and among.extra_runs < inf
            and value > rivals[at] + UNMET_TOLERANCE
            and _covers(among._replace(extra_runs=inf), rivals)
        ]
        return ceil(min(max([0.0, *values]), 1e9) - UNMET_TOLERANCE)

    def rivals(self, best: Standing) -> Limits:
        """What every schedule that ranks as high as this one keeps to.

        One that is less short may be later, so a level counts only once those above it are proven.
        """
        limits = Limits(best[Level.SHORTFALL])
        for level in (Level.SHORTFALL, Level.LATENESS):
            if best[level] > self.least(level, limits) + UNMET_TOLERANCE:
                break
            limits = Limits(*best[: level + 2])
        return limits


class PriorityProofs:
    """Bounds on the shortfall and lateness of each priority, given those before."""

    def __init__(self) -> None:
        self._bounds: list[tuple[Sequence[float], float]] = []

    def add(self, before: Sequence[float], value: float) -> None:
        self._bounds.append((before, value))

    def least(self, before: Sequence[float]) -> float:
        alike = (pair for pair in self._bounds if len(pair[0]) == len(before))
        return max([0.0, *(value for given, value in alike if not compare_unmet(given, before))])

    def first_open(self, values: Sequence[float]) -> int | None:
        places = (n for n, value in enumerate(values) if value > UNMET_TOLERANCE)
        return next(
            (n for n in places if values[n] > self.least(values[:n]) + UNMET_TOLERANCE), None
        )


class MakespanProofs:
    """Bounds on the makespan, where that is not the objective."""

    def __init__(self) -> None:
        self._bounds: list[tuple[float, Limits, float]] = []

    def add(self, hours: float, among: Limits, most_cost: float) -> None:
        self._bounds.append((hours, among, most_cost))

    def least(self, rivals: Limits, cost: float) -> float:
        fitting = (b for b in self._bounds if _covers(b[1], rivals) and cost <= b[2] + 1e-6)
        return max((hours for hours, _, _ in fitting), default=0.0)


def _covers(among: Limits, rivals: Limits) -> bool:
    return all(own <= limit + UNMET_TOLERANCE for own, limit in zip(rivals, among, strict=True))
