"""The best purchases and sales for periods whose work is fixed: a linear program."""

from math import inf

from batchline.planning.model.plan import PlanModel
from batchline.planning.model.quantities import best_of
from batchline.planning.model.stock import Window
from batchline.planning.model.work import PeriodWork, StartedModel
from batchline.planning.ways import Catalogue
from batchline.plant.activity import QUANTITY_TOLERANCE, Activity, Kind
from batchline.plant.plan import PeriodPlan, Plan
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.solver.budget import Budget
from batchline.verifier.ledger import transfers_of
from batchline.verifier.levels import levels
from batchline.verifier.plan_appraisal import Unmet
from batchline.verifier.plan_timing import time_plan


def balance_books(catalogue: Catalogue, work: Plan, budget: Budget) -> Plan | None:
    """Each intermediate opens with what the period's runs draw down, and room for their peak."""
    problem, window = catalogue.problem, Window.whole(catalogue.problem)
    frame = ScheduleProblem(problem.plant)
    swings = [_swings(frame, timing.activities) for timing in time_plan(problem, work)]

    def build(allowed: Unmet) -> PlanModel:
        model, shifts = StartedModel(), {t: period.overtime_shifts for t, period in enumerate(work)}
        fixed = {t: _fixed(catalogue, period) for t, period in enumerate(work)}
        plan = PlanModel(model, catalogue, fixed, window, allowed, shifts)
        for stock in plan.stocks:
            for t in window.periods if stock.material.name in problem.plant.intermediates else ():
                lowest, highest = swings[t].get(stock.material.name, (0.0, 0.0))
                model.add(stock.usable(t) + lowest >= stock.terms.floor - QUANTITY_TOLERANCE / 2)
                if (room := stock.terms.ceiling[t] + QUANTITY_TOLERANCE / 2) < inf:
                    model.add(stock.usable(t) + highest - stock.sold[t] <= room)
        return plan

    return best_of(build, budget)


def _fixed(catalogue: Catalogue, period: PeriodPlan) -> PeriodWork:
    work = PeriodWork(catalogue)
    for run in period.runs:
        if way := catalogue.way_of(run):
            work.add_lot(way, 1.0, run.quantity)
    work.read = lambda _: period
    return work


def _swings(frame: ScheduleProblem, activities: list[Activity]) -> dict[str, tuple[float, float]]:
    """By material, the least and the most by which the runs have changed its stock."""
    changes: dict[str, list[tuple[float, float]]] = {}
    for run in (work for work in activities if work.kind is Kind.RUN):
        for move in transfers_of(frame, run):
            changes.setdefault(move.material, [(0.0, 0.0)]).append((move.time_h, move.quantity))
    heights = {name: [level for _, level in levels(own)] for name, own in changes.items()}
    return {name: (min(own), max(own)) for name, own in heights.items()}
