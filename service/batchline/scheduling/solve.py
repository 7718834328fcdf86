"""Solves a valid scheduling problem."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from batchline.plant.activity import Kind
from batchline.plant.schedule_problem import Objective, ScheduleProblem
from batchline.scheduling.formulations import formulation_named
from batchline.scheduling.prepare.fractions import with_exact_fractions
from batchline.scheduling.prepare.rebase import opening_at_zero, shifted
from batchline.scheduling.result import ScheduleResult, describe
from batchline.scheduling.search import Search
from batchline.solver.budget import Budget, Options
from batchline.solver.clock import counting_work, real_seconds_left
from batchline.solver.progress import Throttle
from batchline.verifier.schedule import verify_schedule


def solve_schedule(
    problem: ScheduleProblem,
    budget: Budget,
    options: Options | None = None,
    on_progress: Callable[[ScheduleResult], None] | None = None,
) -> ScheduleResult:
    """The best schedule within the budget. Raises InvalidInputError for a bad option."""
    options = options or Options()
    formulation = formulation_named(options.formulation, problem)
    rebased = with_exact_fractions(opening_at_zero(problem))
    # One object keeps what is derived from it, which saves much on a large plant.
    problem = rebased if rebased == problem else problem

    def report() -> None:
        if on_progress:
            on_progress(_result(problem, search, budget))

    with Throttle(report) as throttle, _spending(budget, options) as allowed:
        search = Search(rebased, allowed, options, lambda _: throttle.changed())
        if rebased.hint:
            search.offer(rebased.hint)
        if rows := [work for work in problem.pinned if work.kind is Kind.CHANGEOVER]:
            # A whole schedule that is pinned may leave its crews no other times.
            search.offer(shifted(rows, -problem.opening.now_h))
        formulation(search)
        if real_seconds_left() == 0:
            search.note("the time limit cut the work limit short, so this result may not repeat")
    return _result(problem, search, budget)


@contextmanager
def _spending(budget: Budget, options: Options) -> Iterator[Budget]:
    """Under a work limit there is one thread, since the turns of two would not repeat."""
    if options.work_limit is None:
        yield budget
        return
    with counting_work(cut_short_after=budget.remaining):
        yield Budget(options.work_limit, threads=1, started=0.0)


def _result(problem: ScheduleProblem, search: Search, budget: Budget) -> ScheduleResult:
    summary, best = search.snapshot()
    summary = replace(summary, seconds=budget.elapsed)
    if best is None:
        return ScheduleResult(summary, None)
    now_h = problem.opening.now_h
    activities = shifted(best.activities, now_h) if now_h else best.activities
    if search.problem is not problem and (violations := verify_schedule(problem, activities)):
        raise RuntimeError(f"the schedule does not fit the problem as stated: {violations[0]}")
    offset = now_h if problem.objective is Objective.MAKESPAN else 0.0
    schedule = describe(problem, activities)
    summary = replace(
        summary,
        objective=best.objective + offset,
        bound=None if summary.bound is None else summary.bound + offset,
        seconds=budget.elapsed,
        # What a tolerance forgives is ranked, but not reported.
        shortfall_bound=min(summary.shortfall_bound or 0.0, schedule.figures.weighted_shortfall),
    )
    return ScheduleResult(summary, schedule)
