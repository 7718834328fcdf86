"""Upper bounds on profit that hold for the problem as stated."""

from dataclasses import replace
from math import floor, inf, isfinite

from ortools.math_opt.parameters_pb2 import LP_ALGORITHM_BARRIER, SolveParametersProto

from batchline.planning.period_work import PeriodWork, StartedModel
from batchline.planning.plan_model import ANY_SHORTFALL, PlanModel
from batchline.planning.pooling import pooled_lots, pooled_work, unhurried_work
from batchline.planning.search import PlanSearch
from batchline.planning.stock_model import Window
from batchline.planning.ways import Catalogue
from batchline.solver.budget import Budget
from batchline.solver.linear import Linear, total
from batchline.verify.plan_appraisal import Unmet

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
    plan = PlanModel(model, catalogue.problem, work, window, allowed)
    if (outcome := model.solve(budget.remaining)).optimal:
        search.prove_bound(outcome.objective, allowed)
    if plan.misses[0].terms and not budget.spent:
        # The limit on missing safety stock does not bind a plan with less firm shortfall.
        model = StartedModel(whole_counts=False)
        work = {period: _hours_only(model, catalogue, period) for period in window.periods}
        model.minimise(PlanModel(model, catalogue.problem, work, window, ANY_SHORTFALL).misses[0])
        if (outcome := model.solve(budget.remaining)).optimal:
            search.prove_unmet(Unmet(outcome.objective))


def prove_by_pooling(
    search: PlanSearch, catalogue: Catalogue, budget: Budget, allowed: Unmet
) -> float:
    """A tight bound on the plans that leave no more than `allowed` short.

    Returns the seconds that the full relaxation took, or would take.
    """
    expected = _expected_seconds(catalogue)
    if expected > 0.15 * budget.remaining:
        # Without groups there is one pool, and each lot appears only once.
        plain = Catalogue(replace(catalogue.problem, plant=replace(catalogue.plant, groups=())))
        plain_expected = _expected_seconds(plain)
        if plain_expected > 0.4 * budget.remaining:
            if plain_expected < _UNHURRIED_SPEED_UP * budget.remaining:
                _solve_unhurried(search, plain, budget, allowed)
        elif len(catalogue.groups) > 1:
            expected *= _solve_pooled(search, plain, budget, allowed) / plain_expected
    if expected > 0.8 * budget.remaining:
        return expected
    return _solve_pooled(search, catalogue, budget, allowed)


def affordable_blocks(catalogue: Catalogue, profit: float, budget: Budget) -> list[float]:
    """By period, the most blocks that a plan with no shortfall and this much profit can have."""
    model, window = StartedModel(), Window.whole(catalogue.problem)
    work, counts = pooled_work(model, catalogue, window.periods)
    plan = PlanModel(model, catalogue.problem, work, window, Unmet())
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
    PlanModel(model, catalogue.problem, work, window, allowed).tighten()
    if (outcome := model.solve(budget.remaining)).optimal:
        search.prove_bound(outcome.objective, allowed)


def _solve_pooled(
    search: PlanSearch, catalogue: Catalogue, budget: Budget, allowed: Unmet
) -> float:
    """Returns the seconds that the linear program took, or a guess if it was not solved."""
    model, window, began = StartedModel(), Window.whole(catalogue.problem), budget.elapsed
    work, _ = pooled_work(model, catalogue, window.periods)
    PlanModel(model, catalogue.problem, work, window, allowed).tighten()
    tuning = SolveParametersProto(lp_algorithm=LP_ALGORITHM_BARRIER)
    if not (outcome := model.solve(budget.remaining, relaxed=True, tuning=tuning)).optimal:
        return 2 * max(budget.elapsed - began, _expected_seconds(catalogue))
    seconds = budget.elapsed - began
    search.prove_bound(outcome.objective, allowed)
    if pooled_lots(catalogue) <= _MOST_LOTS_TO_BRANCH_ON and not budget.spent:
        outcome = model.solve(0.6 * budget.remaining, gap=search.options.target_gap / 2)
        search.prove_bound(outcome.bound, allowed)
    return seconds


def _hours_only(model: StartedModel, catalogue: Catalogue, period: int) -> PeriodWork:
    quantities: dict[str, Linear] = {}
    line_h: dict[str, list[Linear]] = {}
    for way in catalogue.ways:
        quantity = model.variable(0.0, catalogue.most_in_period(way, period))
        quantities[way.task.name] = quantities.get(way.task.name, 0.0) + quantity
        rate = way.mode.h_per_qty + way.mode.fixed_h / way.most
        line_h.setdefault(way.line, []).append(quantity * rate)
    used_h = model.variable()
    for hours in line_h.values():
        model.add(total(hours) <= used_h)
    return PeriodWork(quantities, {}, 0.0, used_h, lambda _: ())
