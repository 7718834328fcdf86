"""Checks on a planning problem."""

from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.plant.faults import Fault
from batchline.plant.plan_problem import PeriodQuantities, PlanProblem
from batchline.validate.findings import Findings
from batchline.validate.plant import PLACE, check_plant

MOST_SHIFTS = 1_000
MOST_RUNS = 100_000
LARGEST_REVENUE = 1e17
MOST_STOCK_FIGURES = 500_000
"""Materials times periods."""


def validate_plan_problem(problem: PlanProblem) -> list[Fault]:
    """Return the warnings, or raise InvalidInputError with every fault."""
    findings = Findings()
    received = {receipt.material for receipt in problem.receipts if receipt.quantity > 0}
    received |= {m.name for m in problem.plant.materials if m.purchase_cost is not None}
    check_plant(findings, problem.plant, received)
    for check in (_periods, _settings, _demand, _receipts, _closing_stock, _uncertainty):
        check(findings, problem)
    findings.raise_faults()
    _size(findings, problem)
    findings.raise_faults()
    _runs_fit_periods(findings, problem)
    _holds_have_dates(findings, problem)
    _likely_oversights(findings, problem, received)
    return findings.warnings


def _periods(findings: Findings, problem: PlanProblem) -> None:
    if not problem.periods:
        findings.fault("problem.periods", "is empty; give at least one period")
    findings.unique_names("problem.periods[{}].name", (p.name for p in problem.periods))
    for index, period in enumerate(problem.periods):
        place = f"problem.periods[{index}]"
        findings.hours(f"{place}.working_time", period.working_h)
        _shift_count(findings, f"{place}.max_overtime_shifts", period.max_shifts or 0)
    if problem.periods and not any(map(problem.longest_h, range(len(problem.periods)))):
        findings.fault("problem.periods[0].working_time", "no period has any hours; set period_h")


def _shift_count(findings: Findings, place: str, count: int) -> None:
    if count > MOST_SHIFTS:
        findings.fault(place, f"is {count}; give {MOST_SHIFTS} or fewer")


def _settings(findings: Findings, problem: PlanProblem) -> None:
    overtime = problem.overtime
    findings.hours("problem.overtime.shift_duration", overtime.shift_h)
    findings.number("problem.overtime.shift_cost", overtime.shift_cost)
    _shift_count(findings, "problem.overtime.max_shifts", overtime.max_shifts)
    has_shifts = any(map(problem.max_shifts, range(len(problem.periods))))
    if has_shifts and overtime.shift_h == 0:
        message = "is 0 or missing, but overtime shifts are allowed; set overtime_shift_h"
        findings.fault("problem.overtime.shift_duration", message)
    findings.number("problem.changeover_cost_per_hour", problem.changeover_cost_per_h)
    findings.number("problem.backlog_cost", problem.backlog_cost)
    if not 0 <= problem.max_backlog_fraction <= 1:
        message = f"is {problem.max_backlog_fraction:g}; give 0 to 1, such as 0.05 for 5%"
        findings.fault("problem.max_backlog_fraction", message)
    if problem.max_sales_factor < 1:
        message = f"is {problem.max_sales_factor:g}; give 1 or more, such as 2 for twice demand"
        findings.fault("problem.max_sales_factor", message)
    else:
        findings.signed("problem.max_sales_factor", problem.max_sales_factor)


def _demand(findings: Findings, problem: PlanProblem) -> None:
    _period_rows(findings, "problem.forecast", problem, problem.forecast)
    _period_rows(findings, "problem.targets", problem, problem.targets)
    plant = problem.plant
    for index, row in enumerate(problem.targets):
        unmade = row.material in plant.material and row.material not in plant.makers
        if unmade and any(row.quantities):
            message = f"no task makes {row.material!r}; remove its target or add a task"
            findings.fault(f"problem.targets[{index}].material", message)


def _period_rows(
    findings: Findings, place: str, problem: PlanProblem, rows: tuple[PeriodQuantities, ...]
) -> None:
    findings.unique_names(place + "[{}].material", (row.material for row in rows))
    for index, row in enumerate(rows):
        at = f"{place}[{index}]"
        findings.known(f"{at}.material", row.material, problem.plant.material, "material")
        if len(row.quantities) != len(problem.periods):
            message = f"has {len(row.quantities)} entries; give one for each of the"
            findings.fault(f"{at}.quantities", f"{message} {len(problem.periods)} periods")
            continue
        for period, quantity in enumerate(row.quantities):
            findings.number(f"{at}.quantities[{period}]", quantity)


def _receipts(findings: Findings, problem: PlanProblem) -> None:
    findings.unique_names("problem.receipts[{}].id", (r.id for r in problem.receipts))
    periods = {period.name for period in problem.periods}
    for index, receipt in enumerate(problem.receipts):
        place = f"problem.receipts[{index}]"
        findings.known(f"{place}.material", receipt.material, problem.plant.material, "material")
        findings.number(f"{place}.quantity", receipt.quantity)
        findings.known(f"{place}.period", receipt.period, periods, "period")


