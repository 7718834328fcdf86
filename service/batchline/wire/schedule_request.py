"""A scheduling request, from protobuf."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from math import inf, isfinite, remainder

from batchline.plant import schedule_problem as model
from batchline.plant.activity import Activity, Kind, MaterialFlow
from batchline.plant.faults import Fault, InvalidInputError
from batchline.plant.model import Mode, Plant
from batchline.plant.opening import HeldMaterial, LastRun, LineBlock, Opening, StockLot
from batchline.plant.orders import Order, Receipt
from batchline.solver.budget import Options
from batchline.v1 import schedule_pb2
from batchline.validate.calendars import check_calendars
from batchline.validate.findings import LONGEST_HOURS, Findings
from batchline.validate.schedule import validate_schedule_problem
from batchline.wire.bulk import in_bulk
from batchline.wire.common import read_enum, read_moment, read_options
from batchline.wire.limits import check_size
from batchline.wire.plant import opening_expiries_h, read_plant
from batchline.wire.times import Clock, hours, hours_or

OBJECTIVES = {
    schedule_pb2.OBJECTIVE_UNSPECIFIED: model.Objective.MAKESPAN,
    schedule_pb2.OBJECTIVE_MAKESPAN: model.Objective.MAKESPAN,
    schedule_pb2.OBJECTIVE_THROUGHPUT: model.Objective.THROUGHPUT,
    schedule_pb2.OBJECTIVE_PROFIT: model.Objective.PROFIT,
    schedule_pb2.OBJECTIVE_CHANGEOVERS: model.Objective.CHANGEOVERS,
}
SPLITTINGS = {
    schedule_pb2.SPLITTING_WHEN_NEEDED: model.Splitting.WHEN_NEEDED,
    schedule_pb2.SPLITTING_FREE: model.Splitting.FREE,
}
KINDS = {
    schedule_pb2.ACTIVITY_KIND_UNSPECIFIED: Kind.RUN,
    schedule_pb2.ACTIVITY_KIND_RUN: Kind.RUN,
    schedule_pb2.ACTIVITY_KIND_CHANGEOVER: Kind.CHANGEOVER,
    schedule_pb2.ACTIVITY_KIND_CLEAN: Kind.CLEAN,
    schedule_pb2.ACTIVITY_KIND_MAINTENANCE: Kind.MAINTENANCE,
}


@dataclass(frozen=True)
class ValidScheduleRequest:
    problem: model.ScheduleProblem
    options: Options
    clock: Clock
    warnings: tuple[Fault, ...]


@in_bulk()
def read_schedule_request(request: schedule_pb2.ScheduleRequest) -> ValidScheduleRequest:
    """Convert and validate a request, or raise InvalidInputError with every fault."""
    check_size(request)
    findings = Findings()
    options = read_options(findings, request.options)
    problem = read_schedule_problem(findings, request.problem)
    try:
        findings.warnings += validate_schedule_problem(problem)
    except InvalidInputError as error:
        findings.faults += error.faults
    findings.raise_faults()
    clock = Clock.starting(request.problem.start_time)
    return ValidScheduleRequest(problem, options, clock, tuple(findings.warnings))


def read_schedule_problem(
    findings: Findings, message: schedule_pb2.ScheduleProblem
) -> model.ScheduleProblem:
    """Convert without validating; `findings` gets only what cannot be converted."""
    clock = Clock.starting(message.start_time)
    start = read_moment(findings, "problem.start_time", message.start_time)
    plant = read_plant(findings, message.plant, (r.material for r in message.receipts))
    jobs = tuple(_maintenance(clock, job) for job in message.maintenance)
    downtime = tuple(
        model.Downtime(
            stop.name,
            clock.hours_or(stop, "start_time", 0.0),
            clock.hours_or(stop, "end_time", inf),
            stop.unit,
        )
        for stop in message.downtime
    )
    timing = _timing(plant, start, clock.hours_or(message.opening, "time", 0.0))
    reader = ActivityReader(findings, clock, plant, {job.name: job for job in jobs}, timing)
    # A hint need not be valid, so its faults are not the request's.
    hint = replace(reader, findings=Findings()).read_all("problem.hint", message.hint)
    return model.ScheduleProblem(
        plant=plant,
        objective=read_enum(findings, "problem.objective", message.objective, OBJECTIVES),
        horizon_h=hours_or(message, "horizon", inf),
        orders=tuple(_order(clock, order) for order in message.orders),
        receipts=tuple(_receipt(clock, receipt) for receipt in message.receipts),
        maintenance=jobs,
        downtime=downtime,
        pinned=reader.read_all("problem.pinned", message.pinned),
        opening=_opening(reader, message),
        min_cleans=message.min_cleans,
        hint=tuple(work for work in hint if _is_usable_hint(plant, work, downtime)),
        hint_flows=tuple(
            MaterialFlow(flow.source, flow.target, flow.material, flow.quantity)
            for flow in message.hint_flows
            if flow.material in plant.material
        ),
        stability_weight=message.stability_weight,
        declared_splitting=(
            read_enum(findings, "problem.splitting", message.splitting, SPLITTINGS)
            if message.splitting
            else None
        ),
        min_run_h=hours_or(message, "min_run", model.DEFAULT_MIN_RUN_H),
        order_tolerance=message.order_tolerance,
        start=start,
    )


def _timing(plant: Plant, start: datetime, now_h: float) -> model.ScheduleProblem:
    """Enough of the problem to say when work ends. Calendars with faults are left out."""
    trial = Findings()
    check_calendars(trial, plant)
    if trial.faults or not 0 <= now_h <= LONGEST_HOURS:
        plant = replace(
            plant, calendar="", units=tuple(replace(u, calendar="") for u in plant.units)
        )
    return model.ScheduleProblem(plant, opening=Opening(now_h), start=start)


def _order(clock: Clock, order: schedule_pb2.Order) -> Order:
    return Order(
        order.id,
        order.material,
        order.quantity,
        due_h=clock.hours_or(order, "due_time", inf),
        weight=order.weight if order.HasField("weight") else 1.0,
        priority=order.priority or inf,
        earliest_h=clock.hours_or(order, "earliest_time", -inf),
        tolerance=order.tolerance if order.HasField("tolerance") else None,
    )


def _receipt(clock: Clock, receipt: schedule_pb2.Receipt) -> Receipt:
    times_h = (
        clock.hours_or(receipt, "arrival_time", 0.0),
        clock.hours_or(receipt, "expiry_time", inf),
    )
    return Receipt(receipt.id, receipt.material, receipt.quantity, *times_h)


def _is_usable_hint(plant: Plant, work: Activity, downtime: Iterable[model.Downtime]) -> bool:
    if work.kind is Kind.RUN:
        task = plant.task.get(work.task)
        return bool(task and task.mode_on(work.unit)) and 0 < work.quantity < inf
    if work.kind is Kind.MAINTENANCE:
        return all(stop.name != work.task for stop in downtime)
    if work.kind is Kind.CHANGEOVER:
        return plant.has_crewed_changeovers and work.task in plant.task
    return work.kind is Kind.CLEAN


def _maintenance(clock: Clock, job: schedule_pb2.Maintenance) -> model.Maintenance:
    return model.Maintenance(
        name=job.name,
        duration_h=hours(job.duration),
        unit=job.unit,
        earliest_h=clock.hours_or(job, "earliest_start_time", 0.0),
        latest_h=clock.hours_or(job, "latest_start_time", inf),
        every_h=hours_or(job, "interval", inf),
        last_end_h=clock.hours_or(job, "last_end_time", 0.0),
    )


@dataclass(frozen=True)
class ActivityReader:
    """Fills in the unit, the size and the end where a request leaves them out."""

    findings: Findings
    clock: Clock
    plant: Plant
    jobs: dict[str, model.Maintenance]
    timing: model.ScheduleProblem

    def read_all(self, place: str, works: Iterable[schedule_pb2.Activity]) -> tuple[Activity, ...]:
        return tuple(self._read(f"{place}[{index}]", work) for index, work in enumerate(works))

    def _read(self, place: str, work: schedule_pb2.Activity) -> Activity:
        kind = read_enum(self.findings, f"{place}.kind", work.kind, KINDS)
        if not work.HasField("start_time"):
            self.findings.fault(f"{place}.start_time", "is missing; say when the work starts")
        start_h = self.clock.hours_or(work, "start_time", 0.0)
        unit, zone, quantity, usual_end_h = work.unit, "", work.quantity, start_h
        if kind is Kind.RUN and (task := self.plant.task.get(work.task)):
            unit = unit or (task.modes[0].unit if len(task.modes) == 1 else "")
            if (mode := task.mode_on(unit)) and isfinite(quantity):
                working = self.timing.working_hours(mode)
                given_h = working.between(start_h, self.clock.hours_or(work, "end_time", start_h))
                quantity = quantity or _implied_quantity(mode, given_h)
                usual_end_h = working.end_after(start_h, mode.duration_h(quantity))
        elif kind is Kind.CLEAN:
            unit, zone = "", self.plant.zone_of(work.line or self.plant.line_of.get(unit, ""))
            if zone in self.plant.cleanings:
                usual_end_h = self.timing.clean_at(start_h, zone).end_h
        elif kind is Kind.MAINTENANCE and (job := self.jobs.get(work.task)):
            unit, usual_end_h = unit or job.unit, start_h + job.duration_h
        end_h = self.clock.hours_or(work, "end_time", usual_end_h)
        task_name = "" if kind is Kind.CLEAN else work.task
        return Activity(kind, start_h, end_h, task_name, unit, quantity, work.id, line=zone)


def _implied_quantity(mode: Mode, length_h: float) -> float:
    """The only size that a run of this length can have, or else 0."""
    if mode.min_batch == mode.max_batch < inf:
        return mode.min_batch
    size = max(0.0, length_h - mode.fixed_h) / mode.h_per_qty if mode.h_per_qty else 0.0
    is_stepped = 0 < mode.batch_step < inf and size < inf
    return size - remainder(size, mode.batch_step) if is_stepped else size


def _opening(reader: ActivityReader, problem: schedule_pb2.ScheduleProblem) -> Opening:
    clock, tasks, opening = reader.clock, reader.plant.task, problem.opening
    now_h = clock.hours_or(opening, "time", 0.0)
    in_progress = reader.read_all("problem.opening.in_progress", opening.in_progress)
    return Opening(
        now_h=now_h,
        last_clean_end_h=now_h - hours(opening.since_clean),
        families_since_clean=tuple(opening.families_since_clean),
        last_runs=tuple(
            LastRun(
                line=last.line,
                family=last.family or (tasks[last.task].family if last.task in tasks else ""),
                task=last.task,
                end_h=clock.hours_or(last, "end_time", now_h),
                empty_h=clock.hours_or(last, "empty_time", -inf),
            )
            for last in opening.last_runs
        ),
        in_progress=tuple(replace(work, started=True) for work in in_progress),
        held=tuple(
            HeldMaterial(h.unit, h.material, h.quantity, hours(h.age), h.id) for h in opening.held
        ),
        lots=tuple(_stock_lots(reader, problem, now_h)),
        line_blocks=tuple(
            LineBlock(
                block.line,
                now_h - hours_or(block, "since_clean", hours(opening.since_clean)),
                tuple(block.families_since_clean),
            )
            for block in opening.line_blocks
        ),
    )


def _stock_lots(
    reader: ActivityReader, problem: schedule_pb2.ScheduleProblem, now_h: float
) -> Iterator[StockLot]:
    """Those listed, and then the rest of each material that has an age or an expiry."""
    listed = problem.opening.lots
    for lot in listed:
        yield StockLot(lot.material, lot.quantity, reader.clock.hours_or(lot, "expiry_time", inf))
    expiries_h = opening_expiries_h(reader.findings, problem.plant, reader.clock, now_h)
    for name, expires_h in expiries_h.items():
        rest = reader.plant.material[name].initial
        rest -= sum(lot.quantity for lot in listed if lot.material == name)
        yield from [StockLot(name, rest, expires_h)] if rest > 0 else ()
