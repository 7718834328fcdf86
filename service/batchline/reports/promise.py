"""The answer to an enquiry, in words."""

from batchline.reports.calendar import Calendar
from batchline.reports.wording import Table, amount, counted, length
from batchline.v1.tracking_pb2 import Promise, PromiseOrderRequest, Setback


def earliest_line(promise: Promise, calendar: Calendar) -> str:
    if promise.HasField("ready_time"):
        return f"Earliest without delaying any order: {calendar.label(promise.ready_time)}."
    return f"Earliest without delaying any order: never. {_lack(promise, calendar)}"


def wanted_line(request: PromiseOrderRequest, promise: Promise, calendar: Calendar) -> str:
    head = f"By {calendar.label(request.due_time)}:"
    cost = f"sets back {counted(len(promise.setbacks), 'order')}"
    cost = cost if promise.setbacks else "delays no other order"
    if not promise.HasField("ready_time"):
        return f"{head} no. {_lack(promise, calendar)}"
    ready = calendar.label(promise.ready_time)
    if promise.is_on_time:
        return f"{head} yes. It is ready {ready}, which {cost}."
    cause = f" Cause: {calendar.with_dates(promise.cause)}." if promise.cause else ""
    return f"{head} no. The nearest is {ready}, which {cost}.{cause}"


def _lack(promise: Promise, calendar: Calendar) -> str:
    part = f"Only {amount(promise.quantity)}" if promise.quantity else "None"
    cause = f": {calendar.with_dates(promise.cause)}" if promise.cause else ""
    return f"{part} can be made{cause}."


def setback_table(promise: Promise, calendar: Calendar) -> Table:
    def row(setback: Setback) -> list[str]:
        order = setback.order
        return [
            order.id,
            order.material,
            calendar.label(order.due_time) if order.HasField("due_time") else "",
            length(setback.added_lateness) if setback.HasField("added_lateness") else "",
            amount(setback.added_shortfall) if setback.added_shortfall else "",
        ]

    headers = ["Order", "Material", "Due", "Later by", "Shorter by"]
    return Table(headers, "<<>>>", [row(setback) for setback in promise.setbacks])
