"""A scheduling result, to protobuf."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Kind
from batchline.plant.model import Plant, Task
from batchline.plant.open_hours import ALWAYS_OPEN
from batchline.plant.orders import Order
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.prepare.process_order import unit_stages
from batchline.scheduling.result import Profile, Schedule, ScheduleResult, UnmetOrder
from batchline.scheduling.vessels import Stay
from batchline.v1 import schedule_pb2
from batchline.verifier.ledger import Delivery
from batchline.wire.common import changeover_time_message, finding_messages, summary_message
from batchline.wire.schedule_request import KINDS, OBJECTIVES, SPLITTINGS, ValidScheduleRequest
from batchline.wire.times import Clock, capped_duration, duration

_HOURS_AROUND = 8 * 24.0
"""A tracked plant shows its last week, and washes go on after the last run."""
_KIND_NUMBERS = {kind: number for number, kind in KINDS.items() if number}
_OBJECTIVE_NUMBERS = {objective: number for number, objective in OBJECTIVES.items() if number}
_SPLITTING_NUMBERS = {splitting: number for number, splitting in SPLITTINGS.items()}


def schedule_response(
    request: ValidScheduleRequest, result: ScheduleResult
) -> schedule_pb2.ScheduleResponse:
    return schedule_pb2.ScheduleResponse(
        summary=summary_message(result.summary),
        schedule=schedule_message(request, result.schedule) if result.schedule else None,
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
        line=work.line,
    )


def schedule_message(request: ValidScheduleRequest, schedule: Schedule) -> schedule_pb2.Schedule:
    clock, figures, plant = request.clock, schedule.figures, request.problem.plant
    delivered = {delivery.order.id: delivery for delivery in schedule.deliveries}
    return schedule_pb2.Schedule(
        start_time=clock.timestamp(0.0),
        activities=[
            _described(request, work, schedule.stays.get(work.id)) for work in schedule.activities
        ],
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
            weighted_shortfall=figures.weighted_shortfall,
            priorities=[
                schedule_pb2.PriorityFigures(
                    priority=_priority_number(priority),
                    weighted_shortfall=short,
                    weighted_lateness=capped_duration(late_h),
                )
                for priority, (short, late_h) in figures.by_priority.items()
                if len(figures.by_priority) > 1
            ],
        ),
        stock_profiles=[_profile(clock, profile) for profile in schedule.stock_profiles],
        utility_profiles=[_profile(clock, profile) for profile in schedule.utility_profiles],
        objective=_OBJECTIVE_NUMBERS[request.problem.objective],
        splitting=_SPLITTING_NUMBERS[request.problem.splitting],
        flows=[schedule_pb2.MaterialFlow(**vars(flow)) for flow in schedule.flows],
        order_statuses=[
            status_message(clock, delivered[order.id]) for order in request.problem.orders
        ],
        closed_hours=_closed_hours(request, schedule),
        unit_stages=None if plant.is_one_stage else unit_stages(plant),
        measures={
            material.name: material.measure for material in plant.materials if material.measure
        },
        own_clean_lines=[zone for zone in plant.cleanings if zone],
        task_measures={task.name: text for task in plant.tasks if (text := _measure(plant, task))},
    )


def _measure(plant: Plant, task: Task) -> str:
    """That of a material which the run makes, or else takes, one for one."""
    flows = (flow for flow in (*task.outputs, *task.inputs) if flow.fraction == 1)
    return next(filter(None, (plant.material[flow.material].measure for flow in flows)), "")


def _closed_hours(
    request: ValidScheduleRequest, schedule: Schedule
) -> Iterator[schedule_pb2.ClosedHours]:
    problem, clock = request.problem, request.clock
    units = defaultdict[str, list[str]](list)
    for unit, name in problem.plant.calendar_of.items():
        units[name].append(unit)
    from_h = max(0.0, problem.opening.now_h - _HOURS_AROUND)
    to_h = schedule.figures.makespan_h + _HOURS_AROUND
    for name, own in units.items():
        spans = [
            schedule_pb2.TimeSpan(
                start_time=clock.timestamp(max(start_h, from_h)),
                end_time=clock.timestamp(min(end_h, to_h)),
            )
            for start_h, end_h in problem.open_hours(own[0]).closed_within(from_h, to_h)
        ]
        shifts = [
            schedule_pb2.TimeSpan(start_time=clock.timestamp(begin), end_time=clock.timestamp(end))
            for begin, end in problem.shifts_within(name, from_h, to_h)
        ]
        yield schedule_pb2.ClosedHours(calendar=name, units=own, spans=spans, shifts=shifts)


def _described(
    request: ValidScheduleRequest, work: Activity, stay: Stay | None
) -> schedule_pb2.Activity:
    plant = request.problem.plant
    message = activity_message(request.clock, work)
    message.line = plant.line_of.get(work.unit, work.line)
    message.pinned = request.problem.fixed_as(work) is not None
    if work.kind in (Kind.RUN, Kind.CHANGEOVER):
        message.family = plant.task[work.task].family
    if (paused_h := paused_hours(request.problem, work)) > TIME_TOLERANCE_H:
        message.paused.CopyFrom(duration(paused_h))
    if stay and work.kind is Kind.RUN:
        message.vessel.CopyFrom(_vessel_times(request.clock, work, stay))
    return message


def paused_hours(problem: ScheduleProblem, work: Activity) -> float:
    hours = ALWAYS_OPEN
    if work.kind is Kind.CLEAN:
        hours = problem.cleaning_hours.get(work.line, hours)
    elif work.kind is Kind.CHANGEOVER:
        hours = problem.open_hours(work.unit)
    elif work.kind is Kind.RUN and (mode := problem.plant.task[work.task].mode_on(work.unit)):
        hours = problem.working_hours(mode)
    return work.duration_h - hours.between(work.start_h, work.end_h)


def _vessel_times(clock: Clock, run: Activity, stay: Stay) -> schedule_pb2.VesselTimes:
    def moment(time_h: float, applies: bool) -> Timestamp | None:
        return clock.timestamp(time_h) if applies and time_h < inf else None

    is_held = stay.empty_h > run.end_h + TIME_TOLERANCE_H
    return schedule_pb2.VesselTimes(
        fill_time=moment(stay.fill_h, stay.fill_h < run.start_h),
        drain_time=moment(stay.drain_h, is_held),
        empty_time=moment(stay.empty_h, is_held),
        washed_time=moment(stay.washed_h, stay.washed_h > stay.empty_h),
        is_left_full=stay.empty_h == inf,
    )


def _priority_number(priority: float) -> int:
    return int(priority) if priority < inf else 0


def _order(clock: Clock, order: Order) -> schedule_pb2.Order:
    return schedule_pb2.Order(
        id=order.id,
        material=order.material,
        quantity=round(order.ordered, 9) if order.excused else order.quantity,
        due_time=clock.timestamp(order.due_h) if order.due_h < inf else None,
        weight=None if order.weight == 1 else order.weight,
        priority=_priority_number(order.priority),
        earliest_time=clock.timestamp(order.earliest_h) if order.earliest_h > -inf else None,
        tolerance=order.tolerance or None,
    )


def status_message(clock: Clock, delivery: Delivery) -> schedule_pb2.OrderStatus:
    return schedule_pb2.OrderStatus(
        order=_order(clock, delivery.order),
        delivered=delivery.quantity,
        ready_time=clock.timestamp(delivery.ready_h) if delivery.quantity else None,
        lateness=duration(delivery.lateness_h) if delivery.lateness_h else None,
        shortfall=delivery.missing,
    )


def _unmet_order(clock: Clock, unmet: UnmetOrder) -> schedule_pb2.UnmetOrder:
    delivery = unmet.delivery
    return schedule_pb2.UnmetOrder(
        order=_order(clock, delivery.order),
        shortfall=delivery.missing,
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
