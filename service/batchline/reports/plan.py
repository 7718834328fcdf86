"""The figures and tables of a plan."""

from batchline.reports.schedule import changeover_hours, lost_time_figures
from batchline.reports.summary import PROFIT, certainty
from batchline.reports.wording import Figure, Table, amount, counted, fixed, listed, percent
from batchline.v1 import plan_pb2
from batchline.v1.common_pb2 import Summary
from batchline.v1.plan_pb2 import Block, PeriodPlan, Plan
from batchline.wire.standing import clean_count
from batchline.wire.times import hours

_MISSES = {
    plan_pb2.SHORTFALL_KIND_DEMAND: "demand not met",
    plan_pb2.SHORTFALL_KIND_TARGET: "production below target",
    plan_pb2.SHORTFALL_KIND_MIN_STOCK: "stock below its minimum",
    plan_pb2.SHORTFALL_KIND_MAX_STOCK: "stock above its maximum",
    plan_pb2.SHORTFALL_KIND_CLOSING_STOCK: "closing stock below target",
    plan_pb2.SHORTFALL_KIND_SAFETY_STOCK: "too little safety stock",
}
_MOST_FAMILIES_NAMED = 40
_MOST_WASTED_NAMED = 3


def plan_figures(plan: Plan, summary: Summary) -> list[Figure]:
    controllable_gap = ""
    if plan.HasField("controllable_gap"):
        controllable_gap = f"gap {percent(plan.controllable_gap)} of this cost"
    shifts = sum(period.overtime_shifts for period in plan.periods)
    cleans = sum(map(clean_count, plan.periods))
    return [
        Figure(PROFIT, amount(summary.objective), certainty(PROFIT, summary)),
        Figure("Controllable cost", amount(plan.controllable_cost), controllable_gap),
        _shortfall_figure(plan),
        *_waste_figures(plan),
        *lost_time_figures(plan.changeover_time, cleans),
        Figure("Utilisation", percent(plan.utilisation), counted(shifts, "overtime shift")),
    ]


def _shortfall_figure(plan: Plan) -> Figure:
    if not plan.shortfalls:
        return Figure("Shortfalls", "none", "demand and limits are met")
    materials = counted(len({miss.material for miss in plan.shortfalls}), "material")
    return Figure("Shortfalls", f"{len(plan.shortfalls):,}", f"of {materials}", alarming=True)


def _waste_figures(plan: Plan) -> list[Figure]:
    wasted = {row.material: total for row in plan.materials if (total := sum(row.waste)) > 1e-6}
    note = f"of {listed(list(wasted), _MOST_WASTED_NAMED)}, which would not keep"
    return [Figure("Waste", amount(sum(wasted.values())), note, alarming=True)] if wasted else []


def cost_table(plan: Plan, summary: Summary) -> Table:
    def row(name: str, value: float) -> list[str]:
        revenue = plan.costs.revenue
        return [name, fixed(value), percent(value / revenue, 2) if revenue > 0 else ""]

    rows = [
        row(field.name.capitalize(), value if field.name == "revenue" else -value)
        for field, value in plan.costs.ListFields()
    ]
    return Table(["Item", "Amount", "Of revenue"], "<>>", [*rows, row(PROFIT, summary.objective)])


def period_table(plan: Plan) -> Table:
    def row(period: PeriodPlan) -> list[str]:
        return [
            period.name,
            fixed(hours(period.used_time)),
            fixed(hours(period.available_time)),
            str(period.overtime_shifts or ""),
            str(sum(len(block.runs) for block in period.blocks)),
            fixed(changeover_hours(period.changeover_time)),
            str(clean_count(period)),
        ]

    headers = ["Period", "Used h", "Available h", "Overtime", "Runs", "Changeover h", "Cleans"]
    return Table(headers, "<>>>>>>", [row(period) for period in plan.periods])


def shortfall_table(plan: Plan) -> Table:
    rows = [
        [miss.material, miss.period, _MISSES.get(miss.kind, ""), amount(miss.quantity)]
        for miss in plan.shortfalls
    ]
    return Table(["Material", "Period", "What is missed", "By"], "<<<>", rows)


def service_table(plan: Plan, summary: Summary) -> Table:
    """Empty unless the plan was made for uncertain demand."""
    trial = plan.simulation
    rows = [
        ["With safety stock", percent(trial.fill_rate, 2), amount(summary.objective)],
        ["Without", percent(trial.plain_fill_rate, 2), amount(trial.plain_profit)],
    ]
    headers = ["Plan", f"Fill rate in {counted(trial.scenarios, 'scenario')}", "Profit on forecast"]
    return Table(headers, "<>>", rows if plan.HasField("simulation") else [])


def block_table(plan: Plan) -> Table:
    rows = [
        [period.name, str(number), block.group, fixed(hours(block.duration)), _families(block)]
        for period in plan.periods
        for number, block in enumerate(period.blocks, start=1)
    ]
    return Table(["Period", "Block", "Group", "Hours", "Families in running order"], "<><><", rows)


def _families(block: Block) -> str:
    by_line: dict[str, dict[str, None]] = {}
    for run in block.runs:
        by_line.setdefault(run.line, {})[run.family] = None
    return "; ".join(
        (f"{line}: " if len(by_line) > 1 else "") + listed(list(families), _MOST_FAMILIES_NAMED)
        for line, families in by_line.items()
    )


def production_table(plan: Plan) -> Table:
    rows = [
        [flows.material, *(amount(made) if made > 1e-6 else "" for made in flows.production)]
        for flows in plan.materials
        if any(flows.production)
    ]
    names = [period.name for period in plan.periods]
    return Table(["Material", *names], "<" + ">" * len(names), rows)
