"""A planning request, from protobuf."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

from batchline.plant import plan_problem as model
from batchline.plant.faults import Fault, InvalidInputError
from batchline.plant.model import Plant
from batchline.plant.plan import Block, PeriodPlan, Plan, Run
from batchline.solver.budget import Options
from batchline.v1 import plan_pb2
from batchline.validate.findings import Findings
from batchline.validate.plan import validate_plan_problem
from batchline.wire.bulk import in_bulk
from batchline.wire.common import read_options
from batchline.wire.limits import check_size
from batchline.wire.plant import read_plant
from batchline.wire.times import hours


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
        PeriodPlan(
            tuple(tuple(_run(plant, run) for run in block.runs) for block in period.blocks),
            period.overtime_shifts,
            *(entries(field, index) for field in ("purchases", "sales", "backlog")),
        )
        for index, period in enumerate(message.periods)
    )


def _run(plant: Plant, run: plan_pb2.PlannedRun) -> Run:
    """The unit may be left out for a task that has only one."""
    task = plant.task.get(run.task)
    only_unit = task.modes[0].unit if task and len(task.modes) == 1 else ""
    return Run(run.task, run.unit or only_unit, run.quantity)


def _problem(findings: Findings, message: plan_pb2.PlanProblem) -> model.PlanProblem:
    plant = read_plant(findings, message.plant, (r.material for r in message.receipts))
    overtime = message.overtime
    hinted = {period.name: period for period in message.hint}
    hint = tuple(
        _usable_blocks(plant, hinted[period.name]) if period.name in hinted else ()
        for period in message.periods
    )
    return model.PlanProblem(
        plant=plant,
        periods=tuple(map(_period, message.periods)),
        forecast=_rows(message.forecast),
        targets=_rows(message.targets),
        receipts=tuple(
            model.PeriodReceipt(r.id, r.material, r.quantity, r.period) for r in message.receipts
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
        hint=hint if any(hint) else (),
    )


def _period(period: plan_pb2.Period) -> model.Period:
    shifts = period.max_overtime_shifts if period.HasField("max_overtime_shifts") else None
    return model.Period(period.name, hours(period.working_time), shifts)


def _rows(rows: Iterable[plan_pb2.PeriodQuantities]) -> tuple[model.PeriodQuantities, ...]:
    return tuple(model.PeriodQuantities(row.material, tuple(row.quantities)) for row in rows)


def _uncertainty(message: plan_pb2.Uncertainty) -> model.Uncertainty:
    errors = (
        model.ForecastError(e.material, e.relative_deviation) for e in message.forecast_errors
    )
    return model.Uncertainty(message.service_level, tuple(errors))


def _usable_blocks(plant: Plant, period: plan_pb2.PeriodPlan) -> tuple[Block, ...]:
    """A hint need not be valid, so runs that mean nothing here are left out."""

    def usable(run: Run) -> bool:
        task = plant.task.get(run.task)
        return bool(task and task.mode_on(run.unit)) and 0 <= run.quantity < inf

    blocks = ((_run(plant, run) for run in block.runs) for block in period.blocks)
    return tuple(filter(None, (tuple(filter(usable, runs)) for runs in blocks)))
