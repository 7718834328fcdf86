"""Lays out downtime and closed hours, as lists that units with the same ones share."""

from collections.abc import Hashable
from itertools import accumulate
from math import inf
from typing import Any

from batchline.plant.model import PLANT
from batchline.plant.open_hours import ALWAYS_OPEN, OpenHours
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.annealing.layout import NONE

_HORIZONS_KEPT, _HOURS_KEPT = 3, 336.0
"""Of a calendar, since the search also looks past the horizon."""


class StopTables:
    def __init__(self, problem: ScheduleProblem) -> None:
        self._problem, self._numbers = problem, dict[Hashable, int]()
        self._stopped = {stop.unit for stop in problem.downtime}
        self.lists: list[dict[str, Any]] = []
        self.stops: list[dict[str, Any]] = []

    def calendar(self, hours: OpenHours) -> int:
        return self.list_of(None, hours)

    def list_of(self, unit: str | None, hours: OpenHours = ALWAYS_OPEN) -> int:
        """The unit's downtime with those closed hours, or NONE if there are none."""
        if unit is not None and unit not in self._stopped:
            unit = PLANT if PLANT in self._stopped else None
        if unit is None and not hours.closed:
            return NONE
        if (unit, hours) not in self._numbers:
            last_h = _HORIZONS_KEPT * self._problem.horizon_h + _HOURS_KEPT
            spans = list(hours.closed_within(-inf, last_h))
            spans += [(last_h, inf)] if hours.closed and last_h < inf else []
            downtime = self._problem.downtime if unit is not None else ()
            spans += [(stop.start_h, stop.end_h) for stop in downtime if stop.unit in (PLANT, unit)]
            self._numbers[unit, hours] = len(self.lists)
            self._add(OpenHours(spans))
        return self._numbers[unit, hours]

    def _add(self, hours: OpenHours) -> None:
        closes_h = [*(start_h for start_h, _ in hours.closed[1:]), inf]
        gaps_h = [
            min(close_h, self._problem.horizon_h) - end_h if end_h < inf else 0.0
            for (_, end_h), close_h in zip(hours.closed, closes_h, strict=True)
        ]
        longest_h, first = list(accumulate(reversed(gaps_h), max))[::-1], len(self.stops)
        self.stops += [
            {"start_h": start_h, "end_h": end_h, "longest_later_h": later_h, "clock_h": clock_h}
            for (start_h, end_h), later_h, clock_h in zip(
                hours.closed, longest_h, hours.clocks_h, strict=True
            )
        ]
        self.lists.append({"stops": first, "stops_end": len(self.stops)})
