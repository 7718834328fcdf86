"""Leaves room for the rounding of pinned times that were copied from a saved schedule."""

from dataclasses import replace

from batchline.plant.activity import Activity, Kind
from batchline.plant.schedule_problem import ScheduleProblem

_SAVED_DECIMALS = range(4, 10)


def with_room_before_pins(problem: ScheduleProblem) -> ScheduleProblem:
    """Work that filled the gap between two pins still fits it once their times are rounded.

    The starts move by less than the verifier's tolerance, and a search puts them back.
    """
    return replace(problem, pinned=tuple(map(_begun_later, problem.pinned)))


def _begun_later(work: Activity) -> Activity:
    if work.kind is Kind.MAINTENANCE or _has_decimals(work.start_h, 2):
        return work
    last_digit_h = next((10.0**-n for n in _SAVED_DECIMALS if _has_decimals(work.start_h, n)), 0.0)
    return replace(work, start_h=min(work.start_h + last_digit_h, work.end_h))


def _has_decimals(hours: float, decimals: int) -> bool:
    return abs(hours - round(hours, decimals)) < 1e-11
