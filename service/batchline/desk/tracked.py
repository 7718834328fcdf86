"""A tracked plant on the desk: its revisions, its pins and its promises."""

import asyncio
from contextlib import suppress
from datetime import tzinfo
from typing import Any

import grpc
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.casework.outcome import Outcome
from batchline.desk.editing import verify_move, waits_view
from batchline.desk.forms import Form
from batchline.desk.results import scheduled_in, view_with_cost
from batchline.desk.service import Service
from batchline.desk.views import cost_view, result_view, table_view
from batchline.plant.calendars import zone_named
from batchline.reports import promise as wording
from batchline.reports import standing
from batchline.reports.calendar import Calendar
from batchline.reports.revision import change_lines, move_table
from batchline.reports.summary import objective_name, objective_value, status_name
from batchline.reports.wording import natural_order, printable
from batchline.v1 import tracking_pb2
from batchline.v1.schedule_pb2 import PROGRESS_FINISHED, Activity, ScheduleProblem
from batchline.v1.tracking_pb2 import GetScheduleResponse
from batchline.validate.findings import LARGEST_NUMBER, LONGEST_HOURS
from batchline.wire.times import Clock

_WATCH_SECONDS = 20.0
_LISTED_REVISIONS = 12
_MOST_REVISION = 2**32 - 1


async def plants(service: Service, _: Form) -> dict[str, Any]:
    request = tracking_pb2.ListPlantsRequest()
    listed = await service.tracking.ListPlants(request, metadata=service.metadata)
    return {
        "plants": [
            {"id": plant.plant_id, "revision": plant.revision, "unmet": plant.unmet_order_count}
            for plant in listed.plants
        ]
    }


async def revision(service: Service, form: Form) -> dict[str, Any]:
    number = int(form.number("revision", 0, _MOST_REVISION))
    return await _view(service, form, await _revision(service, form, number))


async def watch(service: Service, form: Form) -> dict[str, Any]:
    """Answers once there is a later revision, or else before a proxy would give up."""
    after = int(form.number("revision", 0, _MOST_REVISION))
    request = tracking_pb2.WatchScheduleRequest(plant_id=form.text("plant"), after_revision=after)
    call = service.tracking.WatchSchedule(request, metadata=service.metadata)
    try:
        with suppress(TimeoutError):
            async with asyncio.timeout(_WATCH_SECONDS):
                async for update in call:
                    return {"revision": update.current.revision}
    finally:
        call.cancel()
    return {"revision": after}


async def history(service: Service, form: Form) -> dict[str, Any]:
    """From the revision given, backwards."""
    last, rows = int(form.number("revision", 0, _MOST_REVISION)), []
    for number in range(last, max(0, last - _LISTED_REVISIONS), -1):
        try:
            rows.append(_history_row(await _revision(service, form, number), form.zone))
        except grpc.aio.AioRpcError as error:
            if error.code() is not grpc.StatusCode.NOT_FOUND:
                raise
            break
    return {"revisions": rows, "hasMore": len(rows) == _LISTED_REVISIONS < last}


async def move(service: Service, form: Form) -> dict[str, Any]:
    """Tries the move on the plant as it stands now, and changes nothing."""
    problem, shown = await _present(service, form), await scheduled_in(form)
    work = _work_from_now(problem)
    for index in reversed(range(len(problem.pinned))):
        if problem.pinned[index].id == form.text("id"):
            del problem.pinned[index]
    verdict = await verify_move(service, form, problem, work)
    _add_past(verdict.schedule.activities, shown.schedule.activities)
    return await view_with_cost(form, verdict, problem) | {"now": _now_h(problem)}


async def waits(service: Service, form: Form) -> dict[str, Any]:
    problem = await _present(service, form)
    return await waits_view(service, form, problem, _work_from_now(problem))


async def pin(service: Service, form: Form) -> dict[str, Any]:
    clock = Clock.starting((await scheduled_in(form)).schedule.start_time)
    request = tracking_pb2.PinWorkRequest(
        plant_id=form.text("plant"),
        activity_id=form.text("id"),
        start_time=clock.timestamp(form.number("start", -LONGEST_HOURS, LONGEST_HOURS)),
        unit=form.text("unit"),
    )
    reply = await service.tracking.PinWork(request, metadata=service.metadata)
    return await _view(service, form, reply.current)


