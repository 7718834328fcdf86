"""Searches one grid: all at once if it is small, and else a window of time at a time."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from random import Random
from time import monotonic

from batchline.plant.activity import Kind
from batchline.plant.schedule_problem import Objective
from batchline.scheduling.networks.attempts import Attempts, draft_of
from batchline.scheduling.networks.goals import Ranked, Score
from batchline.scheduling.networks.grid import Grid
from batchline.scheduling.networks.grid_model import GridModel
from batchline.scheduling.networks.jobs import Placement
from batchline.solver.budget import Budget

DISCRETE = "discrete"
_FIRST_WINDOW_SLOTS = 200
_WINDOW_SECONDS = 0.6
_SECONDS_A_PUBLISHING_SECOND = 5

Period = tuple[float, float]


class GridSearch:
    """Safe to use from several threads, which share the best slots found."""

    def __init__(self, attempts: Attempts, grid: Grid) -> None:
        self.grid = grid
        self.exhausted = False
        """The whole grid has been solved to the end."""
        self._attempts = attempts
        self._network = grid.network
        self._lock = threading.Lock()
        self._score: Score | None = None
        self._best: list[Placement] = []
        self._runner_up: list[Placement] = []
        self._unpublished: list[Placement] | None = None
        self._publish_at = 0.0
        points_an_hour = len(grid.times) / max(grid.network.span_h, grid.step_h)
        longest_h = max((job.longest_h for job in grid.network.jobs if job.task), default=0.0)
        self._narrowest_h = max(2 * grid.step_h, min(longest_h, grid.network.horizon_h / 4))
        by_slots_h = _FIRST_WINDOW_SLOTS / grid.slots_a_point / points_an_hour
        self._width_h = max(by_slots_h, 2 * self._narrowest_h)

    @property
    def has_runs(self) -> bool:
        return any(slot.job.task and not slot.job.pin for slot in self._best)

    @property
    def _over(self) -> bool:
        return self.exhausted or self._attempts.over

    def solve_whole(self, budget: Budget) -> None:
        slots = (slot for job in self._network.jobs for slot in self.grid.slots(job))
        ranked = self._solve(slots, budget)
        self._publish()
        if self.grid.exact:
            self._attempts.prove(self._network, ranked, DISCRETE)
        self.exhausted |= ranked.complete

    def start_near_best(self, budget: Budget) -> None:
        """Carry the best schedule so far, and the hint, over to this grid."""
        search = self._attempts.search
        known = (*(search.best.activities if search.best else ()), *search.problem.hint)
        if any(work.kind is Kind.RUN for work in known):
            self._solve(self._neighbourhood([], draft_of(self._network, known)), budget)

    def roll_forward(self, budget: Budget) -> None:
        """A rolling horizon: each window keeps, or drops, what the earlier ones placed."""
        from_h, horizon_h = 0.0, self._network.horizon_h
        while from_h < horizon_h and not (self._over or budget.spent):
            windows_left = max(1.0, 2 * (horizon_h - from_h) / self._width_h - 1)
            to_h, before = from_h + self._width_h, self._score
            self._solve(
                self._neighbourhood([(from_h, to_h)]), budget.share(min(1, 2 / windows_left))
            )
            if to_h >= horizon_h or self._meets_every_order:
                break
            if self._score is None or (before is not None and not self._score.beats(before)):
                # Too short to finish anything that counts.
                self._width_h *= 1.25
            from_h = max(from_h, to_h - self._width_h / 2) if self._best else 0.0
        self._publish()

    def improve(self, budget: Budget, seed: int = 0, patience: int = 100) -> None:
        """Sweep windows over the schedule, wider after each sweep that finds nothing."""
        random = Random(self._attempts.search.options.seed * 2 + seed)
        seconds, width_h = _WINDOW_SECONDS, self._width_h
        while patience and not (self._over or budget.spent):
            if width_h >= self._busy_h:
                self.solve_whole(budget.share(at_most=2 * seconds))
            before = self._score
            width_h = self._sweep(budget, random, min(width_h, self._busy_h * 0.7), seconds)
            if before is None or self._score is None or not self._score.beats(before):
                patience, seconds, width_h = patience - 1, seconds * 1.5, width_h * 1.5
        self._publish()

    def _sweep(self, budget: Budget, random: Random, width_h: float, seconds: float) -> float:
        """Returns the width that suits the time allowed for a window."""
        count = max(2, round(1.5 * self._busy_h / width_h))
        offset = random.random()
        for place in random.sample(range(count), count):
            if self._over or budget.spent:
                break
            from_h = (place + offset) / count * self._busy_h - width_h / 2
            from_h = min(max(0.0, from_h), self._busy_h - width_h)
            share = budget.share(at_most=seconds)
            ranked = self._solve(self._around((from_h, from_h + width_h)), share)
            if not ranked.complete:
                width_h = max(self._narrowest_h, width_h * 0.8)
            elif share.elapsed < seconds / 2:
                width_h *= 1.15
            if monotonic() >= self._publish_at:
                self._publish()
        return width_h

    @property
    def _meets_every_order(self) -> bool:
        minimises_time = self._attempts.problem.objective is Objective.MAKESPAN
        return minimises_time and self._score is not None and self._score.shortfall < 1e-4

    @property
    def _busy_h(self) -> float:
        if self._meets_every_order and self._best:
            return max(slot.end_h for slot in self._best)
        return max(self._network.horizon_h, self.grid.step_h)

    def _around(self, window: Period) -> Iterator[Placement]:
        """Time saved in a window only shortens the schedule if all later work can move up."""
        if self._attempts.problem.objective is not Objective.MAKESPAN:
            return self._neighbourhood([window])
        later = [slot for slot in self._best if slot.start_h > window[1]]
        return self._neighbourhood([window], later)

    def _neighbourhood(
        self, windows: Sequence[Period], movable: Sequence[Placement] = ()
    ) -> Iterator[Placement]:
        grid, reach_h = self.grid, 1.01 * self.grid.step_h
        yield from (*self._best, *self._runner_up)
        for job in self._network.jobs:
            # Pinned work far from the windows may need stops before it.
            if job.required or (not job.task and self._score is None):
                yield from grid.slots(job)
            for from_h, to_h in windows:
                yield from grid.slots(job, from_h, to_h)
        for placed in movable:
            yield from grid.slots(placed.job, placed.start_h - reach_h, placed.start_h + reach_h)

    def _solve(self, slots: Iterable[Placement], budget: Budget) -> Ranked:
        search = self._attempts.search
        with self._lock:
            best, score = dict.fromkeys(self._best), self._score
        model = GridModel(self._network, best | dict.fromkeys(slots))
        ranked = Ranked(model.model, model.goals, search.problem.stability_weight, search.options)
        hint = {used: float(slot in best) for slot, used in model.used.items()}
        ranked.solve(budget, hint if score else None, score)
        found = ranked.score
        if found is None or (score is not None and score.beats(found)):
            return ranked
        ranked.tidy(model.choices, search.budget)
        if ranked.outcome is not None:
            self._keep(found, model.chosen_slots(ranked.outcome), model.placements(ranked.outcome))
        return ranked

    def _keep(self, score: Score, slots: list[Placement], draft: list[Placement]) -> None:
        with self._lock:
            if self._score is not None and self._score.beats(score):
                # Another thread got further meanwhile; the next model may combine the two.
                self._runner_up = slots
                return
            if self._score is None or score.beats(self._score) or not self.grid.exact:
                self._unpublished = draft
            self._runner_up, self._best, self._score = self._best, slots, score

    def _publish(self) -> None:
        with self._lock:
            draft, self._unpublished = self._unpublished, None
        if draft is not None:
            began = monotonic()
            self._attempts.publish(self._network, draft, DISCRETE, self._restriction())
            self._publish_at = monotonic() + (monotonic() - began) * _SECONDS_A_PUBLISHING_SECOND

    def _restriction(self) -> str:
        network, limits = self._network, []
        if not self.grid.exact:
            limits.append(
                f"durations were rounded up to a {self.grid.step_h:.4g} h grid, then re-timed"
            )
        if network.horizon_h < network.problem.horizon_h:
            limits.append(f"only the first {network.horizon_h:.4g} h were searched")
        if network.caps_a_size:
            limits.append("batches that nothing limits were capped; give max_batch")
        return "; ".join(limits)
