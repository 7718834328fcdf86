"""Upper bounds on profit that hold for the problem as stated."""

from dataclasses import replace
from math import floor, inf, isfinite

from ortools.math_opt.parameters_pb2 import LP_ALGORITHM_BARRIER, SolveParametersProto

from batchline.planning.best import PlanSearch
from batchline.planning.bounds.pooling import pooled_lots, pooled_work, unhurried_work
from batchline.planning.model.plan import ANY_SHORTFALL, PlanModel
from batchline.planning.model.stock import Window
from batchline.planning.model.work import PeriodWork, StartedModel
from batchline.planning.ways import Catalogue
from batchline.plant.plan import Plan
from batchline.solver.budget import Budget
from batchline.solver.linear import Linear, total
from batchline.solver.mip import Model
from batchline.verifier.plan_appraisal import Unmet

_LOTS_BOUNDED_IN_A_SECOND = 1_600
_UNHURRIED_SPEED_UP = 4
_MOST_LOTS_TO_BRANCH_ON = 400
_PROFIT_MARGIN = 1e-5


def prove_by_hours(
    search: PlanSearch, catalogue: Catalogue, budget: Budget, allowed: Unmet
) -> None:
    """A plant with no changeovers or cleans: a weak bound, but a quick one."""
    if budget.spent:
        return
    model, window = StartedModel(whole_counts=False), Window.whole(catalogue.problem)
    work = {period: _hours_only(model, catalogue, period) for period in window.periods}
    plan = PlanModel(model, catalogue, work, window, allowed)
    if (outcome := model.solve(budget.remaining)).optimal:
        search.prove_bound(outcome.objective, allowed)
    if plan.misses[0].terms and not budget.spent:
        # The limit on missing safety stock does not bind a plan with less firm shortfall.
        model = StartedModel(whole_counts=False)
        work = {period: _hours_only(model, catalogue, period) for period in window.periods}
        model.minimise(PlanModel(model, catalogue, work, window, ANY_SHORTFALL).misses[0])
        if (outcome := model.solve(budget.remaining)).optimal:
            search.prove_unmet(Unmet(outcome.objective))


def prove_by_pooling(
    search: PlanSearch, catalogue: Catalogue, budget: Budget, allowed: Unmet
) -> Plan | None:
    """A tight bound on the plans that leave no more than `allowed` short.

    Where it is small enough to branch on, this returns work that may be a good plan's.
    """
    expected = _expected_seconds(catalogue)
    if expected > 0.15 * budget.remaining:
        # Without groups there is one pool, and each lot appears only once.
        problem = replace(catalogue.problem, plant=replace(catalogue.plant, groups=()))
        plain = Catalogue(problem, catalogue.limits)
        plain_expected, began = _expected_seconds(plain), budget.elapsed
        if plain_expected > 0.4 * budget.remaining:
            if plain_expected < _UNHURRIED_SPEED_UP * budget.remaining:
                _solve_unhurried(search, plain, budget, allowed)
        elif len(catalogue.groups) > 1:
            _solve_pooled(search, plain, budget, allowed)
            expected *= (budget.elapsed - began) / plain_expected
    return (
        _solve_pooled(search, catalogue, budget, allowed) if expected < budget.remaining else None
    )


def prove_by_relaxing(search: PlanSearch, model: Model, budget: Budget, allowed: Unmet) -> bool:
    """Whether the linear program was solved in time."""
    tuning = SolveParametersProto(lp_algorithm=LP_ALGORITHM_BARRIER)
    if (outcome := model.solve(budget.remaining, relaxed=True, tuning=tuning)).optimal:
        search.prove_bound(outcome.objective, allowed)
    return outcome.optimal


def affordable_blocks(catalogue: Catalogue, profit: float, budget: Budget) -> list[float]:
    """By period, the most blocks that a plan with no shortfall and this much profit can have."""
    model, window = StartedModel(), Window.whole(catalogue.problem)
    work, counts = pooled_work(model, catalogue, window.periods)
    plan = PlanModel(model, catalogue, work, window, Unmet())
    plan.tighten()
    model.add(plan.profit >= profit - _PROFIT_MARGIN * max(100.0, abs(profit)))
    most = []
    for period in window.periods:
        model.maximise(total(counts[period].values()))
        bound = model.solve(budget.remaining / (len(counts) - period)).bound
        most.append(floor(bound + 0.01) if isfinite(bound) else inf)
    return most


def _expected_seconds(catalogue: Catalogue) -> float:
    """A product's stock and covering rows weigh about as much as one and a half lots."""
    stocks = len(catalogue.plant.makers) * len(catalogue.problem.periods)
    return float(((pooled_lots(catalogue) + 1.5 * stocks) / _LOTS_BOUNDED_IN_A_SECOND) ** 1.5)


def _solve_unhurried(
    search: PlanSearch, catalogue: Catalogue, budget: Budget, allowed: Unmet
) -> None:
    model, window = StartedModel(whole_counts=False), Window.whole(catalogue.problem)
    work = unhurried_work(model, catalogue, window.periods)
    PlanModel(model, catalogue, work, window, allowed).tighten()
    if (outcome := model.solve(budget.remaining)).optimal:
        search.prove_bound(outcome.objective, allowed)


def _solve_pooled(
    search: PlanSearch, catalogue: Catalogue, budget: Budget, allowed: Unmet
) -> Plan | None:
    model, window = StartedModel(), Window.whole(catalogue.problem)
    work, _ = pooled_work(model, catalogue, window.periods)
    plan = PlanModel(model, catalogue, work, window, allowed)
    plan.tighten()
    if not prove_by_relaxing(search, model, budget, allowed):
        return None
    if pooled_lots(catalogue) > _MOST_LOTS_TO_BRANCH_ON or budget.spent:
        return None
    outcome = model.solve(0.9 * budget.remaining, gap=search.options.target_gap / 2)
    search.prove_bound(outcome.bound, allowed)
    return None if outcome.values is None else plan.read(outcome)


def _hours_only(model: StartedModel, catalogue: Catalogue, period: int) -> PeriodWork:
    work, line_h = PeriodWork(catalogue), dict[str, list[Linear]]()
    for way in catalogue.ways:
        quantity = model.variable(0.0, catalogue.most_in_period(way, period))
        work.add_lot(way, quantity * (1 / way.most), quantity)
        rate = way.mode.h_per_qty + way.mode.fixed_h / way.most
        line_h.setdefault(way.line, []).append(quantity * rate)
    work.used_h = model.variable()
    for hours in line_h.values():
        model.add(total(hours) <= work.used_h)
    return work
