"""Gives any method's schedule its best times and sizes, and offers it."""

from collections import Counter, deque
from collections.abc import Iterable, Sequence
from functools import cached_property

from batchline.plant.activity import QUANTITY_TOLERANCE, Activity, Kind
from batchline.plant.features import Feature
from batchline.scheduling.prepare.network.jobs import Job, Placement
from batchline.scheduling.prepare.network.network import Network
from batchline.scheduling.prepare.workload import workload_of
from batchline.scheduling.retiming.program import retimed
from batchline.scheduling.search import Search
from batchline.solver.budget import Budget
from batchline.verifier.appraisal import Appraisal

_MOST_RETIMINGS = 3
_LEAST_SECONDS = 0.7
"""A draft found at the last moment is still worth finishing."""
SECONDS_A_RUN = 1e-3
_SUGGESTIONS_KEPT = 3


class Retimer:
    def __init__(self, search: Search) -> None:
        self.search = search
        self.suggestions: deque[Sequence[Activity]] = deque(maxlen=_SUGGESTIONS_KEPT)
        """Drafts that break a rule, for the annealing to start from."""

    @cached_property
    def network(self) -> Network:
        return Network(self.search.problem, self.search.problem.horizon_h)

    def may_gain(self, activities: Sequence[Activity], shortfall: float) -> bool:
        """False if starting everything as soon as it can start is already the best."""
        problem, workload = self.search.problem, workload_of(self.search.problem)
        ways = [workload.way[work.task, work.unit] for work in activities if work.kind is Kind.RUN]
        sized = Counter(
            f.material for way in ways if way.smallest < way.largest for f in way.task.outputs
        )
        last = (way for way in ways if any(f.material in workload.needs for f in way.task.outputs))
        if Feature.STEPS in workload.features and all(way.mode.batch_step for way in last):
            sized.clear()
        has_choice = (
            shortfall > QUANTITY_TOLERANCE
            or not workload.makes_to_order
            or max(sized.values(), default=0) > 1
        )
        return bool(problem.hint or problem.plant.couplings or (sized and has_choice))

    def offer_or_suggest(self, activities: Sequence[Activity]) -> None:
        found = self.search.offer(activities)
        if found is None or self.may_gain(activities, found.shortfall):
            found = self.polish(activities) or found
        if found is None:
            self.suggestions.append(activities)

    def polish(self, activities: Iterable[Activity]) -> Appraisal | None:
        return self.polish_draft(self.network, draft_of(self.network, activities))

    def polish_draft(self, network: Network, draft: Sequence[Placement]) -> Appraisal | None:
        """Re-timing can change which events coincide, which may allow a better one."""
        search, best = self.search, None
        for _ in range(_MOST_RETIMINGS):
            activities = retimed(
                network, draft, Budget(max(search.budget.remaining, _LEAST_SECONDS))
            )
            offered = None if activities is None else search.offer(activities)
            if offered is None or offered is not search.best:
                return best or offered
            best, draft = offered, without_empty_runs(draft_of(network, offered.activities))
            if search.budget.remaining < 2 * SECONDS_A_RUN * len(draft):
                break
        return best


def draft_of(network: Network, activities: Iterable[Activity]) -> list[Placement]:
    """The pinned work, and those of the other activities that the network has a job for."""
    jobs = {(job.kind, job.name, job.unit or job.line): job for job in network.jobs if not job.pin}
    pins = (job for job in network.jobs if job.pin)
    draft = [Placement(j, j.latest_h, j.latest_h + j.fixed_h, j.max_size) for j in pins]
    for work in activities:
        job = jobs.get(
            (work.kind, "" if work.kind is Kind.CLEAN else work.task, work.unit or work.line)
        )
        if work.kind is Kind.CHANGEOVER:
            job = Job(Kind.CHANGEOVER, work.task, work.unit, work.duration_h)
        if job and not work.started and not network.problem.fixed_as(work):
            draft.append(
                Placement(job, max(0.0, work.start_h), max(0.0, work.end_h), work.quantity)
            )
    return draft


def without_empty_runs(draft: Sequence[Placement]) -> list[Placement]:
    return [p for p in draft if p.size > QUANTITY_TOLERANCE / 10 or p.job.pin or not p.job.task]
