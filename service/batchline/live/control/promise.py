"""Says when a new order could be ready, from solves that rank it last, and first."""

import asyncio
import copy
from collections.abc import Awaitable, Callable, Iterator

from batchline.live.ahead.handover import Easing
from batchline.live.ahead.situation import Situation
from batchline.live.folding.moments import read_moment
from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H
from batchline.plant.model import Storage
from batchline.v1.plant_state_pb2 import PlantState
from batchline.v1.schedule_pb2 import (
    Order,
    OrderStatus,
    Schedule,
    ScheduleRequest,
    ScheduleResponse,
)
from batchline.v1.tracking_pb2 import Promise, PromiseOrderRequest, PromiseOrderResponse, Setback
from batchline.validate.findings import Findings
from batchline.wire.times import Clock, duration, hours, nanoseconds

DEFAULT_SECONDS = 0.6
_MOST_SECONDS = 600
_GRACE_H = 5 * TIME_TOLERANCE_H

SolveOnThreads = Callable[[ScheduleRequest, int | None], Awaitable[ScheduleResponse]]


async def promise_order(
    state: PlantState, request: PromiseOrderRequest, seconds: float, solve: SolveOnThreads
) -> PromiseOrderResponse:
    """Raises InvalidInputError."""
    enquiry = await asyncio.to_thread(_Enquiry, state, request, seconds)
    has_date = request.HasField("due_time")
    requests = [enquiry.ranked_last(), *([enquiry.ranked_first()] if has_date else [])]
    responses = await asyncio.gather(*(enquiry.solved(each, solve) for each in requests))
    calm = responses[0].schedule if responses[0].HasField("schedule") else None
    answer = PromiseOrderResponse(
        revision=state.revision,
        start_time=state.tracked.problem.start_time,
        time_zone=state.tracked.problem.plant.time_zone,
    )
    answer.earliest.CopyFrom(enquiry.promise(responses[0], None))
    if has_date:
        wanted = enquiry.promise(responses[1], calm or state.current.schedule)
        answer.wanted.CopyFrom(min(answer.earliest, wanted, key=_rank))
    return answer


def _rank(promise: Promise) -> tuple[float, bool, int]:
    is_late = not promise.is_on_time
    return -round(promise.quantity, 3), is_late, nanoseconds(promise.ready_time) * is_late


