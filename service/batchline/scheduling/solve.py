"""Solves a valid scheduling problem."""

from collections.abc import Callable
from dataclasses import replace

from batchline.plant.schedule_problem import Objective, ScheduleProblem
from batchline.scheduling.formulations import choose_formulation
from batchline.scheduling.prepare.rebase import opening_at_zero, shifted
from batchline.scheduling.result import ScheduleResult, describe
from batchline.scheduling.search import Search
from batchline.solver.budget import Budget, Options
from batchline.solver.progress import Throttle
from batchline.verify.schedule import verify_schedule


def solve_schedule(
    problem: ScheduleProblem,
    budget: Budget,
    options: Options | None = None,
    on_progress: Callable[[ScheduleResult], None] | None = None,
) -> ScheduleResult:
    """The best schedule within the budget. Raises InvalidInputError if the formulation refuses."""
    options = options or Options()
    rebased = opening_at_zero(problem)
    formulation = choose_formulation(rebased, options.formulation)

    def report() -> None:
        if on_progress:
            on_progress(_result(problem, search))

    with Throttle(report) as throttle:
        search = Search(rebased, budget, options, lambda _: throttle.changed())
        search.formulation = formulation.name
        if rebased.hint:
            search.offer(rebased.hint)
        formulation.solve(search)
    return _result(problem, search)


def _result(problem: ScheduleProblem, search: Search) -> ScheduleResult:
    summary, best = search.snapshot()
    if best is None:
        return ScheduleResult(summary, None)
    now_h = problem.opening.now_h
    activities = shifted(best.activities, now_h)
    if violations := verify_schedule(problem, activities):
        raise RuntimeError(f"the schedule does not fit the problem as stated: {violations[0]}")
    offset = now_h if problem.objective is Objective.MAKESPAN else 0.0
    schedule = describe(problem, activities)
    summary = replace(
        summary,
        objective=best.objective + offset,
        bound=None if summary.bound is None else summary.bound + offset,
        seconds=search.budget.elapsed,
    )
    return ScheduleResult(summary, schedule)
