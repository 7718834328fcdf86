"""The tables of a schedule, and of the verdict on one."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta, tzinfo

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.tables.results.entries import (
    CHANGEOVERS,
    RANKED,
    SUMMARY,
    UNMET_BOUNDS,
    entry_of,
    figures_of,
    summary_table,
)
from batchline.tables.writing import Entry, Output
from batchline.v1 import common_pb2, schedule_pb2
from batchline.v1.verify_pb2 import VerifyScheduleResponse
from batchline.wire.dispatch import WASH, dispatch_lists
from batchline.wire.standing import slack_h, splitting_meaning
from batchline.wire.times import Clock, hours

_SCHEDULE_FIGURES = (
    *("makespan", "throughput", "profit", "run_time", *CHANGEOVERS),
    *("clean_count", "utilisation", "shortfall", "lateness"),
)


def schedule_tables(schedule: schedule_pb2.Schedule, zone: tzinfo) -> dict[str, Output]:
    clock = Clock.starting(schedule.start_time)
    return {
        "schedule": _activities(schedule, clock, zone),
        "unmet_orders": Output(
            ("order", "material", "quantity", "due_h", "shortfall", "lateness_h", "cause"),
            [
                (
                    *(unmet.order.id, unmet.order.material, unmet.order.quantity),
                    clock.hours_if(unmet.order, "due_time"),
                    *(unmet.shortfall, hours(unmet.lateness), unmet.cause),
                )
                for unmet in schedule.unmet_orders
            ],
        ),
        "stock_levels": _levels("material", schedule.stock_profiles, clock),
        "utility_levels": _levels("utility", schedule.utility_profiles, clock),
        "flows": Output(
            ("from", "to", "material", "quantity"),
            [(flow.source, flow.target, flow.material, flow.quantity) for flow in schedule.flows],
        ),
        **_order_tables(schedule, zone),
        "dispatch": _dispatch(schedule, clock, zone),
    }


def verdict_tables(
    verdict: VerifyScheduleResponse, rows: Sequence[int], zone: tzinfo
) -> dict[str, Output]:
    """A schedule that breaks a rule is not handed on: only its orders are."""
    clock = Clock.starting(verdict.schedule.start_time)
    broken = [
        (
            broken.rule,
            ", ".join(str(rows[index]) for index in broken.activity_indexes if rows),
            ", ".join(broken.activity_ids),
            *(clock.hours_if(broken, "time"), broken.description),
            *_dates(clock, zone, clock.hours_if(broken, "time")),
        )
        for broken in verdict.broken_rules
    ]
    titles = ("rule", "rows", "ids", "time_h", "description", *_dated(clock, "time"))
    tables_of = schedule_tables if verdict.valid else _order_tables
    return {**tables_of(verdict.schedule, zone), "broken_rules": Output(titles, broken)}


def _order_tables(schedule: schedule_pb2.Schedule, zone: tzinfo) -> dict[str, Output]:
    clock = Clock.starting(schedule.start_time)
    return {
        "order_status": _order_statuses(schedule, clock),
        "order_slack": _order_slack(schedule, clock, zone),
    }


def _order_slack(schedule: schedule_pb2.Schedule, clock: Clock, zone: tzinfo) -> Output:
    rows = [
        (
            *(status.order.id, status.order.material, status.order.quantity, *times_h),
            *(slack_h(status), status.shortfall, *_dates(clock, zone, *times_h)),
        )
        for status in schedule.order_statuses
        for times_h in [
            (clock.hours_if(status.order, "due_time"), clock.hours_if(status, "ready_time"))
        ]
    ]
    titles = ("order", "material", "quantity", "due_h", "ready_h", "slack_h", "shortfall")
    return Output((*titles, *_dated(clock, "due_time", "ready_time")), rows)


def _dispatch(schedule: schedule_pb2.Schedule, clock: Clock, zone: tzinfo) -> Output:
    """With one kind of time, so that it fits on a page."""
    rows = [
        (
            own.line,
            *(_dates(clock, zone, *times_h) or times_h),
            *(job.kind, job.work.task, job.work.unit),
            job.work.quantity if job.kind == "run" else None,
            ", ".join(f"{source.unit} ({source.id})" for source in job.sources),
            ", ".join(dict.fromkeys(taker.unit for taker in job.takers)),
            *(", ".join(job.orders), "" if job.kind == WASH else job.work.id),
        )
        for own in dispatch_lists(schedule, zone)
        for job in own.jobs
        for times_h in [(own.start_h, job.start_h, job.end_h)]
    ]
    times = (f"{name}_{'time' if clock.start_nanos else 'h'}" for name in ("shift", "start", "end"))
    titles = ("line", *times, "kind", "task", "unit", "quantity", "from", "to", "orders", "id")
    return Output(titles, rows, is_printed=True)


def _dated(clock: Clock, *titles: str) -> tuple[str, ...]:
    return titles if clock.start_nanos else ()


def _dates(clock: Clock, zone: tzinfo, *times_h: float | None) -> list[datetime | None]:
    """None at all for a schedule with no start time."""
    moments = (None if at_h is None else clock.timestamp(at_h) for at_h in times_h)
    return [at and _to_the_second(at, zone) for at in moments] if clock.start_nanos else []


def _order_statuses(schedule: schedule_pb2.Schedule, clock: Clock) -> Output:
    rows = [
        (
            *(status.order.id, status.order.material, status.order.quantity),
            clock.hours_if(status, "ready_time"),
            *(hours(status.lateness), status.shortfall),
        )
        for status in schedule.order_statuses
    ]
    return Output(("order", "material", "quantity", "ready_h", "lateness_h", "shortfall"), rows)


def _activities(schedule: schedule_pb2.Schedule, clock: Clock, zone: tzinfo) -> Output:
    dates = _dated(clock, "start_time", "end_time")
    rows = [
        (
            *(entry_of(work, "kind"), work.task, work.unit),
            *(clock.hours(work.start_time), clock.hours(work.end_time)),
            work.quantity if work.kind == schedule_pb2.ACTIVITY_KIND_RUN else None,
            *(work.family, work.line, work.id),
            *(_to_the_second(getattr(work, name), zone) for name in dates),
        )
        for work in schedule.activities
    ]
    titles = ("kind", "task", "unit", "start_h", "end_h", "quantity", "family", "line", "id")
    return Output((*titles, *dates), rows)


def _to_the_second(moment: Timestamp, zone: tzinfo) -> datetime:
    seconds = timedelta(seconds=round(moment.seconds + moment.nanos / 1e9))
    return (datetime.fromisoformat("1970-01-01T00:00Z") + seconds).astimezone(zone)


def _levels(title: str, profiles: Iterable[schedule_pb2.Profile], clock: Clock) -> Output:
    rows = [
        (profile.name, clock.hours(point.time), point.level)
        for profile in profiles
        for point in profile.points
    ]
    return Output((title, "from_h", "level"), rows)


def schedule_summary(schedule: schedule_pb2.Schedule, summary: common_pb2.Summary) -> Output:
    figures = figures_of(schedule.figures, (*_SCHEDULE_FIGURES, *RANKED))
    table = summary_table(summary, [*figures, *figures_of(summary, UNMET_BOUNDS)])
    if not (meaning := splitting_meaning(schedule)):
        return table
    status, *others = table.rows
    ranking = [*figures_of(schedule, ("splitting",)), ("splitting_meaning", meaning)]
    return Output(table.titles, [status, *ranking, *others])


def verdict_summary(verdict: VerifyScheduleResponse) -> Output:
    figures = figures_of(verdict.schedule.figures, (*_SCHEDULE_FIGURES, *RANKED))
    rows: list[tuple[str, Entry]] = [
        ("status", "valid" if verdict.valid else "broken"),
        *figures_of(verdict, ("broken_rule_count", "objective")),
        *figures,
    ]
    if verdict.HasField("best"):
        rows += [
            (f"best_{name}", value) for name, value in figures_of(verdict.best.summary, SUMMARY)
        ]
    return Output(("figure", "value"), rows)
