"""Moves and pins, as requests. Whether they are allowed is for the service to say."""

from collections.abc import Collection, Iterable
from copy import deepcopy
from typing import Any

from batchline.desk.forms import Form
from batchline.desk.results import scheduled_in, view_with_cost
from batchline.desk.service import Service
from batchline.plant.faults import Fault, InvalidInputError
from batchline.reports.calendar import Calendar
from batchline.reports.schedule import RUN
from batchline.reports.wording import printable
from batchline.v1.schedule_pb2 import Activity, Schedule, ScheduleProblem, ScheduleRequest
from batchline.v1.verify_pb2 import VerifyScheduleRequest, VerifyScheduleResponse
from batchline.validate.findings import LONGEST_HOURS
from batchline.wire.times import Clock


async def move(service: Service, form: Form) -> dict[str, Any]:
    problem = (await form.message("case", ScheduleRequest)).problem
    work = (await scheduled_in(form)).schedule.activities
    return await view_with_cost(form, await verify_move(service, form, problem, work), problem)


async def verify_move(
    service: Service, form: Form, problem: ScheduleProblem, work: Iterable[Activity]
) -> VerifyScheduleResponse:
    request = VerifyScheduleRequest(problem=problem, activities=work, place_changeovers=True)
    key, start_h = form.text("id"), form.number("start", -LONGEST_HOURS, LONGEST_HOURS)
    moved = next((each for each in request.activities if key and each.id == key), None)
    if moved is None:
        raise InvalidInputError([Fault(key, "is no longer to come, so it cannot be moved")])
    moved.start_time.CopyFrom(Clock.starting(problem.start_time).timestamp(start_h))
    moved.ClearField("end_time")
    if moved.kind == RUN:
        moved.unit = form.text("unit") or moved.unit
    try:
        return await service.verify(request)
    except InvalidInputError as error:
        raise InvalidInputError(Fault(key, fault.message) for fault in error.faults) from None


async def waits(service: Service, form: Form) -> dict[str, Any]:
    problem = (await form.message("case", ScheduleRequest)).problem
    shown = (await scheduled_in(form)).schedule
    pinned = pinned_problem(problem, shown, form.texts("pins"))
    return await waits_view(service, form, pinned, shown.activities)


async def waits_view(
    service: Service, form: Form, problem: ScheduleProblem, work: Iterable[Activity]
) -> dict[str, Any]:
    request = VerifyScheduleRequest(problem=problem, activities=work, explain_waits=True)
    verdict = await service.verify(request)
    calendar = Calendar.starting(problem.start_time, form.zone)
    return {
        "isKnown": verdict.valid,
        "waits": [
            {
                "id": wait.activity_id,
                "rule": wait.rule,
                "text": printable(calendar.in_dates(wait.description)),
                "blocker": wait.blocker_id,
            }
            for wait in verdict.waits
        ],
    }


def pinned_problem(
    problem: ScheduleProblem, shown: Schedule, pins: Collection[str]
) -> ScheduleProblem:
    """With the planner's pins beside the case's own."""
    pinned, wanted = deepcopy(problem), set(pins) - {""}
    pinned.pinned.extend(work for work in shown.activities if work.id in wanted)
    return pinned
