"""The plan verifier. docs/planning.md states each rule."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Kind
from batchline.plant.model import Material, Plant
from batchline.plant.opening import Opening, StockLot
from batchline.plant.plan import Plan, Run, blocks_of
from batchline.plant.plan_problem import PlanProblem
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.verifier.plan_appraisal import PlanAppraisal, appraise_plan
from batchline.verifier.plan_ledger import Account
from batchline.verifier.plan_timing import period_frame
from batchline.verifier.schedule import verify_schedule
from batchline.verifier.violation import Violation


def verify_plan(problem: PlanProblem, plan: Plan) -> list[Violation]:
    """Every rule that the plan breaks. A shortfall breaks none."""
    if malformed := list(unknown_work(problem, plan)):
        return malformed
    return verify_appraised(problem, appraise_plan(problem, plan))


def verify_appraised(problem: PlanProblem, appraisal: PlanAppraisal) -> list[Violation]:
    timed = problem.plant.intermediates
    return [*period_faults(problem, appraisal, timed), *stock_faults(problem, appraisal)]


def unknown_work(problem: PlanProblem, plan: Plan) -> Iterator[Violation]:
    """What keeps a plan from being timed and appraised at all."""
    if len(plan) != len(problem.periods):
        yield Violation("period", f"the plan has {len(plan)} periods, not {len(problem.periods)}")
    for given, period in zip(problem.periods, plan, strict=False):
        for run in period.runs:
            task = problem.plant.task.get(run.task)
            if task is None or task.mode_on(run.unit) is None:
                yield Violation("run", f"{run.task!r} is not a task that unit {run.unit!r} can do")
        timed = map(_tally, blocks_of(period.timetable))
        if period.timetable and list(timed) != list(map(_tally, period.blocks)):
            message = f"the blocks of period {given.name} are not the runs of its timetable"
            yield Violation("period", message)


def _tally(runs: Iterable[Run]) -> Counter[Run]:
    return Counter(replace(run, quantity=round(run.quantity, 6)) for run in runs)


def period_faults(
    problem: PlanProblem, appraisal: PlanAppraisal, timed: frozenset[str]
) -> Iterator[Violation]:
    """Each period is replayed as a schedule, which follows the stock of the `timed` materials."""
    plant = _with_flows_of(problem.plant, timed)
    for index, (period, timing) in enumerate(zip(appraisal.plan, appraisal.timings, strict=True)):
        name, shifts = problem.periods[index].name, period.overtime_shifts
        if not 0 <= shifts <= problem.max_shifts(index):
            message = f"period {name} has {shifts} shifts; {problem.max_shifts(index)} are allowed"
            yield Violation("overtime", message)
        stocks = {name: appraisal.accounts[name].during(index) for name in sorted(timed)}
        week = stocked_period(problem, index, shifts, timing.opening, plant, stocks)
        for violation in verify_schedule(week, timing.activities):
            yield replace(violation, message=f"in period {name}, {violation.message}")
        for work in timing.activities:
            if work.kind is Kind.CLEAN and work.end_h > week.horizon_h + TIME_TOLERANCE_H:
                yield Violation("window", f"in period {name}, {work} ends after the period")


def stocked_period(
    problem: PlanProblem,
    index: int,
    shifts: int,
    opening: Opening,
    plant: Plant,
    stocks: Mapping[str, Material],
) -> ScheduleProblem:
    """A period's schedule problem, for a plant that opens with these stocks."""
    if stocks:
        plant = replace(plant, materials=tuple(stocks.values()))
    aged = (
        StockLot(name, problem.plant.material[name].initial - problem.terms[name].floor, expires_h)
        for name, expires_h in problem.opening_expiry_h.items()
        if index == 0 and name in stocks and name in plant.intermediates and 0 < expires_h < inf
    )
    return period_frame(problem, index, shifts, replace(opening, lots=tuple(aged)), plant)


def _with_flows_of(plant: Plant, timed: frozenset[str]) -> Plant:
    """An early release stays, since it limits how short a run can be."""
    tasks = tuple(
        replace(
            task,
            inputs=tuple(flow for flow in task.inputs if flow.material in timed),
            outputs=tuple(flow for flow in task.outputs if flow.material in timed or flow.after_h),
        )
        for task in plant.tasks
    )
    return replace(plant, tasks=tasks, materials=())


def stock_faults(problem: PlanProblem, appraisal: PlanAppraisal) -> Iterator[Violation]:
    for name, account in appraisal.accounts.items():
        for index, period in enumerate(problem.periods):
            for rule, fault in _material_faults(problem, account, index):
                yield Violation(rule, f"in period {period.name}, {name} {fault}", material=name)


def _material_faults(
    problem: PlanProblem, account: Account, period: int
) -> Iterator[tuple[str, str]]:
    material, terms, tolerance = account.material, account.terms, account.tolerance
    stock, ceiling, demand = account.stock[period], terms.ceiling[period], terms.demand[period]
    if not terms.floor - tolerance <= stock <= ceiling + tolerance:
        yield "stock", f"closes at {stock:g}, outside {terms.floor:g} to {ceiling:g}"
    wasted, least = account.waste[period], terms.life.spoilt(period) if terms.life else 0.0
    if wasted < least - tolerance or (wasted > tolerance and not terms.life):
        yield "waste", f"has {wasted:g} thrown away, where {least:g} is spoilt"
    if terms.life and (stale := stock - material.min_stock - account.fresh[period]) > tolerance:
        yield "hold", f"closes with {stale:g} that will not keep through the next period"
    bought = account.purchases[period]
    if bought < -tolerance or (bought > tolerance and material.purchase_cost is None):
        yield "purchase", f"cannot be bought in a quantity of {bought:g}"
    sold, most_extra = account.sales[period], (problem.max_sales_factor - 1) * demand
    if sold < -tolerance or account.extra_sales(period) > most_extra + tolerance:
        yield "sales", f"sells {sold:g} against a demand of {demand:g}"
    backlog = account.backlog[period]
    allowed = account.opening_backlog(period) + problem.max_backlog_fraction * demand
    if period == len(problem.periods) - 1:
        allowed = 0.0
    if not -tolerance <= backlog <= allowed + tolerance:
        yield "backlog", f"has a backlog of {backlog:g}; {allowed:g} is allowed"
