"""Shows a result that the page has kept, and makes its files."""

import asyncio
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from aiohttp import web

from batchline.casework.messages import Response, has_result
from batchline.casework.outcome import Outcome
from batchline.casework.progress import noting
from batchline.desk.forms import Form
from batchline.desk.guard import RefusedError
from batchline.desk.service import Service
from batchline.desk.views import cost_view, panel_html, result_view
from batchline.reports.standing import Scheduled
from batchline.v1.common_pb2 import Finding
from batchline.v1.plan_pb2 import PlanRequest, PlanResponse
from batchline.v1.policy_pb2 import EvaluatePolicyResponse
from batchline.v1.schedule_pb2 import ScheduleProblem, ScheduleRequest, ScheduleResponse
from batchline.v1.tracking_pb2 import GetScheduleResponse
from batchline.v1.verify_pb2 import VerifyScheduleResponse

_SCHEDULED = (ScheduleResponse, GetScheduleResponse, VerifyScheduleResponse)
_EVERYTHING = "result.zip"


async def scheduled_in(form: Form, name: str = "result") -> Scheduled:
    response: Any = await form.message(name, *_SCHEDULED)
    assert isinstance(response, _SCHEDULED)
    return response


def outcome_in(form: Form, response: Response) -> Outcome:
    return Outcome(response, response, form.text("title"), form.zone)


async def view_with_cost(
    form: Form, response: Response, problem: ScheduleProblem
) -> dict[str, Any]:
    outcome, pins = outcome_in(form, response), set(form.texts("pins"))
    view = await asyncio.to_thread(result_view, outcome, problem, pins)
    if "baseline" in form.parts and isinstance(response, _SCHEDULED):
        view["cost"] = cost_view(await scheduled_in(form, "baseline"), response)
    return view


async def show(_: Service, form: Form) -> dict[str, Any]:
    response = await _result_in(form)
    if form.values.get("wasStopped"):
        noting(response, "the solve was stopped")
    case: Any = await form.message("case", ScheduleRequest, PlanRequest)
    problem = case.problem if isinstance(case, ScheduleRequest) else ScheduleProblem()
    return await view_with_cost(form, response, problem)


async def panel(_: Service, form: Form) -> dict[str, Any]:
    response = await scheduled_in(form)
    outcome = outcome_in(form, response)
    return {"html": await asyncio.to_thread(panel_html, form.text("name"), response, outcome)}


async def download(_: Service, form: Form) -> web.Response:
    response = await _result_in(form)
    if not has_result(response):
        raise RefusedError(409, "Only a result that obeys every rule can be downloaded.")
    content = await asyncio.to_thread(_file_of, outcome_in(form, response), form.text("name"))
    return web.Response(body=content, content_type="application/octet-stream")


async def _result_in(form: Form) -> Response:
    """With the case's warnings, which name cells, in place of the RPC's, which name fields."""
    response: Any = await form.message("result", *_SCHEDULED, PlanResponse, EvaluatePolicyResponse)
    is_evaluation = isinstance(response, EvaluatePolicyResponse)
    for holder in response.results[:1] if is_evaluation else [response]:
        if not isinstance(response, GetScheduleResponse):
            del holder.warnings[:]
            holder.warnings.extend(Finding(description=text) for text in form.texts("warnings"))
    assert isinstance(response, Response)
    return response


def _file_of(outcome: Outcome, name: str) -> bytes:
    with TemporaryDirectory(prefix="batchline-download-") as folder:
        outcome.write(out := Path(folder, "result"))
        if name == _EVERYTHING:
            return Path(shutil.make_archive(str(out), "zip", out)).read_bytes()
        if name not in (file.name for file in out.iterdir() if file.is_file()):
            raise RefusedError(404, f"This result has no file {name}.")
        return (out / name).read_bytes()
