"""A first schedule for any size of network: dispatching, with a search over priorities."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf
from random import Random

from batchline.plant.activity import in_time_order
from batchline.plant.model import Storage
from batchline.scheduling.networks.attempts import Attempts
from batchline.scheduling.networks.dispatching.dispatcher import Dispatcher
from batchline.scheduling.networks.goals import Score
from batchline.scheduling.networks.jobs import Job, Placement
from batchline.scheduling.networks.network import Network
from batchline.solver.budget import Budget
from batchline.verify.appraisal import Appraisal, appraise

_HORIZON_RATIO = 20
_FILLS = (1.0, 0.75, 0.5, 0.25)
_TRIES_A_JOB = 30
"""Without progress, before the search gives up."""
_SECONDS_BETWEEN_OFFERS = 1.5


@dataclass(frozen=True)
class _Policy:
    priority: Mapping[Job, float]
    """Less goes first."""
    unused: frozenset[Job] = frozenset()
    least_fill: float = 1.0


class DispatchSearch:
    def __init__(self, attempts: Attempts, method: str) -> None:
        self._method = method
        plant = attempts.problem.plant
        storages = {material.storage for material in plant.material.values()}
        # These rules are left to the re-timing, which may not manage.
        self._drafts_mislead = Storage.ZERO_WAIT in storages or bool(plant.couplings)
        self._attempts = attempts
        waits_h = [0.0, *(stop.end_h for stop in attempts.problem.downtime)]
        waits_h += [order.due_h for order in attempts.problem.orders if order.due_h < inf]
        self._network = attempts.network(max(waits_h) + _HORIZON_RATIO * attempts.first_horizon_h())
        self._plan = attempts.capacity.quantities if attempts.capacity else {}
        self._jobs = [job for job in self._network.jobs if job.task and not job.pin]
        self._random = Random(attempts.search.options.seed)
        self._policy = _Policy(_by_urgency(self._network, self._jobs))
        self._score: Score | None = None

    def run(self, budget: Budget) -> None:
        """Keep each change of policy that is no worse. The first draft may outlast the budget."""
        unoffered, offered_at, fruitless = None, budget.elapsed, 0
        while self._jobs and fruitless < _TRIES_A_JOB * len(self._jobs):
            if self._attempts.over or (self._score and budget.spent):
                break
            policy = self._changed_policy() if self._score else self._policy
            draft, score = self._try(policy)
            fruitless += 1
            if self._score is None or score.beats(self._score):
                if self._drafts_mislead:
                    score = self._once_offered(draft, score)
                else:
                    unoffered = draft
            if self._score is None or score.beats(self._score):
                fruitless = 0
            if self._score is None or not self._score.beats(score):
                self._policy, self._score = policy, score
            if unoffered and budget.elapsed > offered_at + _SECONDS_BETWEEN_OFFERS:
                self._offer(unoffered)
                unoffered, offered_at = None, budget.elapsed
        if unoffered:
            self._offer(unoffered)

    def _offer(self, draft: list[Placement]) -> Appraisal | None:
        found = self._attempts.publish(self._network, draft, self._method)
        if found is self._attempts.search.best:
            self._attempts.dispatched = found
        return found

    def _once_offered(self, draft: list[Placement], score: Score) -> Score:
        found = self._offer(draft)
        return score._replace(shortfall=max(score.shortfall, found.shortfall if found else inf))

    def _try(self, policy: _Policy) -> tuple[list[Placement], Score]:
        network, problem = self._network, self._network.problem
        jobs = [job for job in self._jobs if job not in policy.unused]
        jobs.sort(key=policy.priority.__getitem__)
        dispatcher = Dispatcher(network, self._plan, jobs, policy.least_fill)
        draft = dispatcher.draft(self._attempts.budget.share(0.3))
        work = [placed.job.at(placed.start_h, placed.size) for placed in draft]
        found = appraise(problem, [*network.in_progress, *work])
        # Among equals, early ends leave the most room for the next change.
        ends_h = sum(placed.end_h**2 for placed in draft) ** 0.5
        cost = found.objective * problem.objective.sign
        cost += problem.stability_weight * found.movement_h
        tie_h = found.movement_h if problem.hint else ends_h
        return draft, Score(found.shortfall, found.lateness_h, cost, tie_h)

    def _changed_policy(self) -> _Policy:
        random, policy = self._random, self._policy
        job, draw = random.choice(self._jobs), random.random()
        others = [other for other in self._jobs if other.name == job.name and other is not job]
        if draw < 0.1:
            return replace(policy, least_fill=random.choice(_FILLS))
        if draw < 0.25 and not policy.unused.issuperset(others):
            return replace(policy, unused=policy.unused ^ {job})
        shift = random.uniform(-0.5, 0.5)
        moved = [job, *others, *(self._neighbours(job) if draw < 0.6 else ())]
        shifted = {each: policy.priority[each] + shift + random.gauss(0, 0.02) for each in moved}
        return replace(policy, priority={**policy.priority, **shifted})

    def _neighbours(self, job: Job) -> list[Job]:
        """The jobs just before and after this one on its route."""
        plant = self._network.plant
        names = {task.name for f in job.inputs for task in plant.makers.get(f.material, ())}
        names |= {task.name for f in job.outputs for task in plant.takers.get(f.material, ())}
        return [other for other in self._jobs if other.name in names]


def _by_urgency(network: Network, jobs: list[Job]) -> dict[Job, float]:
    """Jobs that free a unit come first, then the hint's order, then what orders need soonest."""
    plant, problem = network.plant, network.problem
    needed_h = {
        name: min(network.horizon_h, queue[0].due_h) for name, queue in problem.orders_for.items()
    }
    for name in sorted(plant.material.keys() - plant.takers.keys()):
        needed_h.setdefault(name, network.horizon_h)
    longest_h = {job.name: job.longest_h for job in jobs}
    start_by_h: dict[str, float] = {}
    waiting = deque(sorted(needed_h, key=lambda name: (needed_h[name], name)))
    while waiting:
        material = waiting.popleft()
        for task in plant.makers.get(material, ()):
            if task.name not in start_by_h:
                start_by_h[task.name] = needed_h[material] - longest_h.get(task.name, 0.0)
                for flow in task.inputs:
                    needed_h[flow.material] = min(
                        needed_h.get(flow.material, inf), start_by_h[task.name]
                    )
                    waiting.appendleft(flow.material)

    hinted_h = {(run.task, run.unit): run.start_h for run in reversed(in_time_order(problem.hint))}

    def urgency(job: Job) -> tuple[bool, float, float, float]:
        frees = any(plant.material[f.material].storage is not Storage.TANK for f in job.inputs)
        pace = job.longest_h / (job.max_size or 1.0)
        before_h = hinted_h.get((job.name, job.unit), inf)
        return not frees, before_h, start_by_h.get(job.name, inf), pace

    return {job: rank / len(jobs) for rank, job in enumerate(sorted(jobs, key=urgency))}
