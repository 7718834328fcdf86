"""How often tasks may run."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from math import ceil, inf

from batchline.plant.schedule_problem import Objective, ScheduleProblem
from batchline.scheduling.batches import runs_left
from batchline.scheduling.networks.jobs import EPSILON, Job
from batchline.scheduling.networks.sizes import is_freely_stored, largest_batch, open_orders


@dataclass(frozen=True)
class RunLimit:
    """The most runs that these tasks may have together, besides the fixed work."""

    tasks: frozenset[str]
    runs: int
    order_size: float = inf
    """If given, only the runs for orders of this size count."""

    def covers(self, job: Job) -> bool:
        return job.name in self.tasks and self.order_size in (inf, job.order_size)


def run_limits(problem: ScheduleProblem) -> list[RunLimit]:
    """`max_runs`, and the rule that a one-stage plant makes an order in as few runs as will do."""
    capped = (RunLimit(frozenset([name]), left) for name, left in runs_left(problem).items())
    return [*_one_run_an_order(problem), *capped]


def by_order_size(job: Job, limits: Iterable[RunLimit]) -> Iterator[Job]:
    """The job, or one for each size of order where orders may not share a run."""
    sizes = [each.order_size for each in limits if job.name in each.tasks and each.order_size < inf]
    if not sizes:
        yield job
    for size in sizes:
        largest = min(job.max_size, max(job.min_size, size / job.outputs[0].fraction))
        yield replace(job, max_size=largest, order_size=size)


def _one_run_an_order(problem: ScheduleProblem) -> Iterator[RunLimit]:
    plant = problem.plant
    if problem.objective is not Objective.MAKESPAN or not plant.is_one_stage or plant.couplings:
        return
    if not all(is_freely_stored(plant.material[name]) for name in plant.makers):
        return
    left = runs_left(problem)
    for material, makers in plant.makers.items():
        if any(len(task.outputs) > 1 for task in makers):
            continue
        lots = [
            largest_batch(problem, t, m) * t.yield_of(material) for t in makers for m in t.modes
        ]
        lot = min((lot for lot in lots if lot > 0), default=inf)
        needs, names = list(open_orders(problem, material)), frozenset(t.name for t in makers)
        runs: Counter[float] = Counter()
        for need in needs:
            runs[need] += max(1, ceil(need / lot - EPSILON))
        yield RunLimit(names, runs.total())
        # Orders share a run only where `max_runs` may force that.
        if len(needs) > 1 and all(runs.total() <= left.get(name, inf) for name in names):
            yield from (RunLimit(names, count, need) for need, count in runs.items())
