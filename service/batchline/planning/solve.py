"""Solves a valid planning problem."""

from collections.abc import Callable
from dataclasses import replace

from batchline.planning.best import PlanSearch
from batchline.planning.formulations import FORMULATIONS, choose_formulation
from batchline.planning.result import PlanResult
from batchline.planning.search.spare_work import drop_spare_work
from batchline.planning.simulation import simulate
from batchline.plant.plan_problem import PlanProblem
from batchline.solver.budget import Budget, Options
from batchline.solver.progress import Throttle
from batchline.verifier.plan_appraisal import PlanAppraisal, appraise_plan

_GUARDED_SHARE = 0.7
"""Of the time, when a plain plan has to be found too."""
_KEPT_BACK_RATIO = 0.015
_KEPT_BACK_SECONDS_PER_FIGURE = 1e-4


def solve_plan(
    problem: PlanProblem,
    budget: Budget,
    options: Options | None = None,
    on_progress: Callable[[PlanResult], None] | None = None,
) -> PlanResult:
    """The best plan within the budget. Raises InvalidInputError for an unknown formulation."""
    options = options or Options()
    options = replace(options, formulation=choose_formulation(options.formulation, problem))
    working = _less_time_to_answer(problem, budget)
    if problem.uncertainty is None:
        return _search(problem, working, options, on_progress)
    guarded = replace(working, seconds=working.seconds * _GUARDED_SHARE)
    result = _search(problem, guarded, options, on_progress)
    if result.best is None:
        return result
    plain = _plain_plan(problem, result.best, working.share(), options)
    simulation = simulate(problem, result.best, plain, options.seed)
    return PlanResult(replace(result.summary, seconds=budget.elapsed), result.best, simulation)


def _less_time_to_answer(problem: PlanProblem, budget: Budget) -> Budget:
    figures = len(problem.plant.material) * len(problem.periods)
    kept_back = (
        min(1.0, _KEPT_BACK_RATIO * budget.seconds) + _KEPT_BACK_SECONDS_PER_FIGURE * figures
    )
    return replace(budget, seconds=max(budget.seconds - kept_back, budget.seconds / 2))


def _search(
    problem: PlanProblem,
    budget: Budget,
    options: Options,
    on_progress: Callable[[PlanResult], None] | None,
) -> PlanResult:
    def report() -> None:
        if on_progress and search.best:
            on_progress(search.result())

    with Throttle(report) as throttle:
        search = PlanSearch(problem, budget, options, throttle.changed)
        FORMULATIONS[options.formulation](search)
        drop_spare_work(search, budget)
    return search.result()


def _plain_plan(
    problem: PlanProblem, guarded: PlanAppraisal, budget: Budget, options: Options
) -> PlanAppraisal:
    """The plan without safety stock. It starts from the guarded one, so it never earns less."""
    plain = replace(problem, uncertainty=None, hint=guarded.plan)
    search = PlanSearch(plain, budget, options)
    search.offer(guarded.plan)
    FORMULATIONS[options.formulation](search)
    return search.best or appraise_plan(plain, guarded.plan)