async def unpin(service: Service, form: Form) -> dict[str, Any]:
    request = tracking_pb2.UnpinWorkRequest(
        plant_id=form.text("plant"), activity_id=form.text("id")
    )
    reply = await service.tracking.UnpinWork(request, metadata=service.metadata)
    return await _view(service, form, reply.current)


async def promise(service: Service, form: Form) -> dict[str, Any]:
    due_ms = form.number("dueMs")
    request = tracking_pb2.PromiseOrderRequest(
        plant_id=form.text("plant"),
        material=form.text("material"),
        quantity=form.number("quantity", -LARGEST_NUMBER),
        due_time=Timestamp(seconds=round(due_ms / 1e3)) if due_ms else None,
    )
    answer = await service.tracking.PromiseOrder(request, metadata=service.metadata)
    calendar = Calendar.starting(answer.start_time, form.zone)
    lines = [wording.earliest_line(answer.earliest, calendar)]
    if answer.HasField("wanted"):
        lines.append(wording.wanted_line(request, answer.wanted, calendar))
    setbacks = table_view(wording.setback_table(answer.wanted, calendar))
    return {"lines": list(map(printable, lines)), "setbacks": setbacks, "revision": answer.revision}


async def _revision(service: Service, form: Form, number: int) -> GetScheduleResponse:
    request = tracking_pb2.GetScheduleRequest(plant_id=form.text("plant"), revision=number)
    return await service.tracking.GetSchedule(request, metadata=service.metadata)


async def _present(service: Service, form: Form) -> ScheduleProblem:
    request = tracking_pb2.ExportProblemRequest(plant_id=form.text("plant"))
    exported = await service.tracking.ExportProblem(request, metadata=service.metadata)
    return exported.request.problem


def _now_h(problem: ScheduleProblem) -> float:
    return Clock.starting(problem.start_time).hours_or(problem.opening, "time", 0.0)


def _work_from_now(problem: ScheduleProblem) -> list[Activity]:
    """The exported hint is the current schedule. A clean that is owed is only among the pins."""
    ids = {work.id for work in problem.hint} - {""}
    return [*problem.hint, *(work for work in problem.pinned if work.id not in ids)]


def _add_past(drafted: Any, shown: Any) -> None:
    """The verifier sees only what is to come, but the chart should not lose the rest."""
    progress = {work.id: work.progress for work in shown if work.id}
    for work in drafted:
        work.progress = progress.pop(work.id, work.progress)
    drafted.extend(work for work in shown if progress.get(work.id) == PROGRESS_FINISHED)


async def _view(service: Service, form: Form, current: GetScheduleResponse) -> dict[str, Any]:
    problem = await _present(service, form)
    zone = zone_named(current.time_zone) if current.time_zone else form.zone
    calendar, plant = standing.calendar_of(current, zone), problem.plant
    title = f"{current.plant_id}, revision {current.revision}"
    view = await asyncio.to_thread(result_view, Outcome(current, current, title, zone), problem)
    if "baseline" in form.parts:
        view["cost"] = cost_view(await scheduled_in(form, "baseline"), current)
    taken = {flow.material for task in plant.tasks for flow in task.inputs}
    made = {flow.material for task in plant.tasks for flow in task.outputs}
    return view | {
        "title": title,
        "zone": str(zone),
        "revision": current.revision,
        "now": _now_h(problem),
        "warnings": [{"place": w.field, "message": w.description} for w in current.warnings],
        "breaches": [
            {
                "rule": b.rule,
                "text": printable(calendar.in_dates(b.description)),
                "ids": [b.activity_id],
            }
            for b in current.breaches
        ],
        "changes": list(map(printable, change_lines(current, calendar))),
        "moves": table_view(move_table(current, calendar)),
        "materials": sorted(made, key=lambda name: (name in taken, natural_order(name))),
    }


def _history_row(past: GetScheduleResponse, zone: tzinfo) -> dict[str, Any]:
    calendar, causes = standing.calendar_of(past, zone), past.change.causes
    value = objective_value(objective_name(past.schedule), past.summary.objective)
    more = f" (and {past.change.event_count - 1:,} more)" if past.change.event_count > 1 else ""
    cause = calendar.in_dates(causes[-1].description) + more if causes else "Tracking began"
    return {
        "revision": past.revision,
        "made": calendar.label(past.create_time),
        "outcome": f"{status_name(past.summary)} {value if past.HasField('schedule') else ''}",
        "unmet": len(past.schedule.unmet_orders),
        "cause": printable(cause),
    }
