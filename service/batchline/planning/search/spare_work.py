"""Takes out the cleans and runs that a model has put in only because they cost nothing."""

from collections.abc import Iterator
from dataclasses import replace

from batchline.planning.best import PlanSearch
from batchline.plant.activity import QUANTITY_TOLERANCE, Activity, Kind
from batchline.plant.plan import PeriodPlan, blocks_of
from batchline.plant.plan_problem import PlanProblem
from batchline.solver.budget import Budget

_MOST_SECONDS = 0.5


def drop_spare_work(search: PlanSearch, budget: Budget) -> None:
    allowance = budget.share(at_most=_MOST_SECONDS)
    for index in range(len(search.problem.periods)):
        is_leaner = True
        while is_leaner and search.best and not allowance.spent:
            plan = search.best.plan
            is_leaner = any(
                search.offer((*plan[:index], period, *plan[index + 1 :]), wins_ties=True)
                for period in _leaner(search.problem, plan[index])
                if not allowance.spent
            )


def _leaner(problem: PlanProblem, period: PeriodPlan) -> Iterator[PeriodPlan]:
    for place, work in enumerate(period.timetable):
        if work.kind is Kind.RUN and (waste := _waste_without(problem, period, work)) is not None:
            timetable = period.timetable[:place] + period.timetable[place + 1 :]
            yield replace(period, blocks=blocks_of(timetable), timetable=timetable, waste=waste)
    if not problem.changeover_cost_per_h:
        yield from _with_a_clean_less(period)


def _waste_without(
    problem: PlanProblem, period: PeriodPlan, run: Activity
) -> dict[str, float] | None:
    """None unless all that the run makes is thrown away."""
    waste = dict(period.waste)
    for flow in problem.plant.task[run.task].outputs:
        waste[flow.material] = waste.get(flow.material, 0.0) - flow.fraction * run.quantity
        if waste[flow.material] < -QUANTITY_TOLERANCE:
            return None
    return {name: left for name, left in waste.items() if left > QUANTITY_TOLERANCE}


def _with_a_clean_less(period: PeriodPlan) -> Iterator[PeriodPlan]:
    for place, work in enumerate(period.timetable):
        if work.kind is Kind.CLEAN:
            timetable = period.timetable[:place] + period.timetable[place + 1 :]
            yield replace(period, blocks=blocks_of(timetable), timetable=timetable)
    blocks = () if period.timetable else period.blocks
    for place in range(1, len(blocks)):
        joined = (*blocks[: place - 1], blocks[place - 1] + blocks[place], *blocks[place + 1 :])
        yield replace(period, blocks=() if joined == ((),) else joined)
