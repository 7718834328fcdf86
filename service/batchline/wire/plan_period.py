"""One period of a plan as a request for Schedule."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count

from batchline.plant.activity import Activity, Kind
from batchline.plant.faults import Fault, InvalidInputError
from batchline.plant.model import Plant
from batchline.plant.plan import Plan
from batchline.plant.plan_problem import PlanProblem
from batchline.v1 import plan_pb2, plant_pb2, schedule_pb2
from batchline.v1.service_pb2 import ConvertPeriodRequest, ConvertPeriodResponse
from batchline.validate.findings import Findings
from batchline.verify.plan import verify_plan
from batchline.verify.plan_appraisal import appraise_plan
from batchline.verify.plan_ledger import Account
from batchline.verify.schedule import verify_schedule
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
    clock = Clock.starting(request.start_time)
    work = list(_with_ids(appraisal.timings[index].activities))
    available_h = problem.available_h(index, appraisal.plan[index].overtime_shifts)
    week = schedule_pb2.ScheduleProblem(
        plant=_stocked_plant(request.problem.plant, appraisal.accounts, index),
        objective=schedule_pb2.OBJECTIVE_MAKESPAN,
        start_time=request.start_time if request.HasField("start_time") else None,
        horizon=duration(available_h) if available_h else None,
        orders=_orders(problem.plant, work),
        hint=[activity_message(clock, activity) for activity in work],
    )
    if _has_short_run(week, work):
        week.min_run.SetInParent()
    return ConvertPeriodResponse(request=schedule_pb2.ScheduleRequest(problem=week))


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


def _orders(plant: Plant, work: Iterable[Activity]) -> Iterator[schedule_pb2.Order]:
    """An order for each run, so that none of the plan's runs ranks as an extra one."""
    numbers = count(1)
    for run in (activity for activity in work if activity.kind is Kind.RUN):
        for flow in plant.task[run.task].outputs:
            yield schedule_pb2.Order(
                id=f"{flow.material[:150]}-{next(numbers)}",
                material=flow.material,
                quantity=flow.fraction * run.quantity,
            )


def _stocked_plant(
    original: plant_pb2.Plant, accounts: Mapping[str, Account], period: int
) -> plant_pb2.Plant:
    """The plant with only the stock that the period's runs may take.

    Stock of a product would count towards its orders, and nothing would be made. Upper limits are
    left out because the plan keeps them at the period's end, after sales that Schedule cannot see.
    """
    plant = plant_pb2.Plant()
    plant.CopyFrom(original)
    del plant.materials[:]
    for name, account in accounts.items():
        taken = account.consumption[period]
        spare = 0.0 if account.production[period] else account.usable(period) - account.terms.floor
        plant.materials.add(name=name, initial=max(taken, spare), price=account.material.price)
    return plant
