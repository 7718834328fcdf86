"""The most of each task that a plan could have a use for."""

from collections.abc import Callable, Iterable, Mapping

from batchline.plant.model import Task
from batchline.plant.plan import SMALLEST_RUN
from batchline.plant.plan_problem import PlanProblem

_MARGIN = 100
"""Stages draw each other on in more ways than are followed here, as through full tanks."""
_LARGEST = 1e12
_SETTLED = 1.001

Sizes = Mapping[str, float]


def useful_quantities(problem: PlanProblem, least: Sizes) -> Sizes:
    """What meets every use of a task's outputs, or empties its inputs, over all periods."""
    plant, wanted, given = problem.plant, {}, {}
    for name, terms in problem.terms.items():
        sold = problem.max_sales_factor * sum(terms.demand)
        wanted[name] = sold + sum(terms.target) + terms.wanted[-1] + terms.safety[-1]
        given[name] = plant.material[name].initial + sum(terms.received)

    def to_feed(task: Task, sizes: Sizes) -> Iterable[float]:
        for flow in task.outputs:
            taken = (
                sizes[taker.name] * used.fraction
                for taker in plant.takers.get(flow.material, ())
                for used in taker.inputs
                if used.material == flow.material
            )
            yield (wanted[flow.material] + sum(taken)) / flow.fraction

    def to_empty(task: Task, sizes: Sizes) -> Iterable[float]:
        for flow in task.inputs:
            makers = plant.makers.get(flow.material, ())
            made = (sizes[maker.name] * maker.yield_of(flow.material) for maker in makers)
            yield (given[flow.material] + sum(made)) / flow.fraction

    none = dict.fromkeys(plant.task, 0.0)
    own = {t.name: max([SMALLEST_RUN, *to_feed(t, none), *to_empty(t, none)]) for t in plant.tasks}
    if plant.is_one_stage:
        return own
    sizes: Sizes = {name: size + least[name] * len(problem.periods) for name, size in own.items()}
    for needs in (to_feed, to_empty, to_feed):
        sizes = _spread(plant.tasks, sizes, needs)
    return {name: _MARGIN * size for name, size in sizes.items()}


def _spread(
    tasks: tuple[Task, ...], start: Sizes, needs: Callable[[Task, Sizes], Iterable[float]]
) -> Sizes:
    """From stage to stage, by the recipes' fractions."""
    sizes = dict(start)
    for _ in tasks:
        before = dict(sizes)
        for task in tasks:
            sizes[task.name] = max([sizes[task.name], *needs(task, sizes)])
            sizes[task.name] = min(sizes[task.name], max(start[task.name], _LARGEST))
        if all(sizes[name] <= _SETTLED * size for name, size in before.items()):
            break
    return sizes
