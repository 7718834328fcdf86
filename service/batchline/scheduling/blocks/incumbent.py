"""What the methods for one line share: the best sequence so far, and what is proven."""

import threading
from collections.abc import Sequence
from math import inf

from batchline.plant.activity import Activity, Kind
from batchline.scheduling.blocks.line import Line
from batchline.scheduling.blocks.sequences.construct import from_schedule
from batchline.scheduling.blocks.sequences.draft import Draft
from batchline.scheduling.blocks.sequences.polish import polished
from batchline.scheduling.blocks.sequences.sequence import Timed
from batchline.scheduling.blocks.sequences.timing import Timing
from batchline.scheduling.search import Search
from batchline.solver.status import indistinguishable, relative_gap

UNMET_STEP = 8e-4
"""Less shortfall or lateness than this apart counts as a tie."""

_QUIET_PER_OFFER_SECOND = 20


class Incumbent:
    """Safe to use from several threads."""

    def __init__(self, search: Search, line: Line) -> None:
        self.search, self.line = search, line
        self.sequence: Timed | None = None
        self.least_unmet = (0.0, line.stock_lateness_h)
        self.may_be_in_full = True
        self.stopped = False
        """Tells every method to return."""
        self.is_steadying = False
        """The search goes on for less movement, whatever else is proven."""
        self._lock = threading.Lock()
        self._offered: tuple[float, ...] = (inf,)
        self._quiet_until = 0.0
        self.prove_shortfall(line.beyond_reach)

    @property
    def is_done(self) -> bool:
        return self.stopped or (self.search.finished and not self.is_steadying)

    @property
    def is_in_full(self) -> bool:
        best = self.search.best
        return best is not None and best.shortfall <= self.line.beyond_reach + UNMET_STEP

    @property
    def is_shortest(self) -> bool:
        best, bound = self.search.best, self.search.bound
        return best is not None and bound is not None and indistinguishable(best.makespan_h, bound)

    def keep(self, timed: Timed | None) -> None:
        """Remember the sequence if it is the best, without the cost of verifying it."""
        with self._lock:
            if timed and (self.sequence is None or timed.rank < self.sequence.rank):
                self.sequence = timed

    def consider(self, timed: Timed) -> None:
        """Keep it, and offer it if it may end the search or nothing was offered for a while."""
        self.keep(timed)
        bound, options = self.search.bound, self.search.options
        enough = bound is not None and relative_gap(timed.makespan_h, bound) <= options.target_gap
        if enough or self.search.budget.elapsed >= self._quiet_until:
            self.offer(timed)

    def offer(self, timed: Timed | None) -> None:
        """Keep the sequence if it is the best, and offer the best if that is new."""
        self.keep(timed)
        best, began = self.sequence, self.search.budget.elapsed
        if best and best.rank < self._offered:
            self._offered, draft = best.rank, best.draft()
            if self.gains_by_polish(best):
                self.offer_draft(draft)
            else:
                self.search.offer(draft.activities)
            now = self.search.budget.elapsed
            self._quiet_until = now + (now - began) * _QUIET_PER_OFFER_SECOND

    def offer_draft(self, draft: Draft) -> None:
        """Offer a schedule with its best times and sizes, or else as it is."""
        for version in filter(None, (polished(self.line, draft, self.search.budget), draft)):
            if self.search.offer(version.activities):
                self.keep(self._sequence_of(version.activities))
                return

    def gains_by_polish(self, timed: Timed) -> bool:
        problem = self.line.problem
        has_choices = problem.hint or problem.maintenance_to_place or timed.timing.split
        return bool(has_choices) or timed.is_short

    def prove_shortfall(self, shortfall: float) -> None:
        """No schedule has less."""
        self._prove_unmet(shortfall, 0.0)

    def prove_lateness(self, lateness_h: float) -> None:
        """No schedule with the least shortfall has less."""
        self._prove_unmet(0.0, lateness_h)

    def _prove_unmet(self, shortfall: float, lateness_h: float) -> None:
        with self._lock:
            known = self.least_unmet
            self.least_unmet = (max(shortfall, known[0]), max(lateness_h, known[1]))
            self.search.prove_unmet(*self.least_unmet)

    def _sequence_of(self, activities: Sequence[Activity]) -> Timed | None:
        once = {job.name for job in self.line.problem.maintenance_to_place if not job.recurs}
        jobs = [work for work in activities if work.kind is Kind.MAINTENANCE and work.task in once]
        return from_schedule(Timing(self.line, jobs), activities, as_sized=True)
