"""Work in open hours. Its starts are grouped by the closed time that it would pause for."""

from collections import defaultdict
from collections.abc import Sequence

from ortools.sat.python.cp_model import CpModel, Domain, IntVar, LinearExpr

from batchline.plant.model import Breaks
from batchline.plant.open_hours import OpenHours
from batchline.scheduling.intervals.ticks import Ticks

_MARGIN_H = 1e-3
"""Nothing starts nearer to closing time."""


class Shifts:
    def __init__(self, model: CpModel, ticks: Ticks, last: int) -> None:
        self.model, self.ticks, self.last = model, ticks, last
        self._stretches: dict[OpenHours, list[tuple[int, int]]] = {}

    def span(
        self, start: IntVar, length: int, hours: OpenHours, breaks: Breaks, present: IntVar
    ) -> LinearExpr:
        """The time from start to end of work that is present, and else 0."""
        if not hours.closed:
            return present * length
        model, domains = self.model, self._starts(hours, length, breaks)
        choices = [present] if len(domains) == 1 else [model.new_bool_var("") for _ in domains]
        if len(domains) != 1:
            model.add(sum(choices) == present)
        for choice, starts in zip(choices, domains.values(), strict=True):
            is_within = model.add_linear_expression_in_domain(start, Domain.from_intervals(starts))
            is_within.only_enforce_if(choice)
        return LinearExpr.weighted_sum(choices, [length + paused for paused in domains])

    def _starts(self, hours: OpenHours, length: int, breaks: Breaks) -> dict[int, list[list[int]]]:
        stretches, margin = self._open(hours), max(1, self.ticks.down(_MARGIN_H))
        domains = defaultdict[int, list[list[int]]](list)
        for first, (opens, closes) in enumerate(stretches):
            if breaks is not Breaks.PAUSE:
                latest = closes - (length if breaks is Breaks.FIT else margin)
                domains[0] += [[opens, latest]] if opens <= latest else []
                continue
            paused, closed_from = 0, opens
            for resumes, stops in stretches[first:]:
                paused, closed_from = paused + resumes - closed_from, stops
                low, high = resumes + 1 - length - paused, stops - length - paused
                if low > closes:
                    break
                if (low := max(opens, low)) <= (high := min(closes - margin, high)):
                    domains[paused].append([low, high])
        return domains

    def _open(self, hours: OpenHours) -> Sequence[tuple[int, int]]:
        """One that is open at the last moment goes on a little, so that work may start in it."""
        if hours not in self._stretches:
            ticks, to_h = self.ticks, self.last / self.ticks.an_hour + 1
            spans = hours.stretches(0.0, to_h)
            self._stretches[hours] = [(ticks.down(a), ticks.up(b)) for a, b in spans]
        return self._stretches[hours]
