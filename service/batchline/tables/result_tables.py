"""The tables of a schedule, a plan and an evaluation."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta, tzinfo
from typing import Any

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.tables.writing import Entry, Output
from batchline.v1 import common_pb2, plan_pb2, policy_pb2, schedule_pb2
from batchline.wire.standing import splitting_meaning
from batchline.wire.times import Clock, hours

RESULT_TABLES = (
    *("schedule", "unmet_orders", "stock_levels", "utility_levels", "flows", "order_status"),
    *("plan", "plan_periods", "plan_materials", "plan_timetable", "shortfalls"),
    *("summary", "comparison", "verdicts"),
)

_SUMMARY = ("status", "objective", "bound", "gap", "formulation")
_FLOWS = (
    *("production", "consumption", "purchases", "sales"),
    *("stock", "backlog", "safety_stock", "waste"),
)
_CHANGEOVERS = tuple(
    f"changeover_time.{kind}" for kind in ("within_family", "between_families", "cleans")
)
_SCHEDULE_FIGURES = (
    *("makespan", "throughput", "profit", "run_time", *_CHANGEOVERS),
    *("clean_count", "utilisation", "shortfall", "lateness"),
)
_UNMET_BOUNDS = ("shortfall_bound", "lateness_bound")
_RANKED = ("weighted_lateness", "extra_runs")
_POLICY_FIGURES = (
    *("throughput", "makespan", *_CHANGEOVERS),
    *("clean_count", "utilisation", "cost", "shortfall", "lateness"),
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
                    clock.hours(unmet.order.due_time) if unmet.order.HasField("due_time") else None,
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
        "order_status": _order_statuses(schedule, clock),
    }


def _order_statuses(schedule: schedule_pb2.Schedule, clock: Clock) -> Output:
    rows = [
        (
            *(status.order.id, status.order.material, status.order.quantity),
            clock.hours(status.ready_time) if status.HasField("ready_time") else None,
            *(hours(status.lateness), status.shortfall),
        )
        for status in schedule.order_statuses
    ]
    return Output(("order", "material", "quantity", "ready_h", "lateness_h", "shortfall"), rows)


def _activities(schedule: schedule_pb2.Schedule, clock: Clock, zone: tzinfo) -> Output:
    dates = ("start_time", "end_time") if clock.start_nanos else ()
    rows = [
        (
            *(_entry(work, "kind"), work.task, work.unit),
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


def plan_tables(plan: plan_pb2.Plan) -> dict[str, Output]:
    runs = [
        (period.name, number, run.task, run.quantity, run.unit, run.family, run.line, block.group)
        for period in plan.periods
        for number, block in enumerate(period.blocks, start=1)
        for run in block.runs
    ]
    flows = [
        (material.material, period.name, *(_at(getattr(material, f), index) for f in _FLOWS))
        for material in plan.materials
        for index, period in enumerate(plan.periods)
    ]
    times = (
        "overtime_shifts",
        "available_time",
        "used_time",
        "run_time",
        *_CHANGEOVERS,
        "clean_count",
    )
    misses = ("kind", "material", "period", "quantity")
    timetable = (
        {"plan_timetable": _timetable(plan)} if any(p.timetable for p in plan.periods) else {}
    )
    return {
        "plan": Output(
            ("period", "block", "task", "quantity", "unit", "family", "line", "group"), runs
        ),
        "plan_periods": Output(
            ("period", *_titles(plan_pb2.PeriodPlan(), times)),
            [(period.name, *_entries(period, times)) for period in plan.periods],
        ),
        "plan_materials": Output(("material", "period", *_FLOWS), flows),
        "shortfalls": Output(misses, [_entries(miss, misses) for miss in plan.shortfalls]),
        **timetable,
    }


def _timetable(plan: plan_pb2.Plan) -> Output:
    """In hours from each period's start."""
    rows = [
        (
            *(period.name, _entry(work, "kind"), work.task, work.unit or work.line),
            *(clock.hours(work.start_time), clock.hours(work.end_time), work.quantity or None),
        )
        for period in plan.periods
        for clock in [Clock.starting(period.start_time)]
        for work in period.timetable
    ]
    return Output(("period", "kind", "task", "unit", "start_h", "end_h", "quantity"), rows)


def _at(values: Sequence[float], index: int) -> float | None:
    return values[index] if index < len(values) else None


