"""Searches one grid: all at once if it is small, and else a window of time at a time."""

import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf
from random import Random

from batchline.plant.activity import Activity
from batchline.plant.schedule_problem import Objective
from batchline.scheduling.branching import OutOfTimeError
from batchline.scheduling.goals import Ranked, Score
from batchline.scheduling.prepare.network.jobs import Placement
from batchline.scheduling.retiming.retimer import draft_of
from batchline.scheduling.thesis.attempts import DISCRETE, Attempts
from batchline.scheduling.thesis.grid.model import GridModel
from batchline.scheduling.thesis.grid.times import Grid
from batchline.solver.budget import Budget
from batchline.solver.clock import now

_FIRST_WINDOW_SLOTS = 140
_CARRIED_SLOTS = 200
_WIDEST_ROLL = 3
_WINDOW_GAP = 0.02
_WINDOW_SECONDS = 0.6
_SECONDS_A_PUBLISHING_SECOND = 10

Period = tuple[float, float]


class GridSearch:
    """Safe to use from several threads, which share the best slots found."""

    def __init__(self, attempts: Attempts, grid: Grid) -> None:
        self.grid = grid
        self.exhausted = False
        """The whole grid has been solved to the end."""
        self.rolling_seconds = 0.0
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
    def is_enough(self) -> bool:
        """More runs would only lengthen the makespan."""
        minimises_time = self._attempts.problem.objective is Objective.MAKESPAN
        return minimises_time and self._score is not None and self._score.meets_every_order

    @property
    def _over(self) -> bool:
        return self.exhausted or self._attempts.over

    def solve_whole(self, budget: Budget) -> None:
        slots = (slot for job in self._network.jobs for slot in self.grid.slots(job))
        ranked = self._solve(slots, budget, hopeful=self._attempts.hopes_for_all)
        self._publish()
        if self.grid.exact:
            self._attempts.prove(self._network, ranked, DISCRETE)
        self.exhausted |= ranked.complete

    def start_near(self, known: Iterable[Activity], budget: Budget) -> None:
        """Carry a schedule over to this grid, where rounding up makes it drift later."""
        grid, slots = self.grid, list(self._neighbourhood())
        draft = sorted(draft_of(self._network, known), key=lambda placed: placed.start_h)
        most_drift = max(1, _CARRIED_SLOTS // max(1, len(draft)))
        for rank, placed in enumerate(draft):
            if on_point := grid.exact and list(
                grid.slots(placed.job, placed.start_h, placed.start_h)
            ):
                slots += on_point
                continue
            drift_h = grid.step_h * min(most_drift, 1 + 2 * rank)
            slots += grid.slots(placed.job, placed.start_h - grid.step_h, placed.start_h + drift_h)
        self._solve(slots, budget, hopeful=self._attempts.unmet[0] == 0)
        self._publish()

    def roll_forward(self, budget: Budget) -> None:
        """A rolling horizon: each window may redo the second half of the one before it."""
        from_h, horizon_h, width_h = 0.0, self._network.horizon_h, self._width_h
        while not (self._over or budget.spent or self.is_enough):
            windows_left = max(1.0, 2 * (horizon_h - from_h) / width_h - 1)
            window, before = (from_h, from_h + width_h), self._score
            self._solve(
                self._neighbourhood(window), budget.share(min(1, 1.2 / windows_left)), window
            )
            if window[1] >= horizon_h:
                break
            self._publish_now_and_then()
            if self.has_runs and self._score and (before is None or self._score.beats(before)):
                from_h, width_h = window[1] - width_h / 2, max(self._width_h, width_h / 1.2)
            elif width_h < _WIDEST_ROLL * self._width_h:
                # Perhaps too short to finish anything that counts.
                width_h *= 1.5
            else:
                from_h += width_h / 2
        self.rolling_seconds = budget.elapsed
        self._publish()

    def improve(self, budget: Budget, patience: int, seed: int = 0) -> None:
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
            ranked = self._solve_around((from_h, from_h + width_h), share)
            if not ranked.complete:
                width_h = max(self._narrowest_h, width_h * 0.8)
            elif share.elapsed < seconds / 2:
                width_h *= 1.15
            self._publish_now_and_then()
        return width_h

    @property
    def _busy_h(self) -> float:
        if self.is_enough and self._best:
            return max(slot.end_h for slot in self._best)
        return max(self._network.horizon_h, self.grid.step_h)

    def _solve_around(self, window: Period, budget: Budget) -> Ranked:
        slots = list(self._neighbourhood(window))
        if not self.is_enough:
            return self._solve(slots, budget, window)
        # Time saved in a window only shortens the schedule if all later work can move up.
        for later in (slot for slot in self._best if slot.start_h > window[1]):
            slots += self.grid.slots(later.job, later.start_h - self.grid.step_h, later.start_h)
        return self._solve(slots, budget, (window[0], inf))

    def _neighbourhood(self, window: Period | None = None) -> Iterator[Placement]:
        for job in self._network.jobs:
            # Pinned work far from the window may need stops before it.
            if job.required or (not job.task and self._score is None):
                yield from self.grid.slots(job)
            elif window:
                yield from self.grid.slots(job, *window)

    def _solve(
        self,
        slots: Iterable[Placement],
        budget: Budget,
        open_period: Period = (0.0, inf),
        hopeful: bool = False,
    ) -> Ranked:
        """The best slots outside `open_period` stay, though their batches may change in size."""
        search = self._attempts.search
        with self._lock:
            base, best, score = self._best, dict.fromkeys(self._best), self._score
            offered = dict.fromkeys([*self._best, *self._runner_up, *slots])
            self._runner_up = []
        try:
            model = GridModel(self._network, offered, self._attempts.budget)
        except OutOfTimeError:
            self._publish()
            raise
        for slot in best:
            if not (
                open_period[0] <= slot.end_h and slot.start_h <= open_period[1]
            ) and self._may_stay(slot):
                model.model.set_bounds(model.used[slot], 1.0, 1.0)
        options = replace(search.options, target_gap=self._gap_for(open_period))
        ranked = Ranked(model.model, model.goals, search.problem.stability_weight, options)
        hint = {used: float(slot in best) for slot, used in model.used.items()} if score else None
        ranked.solve(budget, hint, score.meets_every_order or hopeful if score else hopeful)
        found = ranked.score
        if found is None or (score is not None and score.beats(found)):
            return ranked
        if score is None or found.beats(score):
            ranked.tidy(model.choices, search.budget)
        if ranked.outcome is not None:
            self._keep(
                base, found, model.chosen_slots(ranked.outcome), model.placements(ranked.outcome)
            )
        return ranked

    def _gap_for(self, period: Period) -> float:
        """Proving a window's best takes far longer than finding it."""
        if period[1] == inf:
            return self._attempts.search.options.target_gap
        planned_h = max([period[1], *(slot.end_h for slot in self._best)])
        return _WINDOW_GAP * (period[1] - period[0]) / planned_h

    def _may_stay(self, slot: Placement) -> bool:
        """Work that is limited in number has to leave its place to move into the window."""
        job = slot.job
        return not job.required and job.name not in self._network.run_limits

    def _keep(
        self, base: list[Placement], score: Score, slots: list[Placement], draft: list[Placement]
    ) -> None:
        with self._lock:
            if self._score is not None and self._score.beats(score):
                # Another thread got further meanwhile; the next model may combine the two.
                self._runner_up = slots
                return
            if self._score is None or score.beats(self._score) or not self.grid.exact:
                self._unpublished = draft
            if self._best is not base:
                self._runner_up = self._best
            self._best, self._score = slots, score

    def _publish_now_and_then(self) -> None:
        if now() >= self._publish_at:
            self._publish()

    def _publish(self) -> None:
        with self._lock:
            draft, self._unpublished = self._unpublished, None
        if draft is not None:
            began = now()
            self._attempts.restrictions[DISCRETE] = self._restriction()
            self._attempts.publish(self._network, draft, DISCRETE)
            self._publish_at = now() + (now() - began) * _SECONDS_A_PUBLISHING_SECOND

    def _restriction(self) -> str:
        network, limits = self._network, []
        if not self.grid.exact:
            step_h = self._attempts.search.options.grid_step_h or self.grid.step_h
            limits.append(f"durations were rounded up to a {step_h:.4g} h grid, then re-timed")
        if network.horizon_h < network.problem.horizon_h:
            limits.append(f"only the first {network.horizon_h:.4g} h were searched")
        if network.caps_a_size:
            limits.append("batches that nothing limits were capped; give max_batch")
        return "; ".join(limits)
