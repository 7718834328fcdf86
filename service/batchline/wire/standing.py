"""What a result's message says about how it was ranked, for those who compare or show it."""

from collections.abc import Iterable

from batchline.v1.plan_pb2 import PeriodPlan, PlanShortfall
from batchline.v1.policy_pb2 import PolicyFigures
from batchline.v1.schedule_pb2 import (
    ACTIVITY_KIND_CLEAN,
    SPLITTING_FREE,
    SPLITTING_WHEN_NEEDED,
    Activity,
    KeyFigures,
    OrderStatus,
    Schedule,
)
from batchline.wire.times import Clock, hours

Figures = KeyFigures | PolicyFigures

_SPLITTINGS = {
    SPLITTING_WHEN_NEEDED: "orders are split only to lessen shortfall or lateness",
    SPLITTING_FREE: "orders are split wherever that helps",
}


def weighted_lateness_h(figures: Figures) -> float:
    """A stored revision, or the answer of an older server, may have only the plain hours."""
    is_given = figures.HasField("weighted_lateness")
    return hours(figures.weighted_lateness if is_given else figures.lateness)


def weighted_shortfall(figures: Figures) -> float:
    return (
        figures.weighted_shortfall if figures.HasField("weighted_shortfall") else figures.shortfall
    )


def is_weighted(figures: Figures) -> bool:
    return abs(weighted_lateness_h(figures) - hours(figures.lateness)) > 1e-6


def splitting_meaning(schedule: Schedule) -> str:
    """Empty if the schedule does not say."""
    return _SPLITTINGS.get(schedule.splitting, "")


def lines_stopped(schedule: Schedule, work: Activity, lines: Iterable[str]) -> list[str]:
    """Those of the lines that the work takes up, or a unit of which it does."""
    if work.line:
        return [line for line in lines if line == work.line]
    spared = schedule.own_clean_lines if work.kind == ACTIVITY_KIND_CLEAN else ()
    return [line for line in lines if line not in spared]


def slack_h(status: OrderStatus) -> float | None:
    """From ready to due, so negative if it is late. An order that is short or undated has none."""
    if status.shortfall or not (
        status.HasField("ready_time") and status.order.HasField("due_time")
    ):
        return None
    return Clock.starting(status.ready_time).hours(status.order.due_time)


def weighted_miss(miss: PlanShortfall) -> float:
    return miss.quantity * (miss.short_cost if miss.HasField("short_cost") else 1.0)


def clean_count(period: PeriodPlan) -> int:
    """The answer of an older server has only the blocks."""
    return max(period.clean_count, len(period.blocks) - 1)
