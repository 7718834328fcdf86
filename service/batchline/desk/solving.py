"""Runs a solve for the page, and sends it each better result."""

import asyncio
import re
from collections.abc import AsyncGenerator
from time import monotonic
from typing import Any

from batchline.casework.messages import Request, Response, has_result
from batchline.casework.progress import progress_line
from batchline.desk.editing import pinned_problem
from batchline.desk.forms import Form, sealed
from batchline.desk.results import outcome_in, scheduled_in
from batchline.desk.service import Service
from batchline.desk.views import result_view
from batchline.plant.faults import Fault, InvalidInputError
from batchline.reports.calendar import Calendar
from batchline.reports.standing import can_be_run
from batchline.v1.plan_pb2 import PlanRequest
from batchline.v1.policy_pb2 import EvaluatePolicyRequest
from batchline.v1.schedule_pb2 import ScheduleProblem, ScheduleRequest, ScheduleResponse
from batchline.v1.verify_pb2 import VerifyScheduleResponse
from batchline.wire.common import LONGEST_SECONDS
from batchline.wire.times import hours
from batchline.wire.verify_request import start_from

_TICK_SECONDS = 0.25
"""Each tick is written, which is how a page that has gone is noticed."""
_QUIET_PER_DRAWING_SECOND = 10
_CALM_SHARE = 0.02
"""Of the objective, which moving every run by its own length must gain when solving around pins."""
_PIN = re.compile(r"problem\.pinned\[(\d+)\].*")


async def solve(service: Service, form: Form) -> AsyncGenerator[dict[str, Any], None]:
    request, news = await _request_in(form), list[Response]()

    def note(response: Response) -> None:
        news[:] = [response] if has_result(response) else news

    solving, quiet_until = asyncio.create_task(service.solve(request, note)), 0.0
    try:
        while not (await asyncio.wait([solving], timeout=_TICK_SECONDS))[0]:
            if not news or (began := monotonic()) < quiet_until:
                yield {}
                continue
            yield await asyncio.to_thread(_progress, form, request, news.pop())
            quiet_until = began + (monotonic() - began) * _QUIET_PER_DRAWING_SECOND
        yield {"result": sealed(solving.result()), "isFinished": True}
    except InvalidInputError as error:
        raise InvalidInputError(_placed(fault, request, form) for fault in error.faults) from None
    finally:
        solving.cancel()


def _progress(form: Form, request: Request, best: Response) -> dict[str, Any]:
    message = {"standing": progress_line(best)}
    if isinstance(request, ScheduleRequest) and isinstance(best, ScheduleResponse):
        return message | result_view(outcome_in(form, best), request.problem, form.texts("pins"))
    return message | {"result": sealed(best)}


async def _request_in(form: Form) -> Request:
    request: Any = await form.message("case", ScheduleRequest, PlanRequest, EvaluatePolicyRequest)
    if form.values.get("compare"):
        request = _study_of(request, form)
    elif isinstance(request, ScheduleRequest) and "result" in form.parts:
        await _go_on_from_shown(request.problem, form)
    request.options.time_limit.FromMilliseconds(
        round(form.number("seconds", 0, LONGEST_SECONDS) * 1e3)
    )
    assert isinstance(request, Request)
    return request


async def _go_on_from_shown(problem: ScheduleProblem, form: Form) -> None:
    """A broken schedule has lost some of its flows, so the one before it is the better start."""
    shown, pins = await scheduled_in(form), form.texts("pins")
    start = shown if can_be_run(shown) else await scheduled_in(form, "baseline")
    problem.CopyFrom(pinned_problem(problem, shown.schedule, pins))
    start_from(problem, start.schedule)
    if pins and not problem.stability_weight and (run_h := hours(start.schedule.figures.run_time)):
        objective = (
            start if isinstance(start, VerifyScheduleResponse) else start.summary
        ).objective
        problem.stability_weight = _CALM_SHARE * abs(objective) / run_h


def _study_of(case: Any, form: Form) -> EvaluatePolicyRequest:
    study = case
    if not isinstance(case, EvaluatePolicyRequest):
        field = "plan_problem" if isinstance(case, PlanRequest) else "schedule_problem"
        study = EvaluatePolicyRequest(options=case.options, **{field: case.problem})
    if texts := form.texts("sweepValues"):
        try:
            study.sweeps.add(setting=form.text("sweepSetting"), values=map(float, texts))
        except ValueError:
            message = f"{', '.join(texts)} are not all numbers; write such as 36, 40.5, 48"
            raise InvalidInputError([Fault(form.text("sweepSetting"), message)]) from None
    assert isinstance(study, EvaluatePolicyRequest)
    return study


def _placed(fault: Fault, request: Request, form: Form) -> Fault:
    if isinstance(request, ScheduleRequest) and (pin := _PIN.fullmatch(fault.place)):
        calendar = Calendar.starting(request.problem.start_time, form.zone)
        return Fault(
            f"pin {request.problem.pinned[int(pin[1])].id}", calendar.in_dates(fault.message)
        )
    return fault
