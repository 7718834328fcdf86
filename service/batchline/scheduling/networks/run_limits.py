"""How often tasks may run."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, inf

from batchline.plant.activity import Kind
from batchline.plant.schedule_problem import Objective, ScheduleProblem
from batchline.scheduling.networks.jobs import EPSILON
from batchline.scheduling.networks.sizes import is_freely_stored, largest_batch, open_orders


@dataclass(frozen=True)
class RunLimit:
    """The most runs that these tasks may have together, besides the fixed work."""

    tasks: frozenset[str]
    runs: int


def run_limits(problem: ScheduleProblem) -> list[RunLimit]:
    """`max_runs`, and the rule that a one-stage plant makes an order in as few runs as will do."""
    plant = problem.plant
    limits = list(_one_run_an_order(problem))
    if plant.max_runs is not None:
        fixed = Counter(work.task for work in problem.fixed if work.kind is Kind.RUN)
        for name in plant.task:
            limits.append(RunLimit(frozenset([name]), max(0, plant.max_runs - fixed[name])))
    return limits


def _one_run_an_order(problem: ScheduleProblem) -> Iterator[RunLimit]:
    plant = problem.plant
    if problem.objective is not Objective.MAKESPAN or not plant.is_one_stage or plant.couplings:
        return
    if not all(is_freely_stored(plant.material[name]) for name in plant.makers):
        return
    for material, makers in plant.makers.items():
        if any(len(task.outputs) > 1 for task in makers):
            continue
        lots = [
            largest_batch(problem, t, m) * t.yield_of(material) for t in makers for m in t.modes
        ]
        lot = min((lot for lot in lots if lot > 0), default=inf)
        runs = sum(max(1, ceil(need / lot - EPSILON)) for need in open_orders(problem, material))
        yield RunLimit(frozenset(task.name for task in makers), runs)
