"""Takes out the cleans that a model has put in only because they cost nothing."""

from collections.abc import Iterator
from dataclasses import replace

from batchline.planning.best import PlanSearch
from batchline.plant.activity import Kind
from batchline.plant.plan import PeriodPlan, blocks_of
from batchline.solver.budget import Budget

_MOST_SECONDS = 0.5


def drop_spare_cleans(search: PlanSearch, budget: Budget) -> None:
    if search.problem.changeover_cost_per_h or search.best is None:
        return
    allowance = budget.share(at_most=_MOST_SECONDS)
    for index in range(len(search.problem.periods)):
        is_leaner = True
        while is_leaner and not allowance.spent:
            plan = search.best.plan
            is_leaner = any(
                search.offer((*plan[:index], period, *plan[index + 1 :]), wins_ties=True)
                for period in _with_a_clean_less(plan[index])
                if not allowance.spent
            )


def _with_a_clean_less(period: PeriodPlan) -> Iterator[PeriodPlan]:
    for place, work in enumerate(period.timetable):
        if work.kind is Kind.CLEAN:
            timetable = period.timetable[:place] + period.timetable[place + 1 :]
            yield replace(period, blocks=blocks_of(timetable), timetable=timetable)
    blocks = () if period.timetable else period.blocks
    for place in range(1, len(blocks)):
        joined = (*blocks[: place - 1], blocks[place - 1] + blocks[place], *blocks[place + 1 :])
        yield replace(period, blocks=() if joined == ((),) else joined)
