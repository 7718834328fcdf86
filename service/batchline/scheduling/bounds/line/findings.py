"""Tells the search what the provers of a line find, with the limits under which it holds."""

from collections.abc import Sequence
from math import inf

from batchline.plant.activity import Activity
from batchline.scheduling.bounds.line.line import Line
from batchline.scheduling.proofs import Level, Limits
from batchline.scheduling.retiming.retimer import Retimer

UNMET_STEP = 8e-4
"""Less shortfall or lateness than this apart counts as a tie."""


class Findings:
    def __init__(self, retimer: Retimer, line: Line) -> None:
        self.search, self.line, self._retimer = retimer.search, line, retimer
        self.may_be_in_full = True

    @property
    def is_in_full(self) -> bool:
        """Of the best schedule."""
        best = self.search.best
        return best is not None and best.shortfall <= self.line.beyond_reach + UNMET_STEP

    def offer(self, activities: Sequence[Activity]) -> None:
        """The provers leave out some rules, so the annealing may have to mend it."""
        self._retimer.offer_or_suggest(activities)

    def rule_out_full(self) -> None:
        self.may_be_in_full = False
        self.prove(Level.EXTRA_RUNS, self.line.extra_runs + 1, self.line.beyond_reach)

    def prove(
        self, level: Level, value: float, shortfall: float = inf, lateness_h: float = inf
    ) -> None:
        if self.line.allowance.in_full:
            shortfall = min(shortfall, self.line.beyond_reach)
        if level is not Level.EXTRA_RUNS:
            self.search.prove(level, value, Limits(shortfall, lateness_h, self.line.extra_runs))
        elif value < inf:
            self.search.prove(level, value, Limits(shortfall, lateness_h))
