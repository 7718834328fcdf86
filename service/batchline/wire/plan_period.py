"""One period of a plan as a request for Schedule."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from math import inf

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.plant.activity import QUANTITY_TOLERANCE, Activity, Kind
from batchline.plant.faults import Fault, InvalidInputError
from batchline.plant.model import Plant, Storage
from batchline.plant.opening import Opening
from batchline.plant.plan import Plan
from batchline.plant.plan_problem import PlanProblem
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.v1 import plan_pb2, plant_pb2, schedule_pb2
from batchline.v1.service_pb2 import ConvertPeriodRequest, ConvertPeriodResponse
from batchline.validate.findings import Findings
from batchline.verifier.plan import verify_plan
from batchline.verifier.plan_appraisal import PlanAppraisal, appraise_plan
from batchline.verifier.plan_ledger import Account
from batchline.verifier.plan_timing import period_frame
from batchline.verifier.schedule import verify_schedule
from batchline.wire.calendars import shift_message
from batchline.wire.limits import check_size
from batchline.wire.plan_request import read_plan, read_plan_request
from batchline.wire.schedule_request import read_schedule_problem
from batchline.wire.schedule_response import activity_message
from batchline.wire.times import Clock, duration

_MOST_VIOLATIONS_LISTED = 20


def convert_period(request: ConvertPeriodRequest) -> ConvertPeriodResponse:
    """Raises InvalidInputError unless the plan is a valid one for the problem."""
    check_size(request)
    problem = read_plan_request(plan_pb2.PlanRequest(problem=request.problem)).problem
    names = [period.name for period in problem.periods]
    findings = Findings()
    findings.known("period", request.period, names, "period")
    if [period.name for period in request.plan.periods] != names:
        findings.fault("plan.periods", "are not the problem's periods; send the plan made for it")
    findings.raise_faults()
    index = names.index(request.period)
    appraisal = appraise_plan(problem, _verified_plan(problem, request.plan))
    timing, start_time = appraisal.timings[index], _start_time(request, problem, index)
    frame = period_frame(problem, index, appraisal.plan[index].overtime_shifts, timing.opening)
    work, clock = list(_with_ids(timing.activities)), Clock.starting(start_time or Timestamp())
    week = schedule_pb2.ScheduleProblem(
        plant=_plant(request.problem.plant, frame),
        objective=schedule_pb2.OBJECTIVE_MAKESPAN,
        start_time=start_time,
        horizon=duration(frame.horizon_h) if frame.horizon_h else None,
        orders=_orders(problem.plant, appraisal, index),
        opening=_opening(frame.opening) if problem.carry_over else None,
        hint=[activity_message(clock, activity) for activity in work],
    )
    week.plant.materials.extend(_materials(problem, appraisal, index, clock))
    if _has_short_run(week, work):
        week.min_run.SetInParent()
    return ConvertPeriodResponse(request=schedule_pb2.ScheduleRequest(problem=week))


def _start_time(
    request: ConvertPeriodRequest, problem: PlanProblem, index: int
) -> Timestamp | None:
    """On other dates, calendars would give the period other hours."""
    if request.HasField("start_time") and not problem.plant.calendar_of:
        return request.start_time
    if (start := problem.periods[index].start) is None:
        return None
    own = Timestamp()
    own.FromDatetime(start)
    return own


def _has_short_run(week: schedule_pb2.ScheduleProblem, work: Iterable[Activity]) -> bool:
    """A plan has no min_run_h, and its period must fit as it stands."""
    violations = verify_schedule(read_schedule_problem(Findings(), week), work)
    return any(violation.rule == "min_run" for violation in violations)


def _verified_plan(problem: PlanProblem, message: plan_pb2.Plan) -> Plan:
    plan = read_plan(problem.plant, message)
    if violations := verify_plan(problem, plan)[:_MOST_VIOLATIONS_LISTED]:
        raise InvalidInputError(
            Fault("plan", f"does not fit this problem ({violation}); plan it again")
            for violation in violations
        )
    return plan


def _with_ids(activities: Iterable[Activity]) -> Iterator[Activity]:
    for number, work in enumerate(activities, start=1):
        yield replace(work, id=f"{work.task[:150] or work.kind.value}-{number}")


def _orders(plant: Plant, appraisal: PlanAppraisal, index: int) -> Iterator[schedule_pb2.Order]:
    """One for each run of a product, so that none ranks as an extra one.

    An intermediate with a tank has them for what the period sells of it or leaves to the next.
    """
    numbers, runs = count(1), appraisal.timings[index].activities
    made = [
        (flow.material, flow.fraction * run.quantity)
        for run in runs
        if run.kind is Kind.RUN
        for flow in plant.task[run.task].outputs
    ]
    wanted = [(name, quantity) for name, quantity in made if name not in plant.takers]
    for name in sorted(plant.intermediates):
        account = appraisal.accounts[name]
        if account.material.storage is Storage.TANK and account.production[index]:
            left = account.stock[index] + account.sales[index] - account.terms.floor
            batches = [quantity for material, quantity in made if material == name]
            wanted += ((name, part) for part in _parts(left, batches, account.material.max_hold_h))
    for name, quantity in wanted:
        yield schedule_pb2.Order(
            id=f"{name[:150]}-{next(numbers)}", material=name, quantity=quantity
        )


def _parts(quantity: float, batches: list[float], hold_h: float) -> Iterator[float]:
    """An order leaves whole, so with a hold time it cannot wait for a second batch."""
    for batch in reversed(batches) if hold_h < inf else ():
        if quantity > batch + QUANTITY_TOLERANCE:
            yield batch
            quantity -= batch
    if quantity > QUANTITY_TOLERANCE:
        yield quantity


def _plant(original: plant_pb2.Plant, frame: ScheduleProblem) -> plant_pb2.Plant:
    """With the calendars as the plan kept them, overtime included, and with no materials yet."""
    plant = plant_pb2.Plant()
    plant.CopyFrom(original)
    del plant.materials[:], plant.calendars[:]
    plant.calendars.extend(map(shift_message, frame.plant.shifts))
    plant.calendar = frame.plant.calendar
    for unit, own in zip(plant.units, frame.plant.units, strict=True):
        unit.calendar = own.calendar
    return plant


def _materials(
    problem: PlanProblem, appraisal: PlanAppraisal, index: int, clock: Clock
) -> Iterator[plant_pb2.Material]:
    for name, account in appraisal.accounts.items():
        is_timed = name in problem.plant.intermediates
        entry = _intermediate(account, index) if is_timed else _unlimited(account, index)
        entry.name, entry.price, entry.measure = (
            name,
            account.material.price,
            account.material.measure,
        )
        if account.material.short_cost != 1:
            entry.short_cost = account.material.short_cost
        if is_timed and index == 0 and 0 < problem.opening_expiry_h.get(name, 0) < inf:
            entry.expiry_time.CopyFrom(clock.timestamp(problem.opening_expiry_h[name]))
        yield entry


def _intermediate(account: Account, index: int) -> plant_pb2.Material:
    material = account.during(index)
    has_limit = material.max_stock < inf and material.storage is not Storage.ZERO_WAIT
    return plant_pb2.Material(
        initial=max(material.initial, 0.0),
        min_stock=material.min_stock,
        max_stock=material.max_stock if has_limit else None,
        storage=plant_pb2.Storage.Value(f"STORAGE_{material.storage.name}"),
        max_hold=duration(material.max_hold_h) if material.max_hold_h < inf else None,
    )


def _unlimited(account: Account, index: int) -> plant_pb2.Material:
    """With only the stock that the period's runs may take.

    Stock of a product would count towards its orders, and nothing would be made. Upper limits are
    left out because the plan keeps them at the period's end, after sales that Schedule cannot see.
    """
    spare = 0.0 if account.production[index] else account.usable(index) - account.terms.floor
    return plant_pb2.Material(initial=max(account.consumption[index], spare))


def _opening(opening: Opening) -> schedule_pb2.OpeningState:
    return schedule_pb2.OpeningState(
        since_clean=duration(max(0.0, -opening.last_clean_end_h)),
        families_since_clean=opening.families_since_clean,
        last_runs=[
            schedule_pb2.LastRun(line=last.line, family=last.family, task=last.task)
            for last in opening.last_runs
        ],
        line_blocks=[
            schedule_pb2.LineBlock(
                line=block.line,
                since_clean=duration(max(0.0, -block.last_clean_end_h)),
                families_since_clean=block.families,
            )
            for block in opening.line_blocks
        ],
    )