def _closing_stock(findings: Findings, problem: PlanProblem) -> None:
    names = (entry.material for entry in problem.closing_stock)
    findings.unique_names("problem.closing_stock[{}].material", names)
    for index, entry in enumerate(problem.closing_stock):
        place = f"problem.closing_stock[{index}]"
        findings.known(f"{place}.material", entry.material, problem.plant.material, "material")
        findings.number(f"{place}.quantity", entry.quantity)


def _uncertainty(findings: Findings, problem: PlanProblem) -> None:
    if not (uncertainty := problem.uncertainty):
        return
    place = "problem.uncertainty"
    if not 0 < uncertainty.service_level < 1:
        message = f"is {uncertainty.service_level:g}; give a chance below 1, such as 0.95 for 95%"
        findings.fault(f"{place}.service_level", message)
    errors = uncertainty.forecast_errors
    if not errors:
        message = "is empty, so the service level has no effect; give each product's forecast error"
        findings.warn(f"{place}.forecast_errors", message)
    findings.unique_names(place + ".forecast_errors[{}].material", (e.material for e in errors))
    for index, error in enumerate(errors):
        at = f"{place}.forecast_errors[{index}]"
        findings.known(f"{at}.material", error.material, problem.plant.material, "material")
        findings.number(f"{at}.relative_deviation", error.relative_deviation)
        if error.relative_deviation > 2:
            message = f"is {error.relative_deviation:g} times the forecast; for 20% give 0.2"
            findings.warn(f"{at}.relative_deviation", message)


def _runs_fit_periods(findings: Findings, problem: PlanProblem) -> None:
    """No run goes on into the next period, so a task that needs longer could never be planned."""
    periods = range(len(problem.periods))
    longest_h = max(problem.horizon_h(t, problem.max_shifts(t)) for t in periods)
    for index, task in enumerate(problem.plant.tasks):
        shortest_h = min(mode.duration_h(mode.least_batch) for mode in task.modes)
        if shortest_h > longest_h + TIME_TOLERANCE_H:
            message = (
                f"{task.name} is never planned: its shortest run takes {shortest_h:g} h, but a run "
                f"must fit in a period, and the longest has {longest_h:g} h; use longer periods"
            )
            findings.warn(f"{PLACE}.tasks[{index}].modes[0]", message)


def _holds_have_dates(findings: Findings, problem: PlanProblem) -> None:
    if problem.periods[0].start or len(problem.periods) == 1:
        return
    shortest_h = min(period.working_h for period in problem.periods)
    materials = enumerate(problem.plant.materials)
    for index in [n for n, material in materials if shortest_h <= material.max_hold_h < inf][:1]:
        message = "counts only working time, since the periods have no dates; give each a start"
        findings.warn(f"{PLACE}.materials[{index}].max_hold", message)


def _size(findings: Findings, problem: PlanProblem) -> None:
    plant = problem.plant
    if (figures := len(plant.material) * len(problem.periods)) > MOST_STOCK_FIGURES:
        message = f"materials times periods is {figures:,}, over the limit of"
        findings.fault("problem.periods", f"{message} {MOST_STOCK_FIGURES:,}; use longer periods")
    sales = sum(
        max(1.0, abs(plant.material[row.material].price)) * sum(row.quantities)
        for row in problem.forecast
    )
    if (revenue := sales * problem.max_sales_factor) > LARGEST_REVENUE:
        message = f"could bring in {revenue:g}, over {LARGEST_REVENUE:g}; use larger units"
        findings.fault("problem.forecast", f"{message} or a lower max_sales_factor")
    total_h = sum(map(problem.longest_h, range(len(problem.periods))))
    runs = 0.0
    for row in (*problem.forecast, *problem.targets):
        if makers := plant.makers.get(row.material):
            task = makers[0]
            mode = max(task.modes, key=lambda mode: mode.max_batch)
            if mode.max_batch < inf and (task.max_runs or plant.max_runs is None):
                wanted = sum(row.quantities) / task.yield_of(row.material) / mode.max_batch
                allowed = (task.max_runs or inf) * len(problem.periods)
                runs += min(wanted, allowed, total_h / mode.duration_h(mode.max_batch))
    if runs > MOST_RUNS:
        message = f"needs about {runs:,.0f} runs, over the limit of {MOST_RUNS:,}; check max_batch"
        findings.fault("problem.forecast", message)


def _likely_oversights(findings: Findings, problem: PlanProblem, received: set[str]) -> None:
    plant = problem.plant
    if not problem.forecast and not problem.targets:
        findings.warn("problem.forecast", "there is no demand, so the plan sells nothing")
    for index, row in enumerate(problem.forecast):
        supplied = row.material in plant.makers or row.material in received
        if not supplied and sum(row.quantities) > plant.material[row.material].initial:
            message = f"nothing supplies {row.material!r}; give it a task or a purchase_cost"
            findings.warn(f"problem.forecast[{index}].material", message)
    if problem.max_backlog_fraction and not problem.backlog_cost:
        findings.warn("problem.backlog_cost", "is 0, so late delivery costs nothing; set a penalty")
