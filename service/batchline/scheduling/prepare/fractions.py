"""Reads a recipe's 0.666667 as the two thirds that it stands for."""

from dataclasses import replace
from fractions import Fraction

from batchline.plant.model import Flow
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.verifier.ledger import ROUNDED_SHARE, is_rounded

_LARGEST_DENOMINATOR = 100


def with_exact_fractions(problem: ScheduleProblem) -> ScheduleProblem:
    """Otherwise a millionth too little would call for another batch. The verifier allows for it."""
    tasks = problem.plant.tasks
    if all(_exact(flow) is flow for task in tasks for flow in (*task.inputs, *task.outputs)):
        return problem
    tasks = tuple(
        replace(
            task, inputs=tuple(map(_exact, task.inputs)), outputs=tuple(map(_exact, task.outputs))
        )
        for task in tasks
    )
    return replace(problem, plant=replace(problem.plant, tasks=tasks))


def _exact(flow: Flow) -> Flow:
    if not is_rounded(flow.fraction):
        return flow
    simple = float(Fraction(flow.fraction).limit_denominator(_LARGEST_DENOMINATOR))
    is_near = abs(simple - flow.fraction) <= ROUNDED_SHARE / 2 * simple
    return replace(flow, fraction=simple) if is_near else flow
