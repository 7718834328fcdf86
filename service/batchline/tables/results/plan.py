"""The tables of a plan."""

from collections.abc import Sequence

from batchline.tables.results.entries import (
    CHANGEOVERS,
    entries_of,
    entry_of,
    figures_of,
    summary_table,
    titles_of,
)
from batchline.tables.writing import Output
from batchline.v1 import common_pb2, plan_pb2
from batchline.wire.times import Clock

_FLOWS = (
    *("production", "consumption", "purchases", "sales"),
    *("stock", "backlog", "safety_stock", "waste"),
)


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
        *CHANGEOVERS,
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
            ("period", *titles_of(plan_pb2.PeriodPlan(), times)),
            [(period.name, *entries_of(period, times)) for period in plan.periods],
        ),
        "plan_materials": Output(("material", "period", *_FLOWS), flows),
        "shortfalls": Output(misses, [entries_of(miss, misses) for miss in plan.shortfalls]),
        **timetable,
    }


def _timetable(plan: plan_pb2.Plan) -> Output:
    """In hours from each period's start."""
    rows = [
        (
            *(period.name, entry_of(work, "kind"), work.task, work.unit or work.line),
            *(clock.hours(work.start_time), clock.hours(work.end_time), work.quantity or None),
        )
        for period in plan.periods
        for clock in [Clock.starting(period.start_time)]
        for work in period.timetable
    ]
    return Output(("period", "kind", "task", "unit", "start_h", "end_h", "quantity"), rows)


def _at(values: Sequence[float], index: int) -> float | None:
    return values[index] if index < len(values) else None


def plan_summary(plan: plan_pb2.Plan, summary: common_pb2.Summary) -> Output:
    costs = figures_of(plan.costs, list(plan.costs.DESCRIPTOR.fields_by_name))
    others = figures_of(
        plan, ("controllable_cost", "controllable_gap", "utilisation", *CHANGEOVERS)
    )
    simulated = ("fill_rate", "plain_fill_rate", "plain_profit") * plan.HasField("simulation")
    return summary_table(summary, [*costs, *others, *figures_of(plan.simulation, simulated)])