def schedule_summary(schedule: schedule_pb2.Schedule, summary: common_pb2.Summary) -> Output:
    figures = _figures(schedule.figures, (*_SCHEDULE_FIGURES, *_RANKED))
    table = _summary(summary, [*figures, *_figures(summary, _UNMET_BOUNDS)])
    if not (meaning := splitting_meaning(schedule)):
        return table
    status, *others = table.rows
    ranking = [*_figures(schedule, ("splitting",)), ("splitting_meaning", meaning)]
    return Output(table.titles, [status, *ranking, *others])


def plan_summary(plan: plan_pb2.Plan, summary: common_pb2.Summary) -> Output:
    costs = _figures(plan.costs, list(plan.costs.DESCRIPTOR.fields_by_name))
    others = _figures(plan, ("controllable_cost", "controllable_gap", "utilisation", *_CHANGEOVERS))
    simulated = ("fill_rate", "plain_fill_rate", "plain_profit") * plan.HasField("simulation")
    return _summary(summary, [*costs, *others, *_figures(plan.simulation, simulated)])


def _summary(summary: common_pb2.Summary, figures: Iterable[tuple[str, Entry]]) -> Output:
    notes = (("note", note) for note in summary.notes)
    known = figures if summary.HasField("objective") else ()
    return Output(("figure", "value"), [*_figures(summary, _SUMMARY), *known, *notes])


def evaluation_tables(response: policy_pb2.EvaluatePolicyResponse) -> dict[str, Output]:
    ranks = {name: rank for rank, name in enumerate(response.ranking, start=1)}
    changes, blank = ("objective", *_POLICY_FIGURES), policy_pb2.PolicyFigures()
    titles = (
        *("policy", "rank", *_SUMMARY, *_titles(blank, _POLICY_FIGURES)),
        *(f"change_in_{title}" for title in _titles(blank, changes)),
        *("faults", "splitting", *_titles(blank, _RANKED)),
        *(f"change_in_{title}" for title in _titles(blank, _RANKED)),
        *_titles(common_pb2.Summary(), _UNMET_BOUNDS),
    )
    rows = [
        (
            *(result.name, ranks.get(result.name), *_entries(result.summary, _SUMMARY)),
            *_entries_if_set(result, "figures", _POLICY_FIGURES),
            *_entries_if_set(result, "change", changes),
            "; ".join(f"{fault.field}: {fault.description}" for fault in result.faults),
            _entry(result.schedule, "splitting"),
            *_entries_if_set(result, "figures", _RANKED),
            *_entries_if_set(result, "change", _RANKED),
            *_entries(result.summary, _UNMET_BOUNDS),
        )
        for result in response.results
    ]
    pairs = ("better", "worse", "difference", "verdict")
    return {
        "comparison": Output(titles, rows),
        "verdicts": Output(pairs, [_entries(pair, pairs) for pair in response.comparisons]),
    }


def _figures(message: Message, paths: Sequence[str]) -> Iterator[tuple[str, Entry]]:
    return zip(_titles(message, paths), _entries(message, paths), strict=True)


def _titles(message: Message, paths: Sequence[str]) -> list[str]:
    """The fields' own names, with `_h` for a length of time."""
    fields = (_owner(message, path)[1] for path in paths)
    return [f"{f.name.removesuffix('_time')}_h" if f.message_type else f.name for f in fields]


def _entries_if_set(owner: Message, name: str, paths: Sequence[str]) -> list[Entry]:
    return _entries(getattr(owner, name), paths) if owner.HasField(name) else [None] * len(paths)


def _entries(message: Message, paths: Sequence[str]) -> list[Entry]:
    return [_entry(message, path) for path in paths]


def _entry(message: Message, path: str) -> Entry:
    owner, field = _owner(message, path)
    value: Any = getattr(owner, field.name)
    if field.message_type:
        # A bound that is not known must not read as 0.
        return None if path in _UNMET_BOUNDS and not owner.HasField(field.name) else hours(value)
    if field.enum_type:
        names = field.enum_type.values_by_number
        prefix = names[0].name.removesuffix("UNSPECIFIED")
        return str(names[value].name.removeprefix(prefix).lower()) if value else None
    return None if field.has_presence and not owner.HasField(field.name) else value


def _owner(message: Message, path: str) -> tuple[Message, Any]:
    """The message that holds the field at a path, and that field's descriptor."""
    parent, _, name = path.rpartition(".")
    owner = getattr(message, parent) if parent else message
    return owner, owner.DESCRIPTOR.fields_by_name[name]
