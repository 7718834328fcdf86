"""Sorted lists of times, in which times that differ only by rounding are one."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

from batchline.scheduling.prepare.network.jobs import EPSILON

SAME_POINT_H = 2 * EPSILON


def distinct(times: Iterable[float], within_h: float = EPSILON) -> list[float]:
    """The first of each cluster of times."""
    kept: list[float] = []
    for time_h in sorted(times):
        if not kept or time_h > kept[-1] + within_h:
            kept.append(time_h)
    return kept


def point_at(times: Sequence[float], time_h: float) -> int:
    """The last point at or before a time, or else the first."""
    return max(0, bisect_right(times, time_h + SAME_POINT_H) - 1)
