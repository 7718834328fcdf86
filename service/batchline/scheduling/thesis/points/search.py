"""Finds the number of event points, for the continuous and the aggregate model."""

from collections import Counter
from dataclasses import dataclass
from math import inf

from batchline.plant.faults import Fault, InvalidInputError
from batchline.plant.schedule_problem import Objective
from batchline.scheduling.goals import Ranked, Score
from batchline.scheduling.prepare.network.network import Network
from batchline.scheduling.thesis.attempts import AGGREGATE, Attempts
from batchline.scheduling.thesis.points.campaigns import (
    Campaign,
    enough_points,
    family_campaigns,
    single_jobs,
)
from batchline.scheduling.thesis.points.model import Decision, EventModel
from batchline.solver.budget import Budget

_MOST_VARIABLES = 1_000_000
_HORIZON_GROWTH = 1.5


@dataclass
class PointSearch:
    """Adds a point at a time, until `patience` more in a row have brought nothing."""

    attempts: Attempts
    method: str
    patience: int = 3
    most_seconds_a_try: float = inf

    def __post_init__(self) -> None:
        self._score: Score | None = None
        self._has_runs = False
        self._chosen: set[Decision] = set()
        self._use(self.attempts.network(self.attempts.first_horizon_h()))

    def run(self, budget: Budget) -> None:
        attempts = self.attempts
        attempts.retime_hint(self._network)
        if given := attempts.search.options.event_points:
            self._run_with(given, budget)
            return
        count, fruitless = self.fewest_points(), 0
        while count and not (attempts.over or budget.spent):
            if not self._fits(count):
                attempts.search.note(f"a model with {count} event points is too large to build")
                return
            # Showing that these points are too few may take longer than trying more.
            before, may_be_too_few = self._score, not attempts.search.unmet_is_least
            share = budget.share(0.5 if may_be_too_few else 1.0, self.most_seconds_a_try)
            complete = self._solve(count, share)
            if self._score and (before is None or self._score.beats(before)):
                fruitless = 0
            elif not (complete or may_be_too_few):
                return
            elif self._has_runs or count > self._points_for_every_job():
                fruitless += 1
            self._lengthen_horizon()
            count = self._next_count(count, complete, fruitless)

    def _run_with(self, count: int, budget: Budget) -> None:
        if not self._fits(count):
            message = f"is {count}, which makes the model too large to build; lower it"
            raise InvalidInputError([Fault("options.event_points", message)])
        for _ in range(self.patience):
            self._solve(count, budget)
            if self.attempts.over or not self._lengthen_horizon():
                return

    def _next_count(self, count: int, complete: bool, fruitless: int) -> int:
        """Zero to stop. Where enough points are known, they are worth a try for the proof."""
        enough = self._enough_points() or 0
        if count >= enough > 0:
            return 0 if complete else count
        if fruitless < self.patience:
            return count + 1
        return enough

    def fewest_points(self) -> int:
        """Section 3.2.3: a makespan needs a point for each run of its busiest line, plus one."""
        capacity, problem = self.attempts.capacity, self.attempts.problem
        starts: Counter[str] = Counter()
        if capacity and problem.objective is Objective.MAKESPAN:
            runs = {job.identity: n for job, n in capacity.runs.items() if not job.pin}
            for campaign in self._campaigns:
                counts = (runs.get(job.identity, 0) for job in campaign.jobs)
                starts[campaign.jobs[0].line] += 1 if campaign.jobs[0].pin else max(counts)
        busy_h = capacity.least_cost if starts and capacity else 0.0
        cleans = max(problem.min_cleans, int(busy_h / problem.plant.clean_every_h))
        families = {campaign.jobs[0].family for campaign in self._campaigns} if starts else set()
        sole_groups = {g for f in families if len(g := problem.plant.groups_of.get(f, ())) == 1}
        cleans = max(cleans, len(sole_groups) - 1)
        return max(3, max(starts.values(), default=0) + cleans + 1)

    def _use(self, network: Network) -> None:
        self._network = network
        grouping = family_campaigns if self.method == AGGREGATE else single_jobs
        self._campaigns: list[Campaign] = grouping(network)
        self._chosen = set()

    def _solve(self, count: int, budget: Budget) -> bool:
        attempts, network, search = self.attempts, self._network, self.attempts.search
        model = EventModel(network, self._campaigns, count, attempts.budget)
        ranked = Ranked(model.model, model.goals, 0.0, search.options)
        hint = {binary: float(name in self._chosen) for name, binary in model.decisions.items()}
        hopeful = self._score is not None and self._score.meets_every_order
        ranked.solve(budget, hint if self._chosen else None, hopeful or attempts.hopes_for_all)
        attempts.restrictions[self.method] = f"no more than {count} event points were searched"
        score = ranked.score
        if score and not (self._score and self._score.beats(score)):
            ranked.tidy(model.choices, search.budget)
        if (outcome := ranked.outcome) is None or score is None:
            return ranked.complete
        draft = model.placements(outcome)
        attempts.publish(network, draft, self.method)
        if not (self._score and self._score.beats(score)):
            self._score = score
            self._chosen = {name for name, on in model.decisions.items() if outcome.chosen(on)}
            self._has_runs = any(placed.job.task and not placed.job.pin for placed in draft)
        if score.meets_every_order and count >= (self._enough_points() or inf):
            attempts.prove(network, ranked, self.method)
        return ranked.complete

    def _lengthen_horizon(self) -> bool:
        attempts, horizon_h = self.attempts, self._network.horizon_h
        if attempts.search.unmet_is_least or horizon_h >= attempts.problem.horizon_h:
            return False
        best = attempts.search.best
        waits = [0.0, *(stop.end_h for stop in self._network.downtime)]
        waits += [receipt.at_h for receipt in attempts.problem.receipts]
        waits += [order.due_h for order in attempts.problem.orders if order.due_h < inf]
        in_use_h = max(best.makespan_h if best else 0.0, *waits) + attempts.first_horizon_h()
        if horizon_h > in_use_h:
            return False
        self._use(attempts.network(_HORIZON_GROWTH * in_use_h))
        return True

    def _enough_points(self) -> int | None:
        best = self.attempts.search.best
        if best is None or best.shortfall:
            return None
        return enough_points(self._network, self._campaigns, best.makespan_h)

    def _points_for_every_job(self) -> int:
        problem = self.attempts.problem
        return 2 * len(self._campaigns) + len(problem.receipts) + len(problem.fixed)

    def _fits(self, count: int) -> bool:
        on_line = Counter(campaign.jobs[0].line for campaign in self._campaigns)
        a_point = sum(n * n for n in on_line.values()) + (10 + count) * len(self._network.jobs)
        return count * a_point <= _MOST_VARIABLES
