"""Every order of a schedule, with when it is ready and how much time that leaves."""

from math import inf

from batchline.reports.calendar import Calendar
from batchline.reports.wording import Table, amount, fixed, measured
from batchline.v1.schedule_pb2 import Order, OrderStatus, Schedule
from batchline.wire.standing import slack_h


def by_urgency(schedule: Schedule) -> list[OrderStatus]:
    """The short ones first, and then those with least slack."""

    def urgency(status: OrderStatus) -> float:
        return -inf if status.shortfall else inf if (slack := slack_h(status)) is None else slack

    return sorted(schedule.order_statuses, key=urgency)


def order_table(schedule: Schedule, calendar: Calendar) -> Table:
    def row(status: OrderStatus) -> list[str]:
        order, slack = status.order, slack_h(status)
        measure = schedule.measures.get(order.material, "")
        return [
            *order_cells(order, measure, calendar),
            calendar.label(status.ready_time) if status.HasField("ready_time") else "",
            "" if slack is None else f"{fixed(slack)} h",
            measured(amount(status.shortfall), measure) if status.shortfall else "",
            outcome_of(status),
        ]

    headers = ["Order", "Material", "Quantity", "Priority", "Due", "Ready", "Slack", "Short by"]
    return Table([*headers, "Status"], "<<>>>>>><", list(map(row, by_urgency(schedule))))


def order_cells(order: Order, measure: str, calendar: Calendar) -> list[str]:
    """Its id, material, quantity, priority and due time."""
    return [
        order.id,
        order.material,
        measured(amount(order.quantity), measure),
        str(order.priority or ""),
        calendar.label(order.due_time) if order.HasField("due_time") else "",
    ]


def outcome_of(status: OrderStatus) -> str:
    misses = ["late"] * status.HasField("lateness") + ["short"] * bool(status.shortfall)
    return " and ".join(misses) or ("on time" if status.order.HasField("due_time") else "met")