class _Enquiry:
    def __init__(self, state: PlantState, request: PromiseOrderRequest, seconds: float) -> None:
        self._situation, self._request = Situation(state, seconds), request
        self._clock = self._situation.tracked.clock
        self._check()
        self._orders = {order.id: order for order in state.tracked.problem.orders}
        self._id = "enquiry"
        while self._id in self._orders:
            self._id += "+"

    def ranked_last(self) -> ScheduleRequest:
        """Each order is due when the schedule has it, if that is later, so that none gives way."""
        request = self._base()
        current = self._situation.tracked.state.current.schedule
        late = {each.order.id: each for each in current.order_statuses if each.HasField("lateness")}
        for order in request.problem.orders:
            order.priority = 1
            if order.id in late:
                ready_h = self._clock.hours(late[order.id].ready_time) + TIME_TOLERANCE_H
                order.due_time.CopyFrom(self._clock.timestamp(ready_h))
            if order.HasField("weight") and not order.weight:
                order.ClearField("weight")
        self._add_order(request, priority=2, due_h=self._situation.history.now_h)
        return request

    def ranked_first(self) -> ScheduleRequest:
        request = self._base()
        for order in request.problem.orders:
            order.priority += bool(order.priority)
        self._add_order(request, priority=1, due_h=self._clock.hours(self._request.due_time))
        return request

    async def solved(self, request: ScheduleRequest, solve: SolveOnThreads) -> ScheduleResponse:
        """If held work allows no schedule, the plant would release it too."""
        threads = 1 if self._request.HasField("due_time") else None
        response = await solve(request, threads)
        if not response.HasField("schedule"):
            spilt = self._situation.problem(Easing.SPILL)
            del request.problem.pinned[:]
            request.problem.opening.CopyFrom(spilt.opening)
            response = await solve(request, threads)
        return response

    def promise(self, response: ScheduleResponse, calm: Schedule | None) -> Promise:
        """`calm` has the other orders as they are if the new one gives way to them."""
        if not response.HasField("schedule"):
            return Promise(cause="; ".join(["no schedule was found", *response.summary.notes]))
        schedule, request = response.schedule, self._request
        (own,) = (each for each in schedule.order_statuses if each.order.id == self._id)
        promise = Promise(
            quantity=own.delivered,
            ready_time=None if own.shortfall else own.ready_time,
            end_time=self._clock.timestamp(hours(schedule.figures.makespan)),
            setbacks=self._setbacks(calm, schedule) if calm else (),
        )
        if request.HasField("due_time") and not own.shortfall:
            promise.is_on_time = Clock.starting(request.due_time).hours(own.ready_time) <= _GRACE_H
        if own.shortfall or (calm and not promise.is_on_time):
            causes = (each.cause for each in schedule.unmet_orders if each.order.id == self._id)
            cause = next(causes, "").replace(self._was_due, "")
            promise.cause = cause.replace(
                "has a higher priority, and takes", "comes first, and takes"
            )
        return promise

    @property
    def _was_due(self) -> str:
        return (
            f"it was due at {self._situation.history.now_h:g} h, by the time the schedule opens; "
        )

    def _setbacks(self, calm: Schedule, schedule: Schedule) -> Iterator[Setback]:
        before = {each.order.id: each for each in calm.order_statuses}
        for status in (each for each in schedule.order_statuses if each.order.id in self._orders):
            order, was = self._orders[status.order.id], before.get(status.order.id, OrderStatus())
            late_h = self._lateness_h(order, status) - self._lateness_h(order, was)
            short = status.shortfall - was.shortfall
            if late_h > _GRACE_H or short > QUANTITY_TOLERANCE:
                added = duration(late_h) if late_h > _GRACE_H else None
                yield Setback(order=order, added_lateness=added, added_shortfall=max(0.0, short))

    def _lateness_h(self, order: Order, status: OrderStatus) -> float:
        if not (order.HasField("due_time") and status.HasField("ready_time")):
            return 0.0
        return max(0.0, Clock.starting(order.due_time).hours(status.ready_time))

    def _check(self) -> None:
        findings, request, tracked = Findings(), self._request, self._situation.tracked
        materials = tracked.problem.plant.material
        if findings.known("material", request.material, materials, "material"):
            storage = materials[request.material].storage
            if storage is not Storage.TANK:
                findings.fault(
                    "material", f"{request.material!r} is {storage.value} and has no tank"
                )
        findings.number("quantity", request.quantity, positive=True)
        read_moment(findings, tracked, request, "due_time")
        if (
            request.HasField("time_limit")
            and not 0 < hours(request.time_limit) * 3600 <= _MOST_SECONDS
        ):
            findings.fault("time_limit", f"is out of range; give up to {_MOST_SECONDS} s")
        findings.raise_faults()

    def _base(self) -> ScheduleRequest:
        holds = self._situation.holds
        request = copy.copy(self._situation.request(holds.pins + holds.frozen))
        request.problem.stability_weight = 0
        request.options.Clear()
        request.options.time_limit.FromMilliseconds(round(1000 * DEFAULT_SECONDS))
        if self._request.HasField("time_limit"):
            request.options.time_limit.CopyFrom(self._request.time_limit)
        return request

    def _add_order(self, request: ScheduleRequest, priority: int, due_h: float) -> None:
        request.problem.orders.add(
            id=self._id,
            material=self._request.material,
            quantity=self._request.quantity,
            due_time=self._clock.timestamp(due_h),
            priority=priority,
            tolerance=0.0,
        )
