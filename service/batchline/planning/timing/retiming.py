"""Improves a timed plan one period at a time: to make what it is short of, or to lose less time."""

from dataclasses import replace
from math import inf
from random import Random

from batchline.planning.best import PlanSearch
from batchline.planning.timing.books import balance_books
from batchline.planning.timing.period import Brief, scarce_inputs, schedule_period
from batchline.planning.ways import Catalogue
from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.plant.plan_problem import PlanProblem
from batchline.solver.budget import Budget
from batchline.verifier.plan_appraisal import PlanAppraisal
from batchline.verifier.plan_ledger import ShortfallKind

_FARTHEST_AHEAD = 4
"""In periods: how long before it is missed a material may be made."""


def mend_shortfalls(
    search: PlanSearch, catalogue: Catalogue, budget: Budget, random: Random
) -> None:
    """From the last period to the first, each is asked for what it and the next ones lack."""
    for index in reversed(range(len(search.problem.periods))):
        if (best := search.best) is None or budget.spent:
            return
        if lacking := _lacking(search.problem, best, index):
            brief = _brief(search.problem, best, index)
            made = {name: brief.wanted.get(name, 0.0) + more for name, more in lacking.items()}
            wanted = {
                n: min(q, brief.room.get(n, inf)) for n, q in {**brief.wanted, **made}.items()
            }
            shifts = search.problem.max_shifts(index)
            brief = replace(brief, wanted=wanted, shifts=shifts, tasks=None)
            turns = 1 + sum(bool(_lacking(search.problem, best, t)) for t in range(index))
            _retime(search, catalogue, best, brief, budget.share(1 / turns), random)


def retime_periods(
    search: PlanSearch, catalogue: Catalogue, budget: Budget, random: Random
) -> None:
    """With the same quantities, for fewer changeovers, cleans and runs."""
    for index in range(count := len(search.problem.periods)):
        if (best := search.best) and best.plan[index].blocks and not budget.spent:
            brief = _brief(search.problem, best, index)
            _retime(search, catalogue, best, brief, budget.share(1 / (count - index)), random)


def _retime(
    search: PlanSearch,
    catalogue: Catalogue,
    best: PlanAppraisal,
    brief: Brief,
    budget: Budget,
    random: Random,
) -> None:
    turn = Budget(0.85 * budget.seconds, budget.threads)
    timed = schedule_period(search.problem, brief, turn, random.getrandbits(20))
    if timed.work.timetable != best.plan[brief.index].timetable:
        work = (*best.plan[: brief.index], timed.work, *best.plan[brief.index + 1 :])
        search.offer(balance_books(catalogue, work, search.budget))


def _lacking(problem: PlanProblem, best: PlanAppraisal, index: int) -> dict[str, float]:
    lost, low = dict[str, float](), dict[str, float]()
    for miss in best.shortfalls:
        life, name = problem.terms[miss.material].life, miss.material
        last = index if miss.kind is ShortfallKind.TARGET else index + _FARTHEST_AHEAD
        if name in problem.plant.makers and index <= miss.period <= min(
            last, life.last_period[index] if life else last
        ):
            if miss.kind in (ShortfallKind.DEMAND, ShortfallKind.TARGET):
                lost[name] = lost.get(name, 0.0) + miss.quantity
            elif miss.kind is not ShortfallKind.MAX_STOCK:
                low[name] = max(low.get(name, 0.0), miss.quantity)
    return {name: lost.get(name, 0.0) + low.get(name, 0.0) for name in {**lost, **low}}


def _brief(problem: PlanProblem, best: PlanAppraisal, index: int) -> Brief:
    """The period as it is."""
    plant, period, wanted, room = problem.plant, best.plan[index], {}, {}
    for name in plant.makers:
        account = best.accounts[name]
        if name in plant.takers:
            wanted[name] = account.stock[index] + account.sales[index] - account.terms.floor
        else:
            wanted[name], lost = account.production[index], max(0.0, -account.extra_sales(index))
            spare = account.terms.ceiling[index] - account.stock[index]
            room[name] = inf if account.terms.life else wanted[name] + lost + max(0.0, spare)
    return Brief(
        index,
        period.overtime_shifts,
        best.timings[index].opening,
        stocks={name: best.accounts[name].during(index) for name in scarce_inputs(plant)},
        room=room,
        wanted={
            name: quantity for name, quantity in wanted.items() if quantity > QUANTITY_TOLERANCE
        },
        hint=tuple(best.timings[index].activities),
        tasks=frozenset(run.task for run in period.runs),
    )
