"""Running totals over time."""

from collections.abc import Iterable
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H

_SOLVER_NOISE_H = 1e-6


def _net_by_instant(changes: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Sum (time, change) pairs whose times are the same instant, in time order."""
    instants: list[tuple[float, float]] = []
    until_h = -inf
    for time_h, change in sorted(changes):
        if time_h <= until_h:
            instants[-1] = (instants[-1][0], instants[-1][1] + change)
        else:
            instants.append((time_h, change))
            until_h = time_h + TIME_TOLERANCE_H
        # A give and its take stay together even at the very edge of an earlier instant.
        until_h = max(until_h, time_h + _SOLVER_NOISE_H)
    return instants


def levels(changes: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """The running total after each instant."""
    level = 0.0
    steps = []
    for time_h, change in _net_by_instant(changes):
        level += change
        steps.append((time_h, level))
    return steps
