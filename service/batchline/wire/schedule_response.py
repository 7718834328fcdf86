"""A scheduling result, to protobuf."""

from math import inf

from batchline.plant.activity import Activity, Kind
from batchline.scheduling.result import Profile, Schedule, ScheduleResult, UnmetOrder
from batchline.v1 import schedule_pb2
from batchline.wire.common import changeover_time_message, finding_messages, summary_message
from batchline.wire.schedule_request import KINDS, OBJECTIVES, SPLITTINGS, ValidScheduleRequest
from batchline.wire.times import Clock, capped_duration, duration

_KIND_NUMBERS = {kind: number for number, kind in KINDS.items() if number}
_OBJECTIVE_NUMBERS = {objective: number for number, objective in OBJECTIVES.items() if number}
_SPLITTING_NUMBERS = {splitting: number for number, splitting in SPLITTINGS.items()}


def schedule_response(
    request: ValidScheduleRequest, result: ScheduleResult
) -> schedule_pb2.ScheduleResponse:
    return schedule_pb2.ScheduleResponse(
        summary=summary_message(result.summary),
        schedule=_schedule(request, result.schedule) if result.schedule else None,
        warnings=finding_messages(request.warnings),
    )


def activity_message(clock: Clock, work: Activity) -> schedule_pb2.Activity:
    return schedule_pb2.Activity(
        id=work.id,
        kind=_KIND_NUMBERS[work.kind],
        task=work.task,
        unit=work.unit,
        start_time=clock.timestamp(work.start_h),
        end_time=clock.timestamp(work.end_h),
        quantity=work.quantity,
    )


def _schedule(request: ValidScheduleRequest, schedule: Schedule) -> schedule_pb2.Schedule:
    clock, figures = request.clock, schedule.figures
    return schedule_pb2.Schedule(
        start_time=clock.timestamp(0.0),
        activities=[_described(request, work) for work in schedule.activities],
        unmet_orders=[_unmet_order(clock, unmet) for unmet in schedule.unmet_orders],
        figures=schedule_pb2.KeyFigures(
            makespan=duration(figures.makespan_h),
            throughput=figures.throughput,
            profit=figures.profit,
            run_time=duration(figures.run_h),
            changeover_time=changeover_time_message(
                figures.within_family_h, figures.between_families_h, figures.cleans_h
            ),
            clean_count=figures.clean_count,
            utilisation=figures.utilisation,
            shortfall=figures.shortfall,
            lateness=duration(figures.lateness_h),
            weighted_lateness=capped_duration(figures.weighted_lateness_h),
            extra_runs=figures.extra_runs,
        ),
        stock_profiles=[_profile(clock, profile) for profile in schedule.stock_profiles],
        utility_profiles=[_profile(clock, profile) for profile in schedule.utility_profiles],
        objective=_OBJECTIVE_NUMBERS[request.problem.objective],
        splitting=_SPLITTING_NUMBERS[request.problem.splitting],
    )


def _described(request: ValidScheduleRequest, work: Activity) -> schedule_pb2.Activity:
    plant = request.problem.plant
    message = activity_message(request.clock, work)
    message.line = plant.line_of.get(work.unit, "")
    message.pinned = request.problem.fixed_as(work) is not None
    if work.kind in (Kind.RUN, Kind.CHANGEOVER):
        message.family = plant.task[work.task].family
    return message


def _unmet_order(clock: Clock, unmet: UnmetOrder) -> schedule_pb2.UnmetOrder:
    delivery, order = unmet.delivery, unmet.delivery.order
    return schedule_pb2.UnmetOrder(
        order=schedule_pb2.Order(
            id=order.id,
            material=order.material,
            quantity=order.quantity,
            due_time=clock.timestamp(order.due_h) if order.due_h < inf else None,
            weight=None if order.weight == 1 else order.weight,
        ),
        shortfall=delivery.shortfall,
        lateness=duration(delivery.lateness_h) if delivery.lateness_h else None,
        ready_time=clock.timestamp(delivery.ready_h) if delivery.quantity else None,
        cause=unmet.cause,
    )


def _profile(clock: Clock, profile: Profile) -> schedule_pb2.Profile:
    return schedule_pb2.Profile(
        name=profile.name,
        points=[
            schedule_pb2.ProfilePoint(time=clock.timestamp(time_h), level=round(level, 6) + 0.0)
            for time_h, level in profile.steps
        ],
        minimum=profile.minimum,
        maximum=profile.maximum if profile.maximum < inf else None,
    )
