"""The plan verifier. docs/planning.md states each rule."""

from collections.abc import Iterator
from dataclasses import replace

from batchline.plant.plan import Plan
from batchline.plant.plan_problem import PlanProblem
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.verify.plan_appraisal import PlanAppraisal, appraise_plan
from batchline.verify.plan_ledger import Account
from batchline.verify.schedule import verify_schedule
from batchline.verify.violation import Violation


def verify_plan(problem: PlanProblem, plan: Plan) -> list[Violation]:
    """Every rule that the plan breaks. A shortfall breaks none."""
    if malformed := list(unknown_work(problem, plan)):
        return malformed
    return verify_appraised(problem, appraise_plan(problem, plan))


def verify_appraised(problem: PlanProblem, appraisal: PlanAppraisal) -> list[Violation]:
    violations = list(_periods_can_run(problem, appraisal))
    for name, account in appraisal.accounts.items():
        for index, period in enumerate(problem.periods):
            for rule, fault in _material_faults(problem, account, index):
                message = f"in period {period.name}, {name} {fault}"
                violations.append(Violation(rule, message, material=name))
    return violations


def unknown_work(problem: PlanProblem, plan: Plan) -> Iterator[Violation]:
    """What keeps a plan from being timed and appraised at all."""
    if len(plan) != len(problem.periods):
        yield Violation("period", f"the plan has {len(plan)} periods, not {len(problem.periods)}")
    for run in (run for period in plan for block in period.blocks for run in block):
        task = problem.plant.task.get(run.task)
        if task is None or task.mode_on(run.unit) is None:
            yield Violation("run", f"{run.task!r} is not a task that unit {run.unit!r} can do")


def _periods_can_run(problem: PlanProblem, appraisal: PlanAppraisal) -> Iterator[Violation]:
    """Each period is replayed as a schedule. Stock is judged apart, period by period."""
    tasks = tuple(
        replace(task, inputs=(), outputs=tuple(flow for flow in task.outputs if flow.after_h))
        for task in problem.plant.tasks
    )
    unstocked = replace(problem.plant, tasks=tasks, materials=())
    for index, (period, timing) in enumerate(zip(appraisal.plan, appraisal.timings, strict=True)):
        name, shifts = problem.periods[index].name, period.overtime_shifts
        if not 0 <= shifts <= problem.max_shifts(index):
            message = f"period {name} has {shifts} shifts; {problem.max_shifts(index)} are allowed"
            yield Violation("overtime", message)
        # A plan has no min_run_h: a small run may be what shortens a changeover.
        week = ScheduleProblem(unstocked, horizon_h=problem.available_h(index, shifts), min_run_h=0)
        for violation in verify_schedule(week, timing.activities):
            yield replace(violation, message=f"in period {name}, {violation.message}")


def _material_faults(
    problem: PlanProblem, account: Account, period: int
) -> Iterator[tuple[str, str]]:
    material, terms, tolerance = account.material, account.terms, account.tolerance
    stock, ceiling, demand = account.stock[period], terms.ceiling[period], terms.demand[period]
    if not terms.floor - tolerance <= stock <= ceiling + tolerance:
        yield "stock", f"closes at {stock:g}, outside {terms.floor:g} to {ceiling:g}"
    if material.name in problem.plant.takers and material.name in problem.plant.makers:
        usable, taken = account.usable(period), account.consumption[period]
        if taken > usable - terms.floor + tolerance:
            yield "intermediate", f"is taken before it is made: {taken:g} of {usable:g} in stock"
        if usable + account.production[period] > ceiling + tolerance:
            yield "intermediate", f"has no room for the {account.production[period]:g} made"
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
