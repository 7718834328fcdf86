"""A planning request, from protobuf."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice
from math import inf

from batchline.plant import plan_problem as model
from batchline.plant.activity import Activity, Kind
from batchline.plant.faults import Fault, InvalidInputError
from batchline.plant.model import Plant
from batchline.plant.plan import PeriodPlan, Plan, Run
from batchline.solver.budget import Options
from batchline.v1 import plan_pb2
from batchline.v1.schedule_pb2 import ACTIVITY_KIND_CLEAN
from batchline.validate.findings import Findings
from batchline.validate.plan import validate_plan_problem
from batchline.wire.bulk import in_bulk
from batchline.wire.common import read_moment, read_options
from batchline.wire.limits import check_size
from batchline.wire.periods import read_periods, with_usable_calendars
from batchline.wire.plant import opening_expiries_h, read_plant
from batchline.wire.schedule_request import KINDS
from batchline.wire.times import Clock, hours


@dataclass(frozen=True)
class ValidPlanRequest:
    problem: model.PlanProblem
    options: Options
    warnings: tuple[Fault, ...]


@in_bulk()
def read_plan_request(request: plan_pb2.PlanRequest) -> ValidPlanRequest:
    """Convert and validate a request, or raise InvalidInputError with every fault."""
    check_size(request)
    findings = Findings()
    options = read_options(findings, request.options)
    for name in ("work_limit", "stall_limit"):
        if request.options.HasField(name):
            message = f"{name} is for schedules only; give a plan a time_limit"
            findings.fault(f"options.{name}", message)
    problem = _problem(findings, request.problem)
    try:
        findings.warnings += validate_plan_problem(problem)
    except InvalidInputError as error:
        findings.faults += error.faults
    findings.raise_faults()
    return ValidPlanRequest(problem, options, tuple(findings.warnings))


def read_plan(plant: Plant, message: plan_pb2.Plan) -> Plan:
    """The decisions of a plan, unverified. Its other figures are not read."""

    def entries(field: str, index: int) -> dict[str, float]:
        rows = ((flows.material, getattr(flows, field)) for flows in message.materials)
        return {material: row[index] for material, row in rows if index < len(row)}

    return tuple(
        replace(
            _work(plant, period),
            purchases=entries("purchases", index),
            sales=entries("sales", index),
            backlog=entries("backlog", index),
            waste=entries("waste", index),
        )
        for index, period in enumerate(message.periods)
    )


def _work(plant: Plant, period: plan_pb2.PeriodPlan) -> PeriodPlan:
    clock = Clock.starting(period.start_time)
    timetable = tuple(
        Activity(
            KINDS.get(work.kind, Kind.RUN),
            clock.hours(work.start_time),
            clock.hours(work.end_time),
            work.task,
            work.unit,
            work.quantity,
            line=work.line if work.kind == ACTIVITY_KIND_CLEAN else "",
        )
        for work in period.timetable
    )
    blocks = tuple(tuple(_run(plant, run) for run in block.runs) for block in period.blocks)
    return PeriodPlan(blocks, period.overtime_shifts, timetable=timetable)


def _run(plant: Plant, run: plan_pb2.PlannedRun) -> Run:
    """The unit may be left out for a task that has only one."""
    task = plant.task.get(run.task)
    only_unit = task.modes[0].unit if task and len(task.modes) == 1 else ""
    return Run(run.task, run.unit or only_unit, run.quantity)


def _problem(findings: Findings, message: plan_pb2.PlanProblem) -> model.PlanProblem:
    plant = read_plant(findings, message.plant, (r.material for r in message.receipts))
    plant, overtime = with_usable_calendars(findings, plant, message.periods), message.overtime
    zero = next((p for p in message.periods[:1] if p.HasField("start_time")), message).start_time
    clock = Clock.starting(zero)
    _check_hint(findings, plant, message)
    hinted = {period.name: period for period in message.hint}
    hint = tuple(
        _usable_work(plant, hinted[period.name]) if period.name in hinted else PeriodPlan()
        for period in message.periods
    )
    return model.PlanProblem(
        plant=plant,
        periods=read_periods(findings, plant, message.periods),
        forecast=_rows(message.forecast),
        targets=_rows(message.targets),
        receipts=tuple(
            model.PeriodReceipt(
                r.id, r.material, r.quantity, r.period, clock.hours_or(r, "expiry_time", inf)
            )
            for r in message.receipts
        ),
        overtime=model.Overtime(
            hours(overtime.shift_duration), overtime.max_shifts, overtime.shift_cost
        ),
        changeover_cost_per_h=message.changeover_cost_per_hour,
        max_backlog_fraction=message.max_backlog_fraction,
        backlog_cost=message.backlog_cost,
        max_sales_factor=message.max_sales_factor if message.HasField("max_sales_factor") else 1.0,
        closing_stock=tuple(
            model.ClosingStock(entry.material, entry.quantity) for entry in message.closing_stock
        ),
        uncertainty=_uncertainty(message.uncertainty) if message.uncertainty.ListFields() else None,
        hint=hint if any(period.blocks for period in hint) else (),
        carry_over=message.carry_over,
        start=read_moment(findings, "problem.start_time", zero),
        opening_expiry_h=opening_expiries_h(findings, message.plant, clock, 0.0),
    )


def _check_hint(findings: Findings, plant: Plant, message: plan_pb2.PlanProblem) -> None:
    """Some periods are past when a plan rolls on, but not all."""
    names = [period.name for period in message.periods]
    if message.hint and not any(period.name in names for period in message.hint):
        first = message.hint[0].name
        advice = findings.hint(first, names)
        findings.warn("problem.hint", f"is not used: {first!r} is not a known period{advice}")
    strangers = (
        (f"problem.hint[{t}].blocks[{b}].runs[{r}].task", run.task)
        for t, period in enumerate(message.hint)
        for b, block in enumerate(period.blocks)
        for r, run in enumerate(block.runs)
        if run.task not in plant.task
    )
    for place, task in islice(strangers, 1):
        advice = findings.hint(task, plant.task)
        findings.warn(place, f"{task!r} is not a known task, so its runs are left out{advice}")


def _rows(rows: Iterable[plan_pb2.PeriodQuantities]) -> tuple[model.PeriodQuantities, ...]:
    return tuple(model.PeriodQuantities(row.material, tuple(row.quantities)) for row in rows)


def _uncertainty(message: plan_pb2.Uncertainty) -> model.Uncertainty:
    errors = (
        model.ForecastError(e.material, e.relative_deviation) for e in message.forecast_errors
    )
    return model.Uncertainty(message.service_level, tuple(errors))


def _usable_work(plant: Plant, period: plan_pb2.PeriodPlan) -> PeriodPlan:
    """A hint need not be valid, so runs that mean nothing here are left out."""

    def usable(run: Run) -> bool:
        task = plant.task.get(run.task)
        return bool(task and task.mode_on(run.unit)) and 0 <= run.quantity < inf

    work = _work(plant, period)
    blocks = tuple(tuple(filter(usable, block)) for block in work.blocks)
    return work if blocks == work.blocks else PeriodPlan(tuple(filter(None, blocks)))
