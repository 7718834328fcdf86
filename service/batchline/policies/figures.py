"""The totals on which policies are compared."""

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message

from batchline.v1.plan_pb2 import Plan, PlanProblem
from batchline.v1.policy_pb2 import PolicyFigures
from batchline.v1.schedule_pb2 import Schedule
from batchline.wire.standing import clean_count, weighted_miss, weighted_shortfall
from batchline.wire.times import duration, hours


def schedule_figures(schedule: Schedule, objective: float) -> PolicyFigures:
    figures = schedule.figures
    return PolicyFigures(
        objective=objective,
        throughput=figures.throughput,
        makespan=figures.makespan,
        changeover_time=figures.changeover_time,
        clean_count=figures.clean_count,
        utilisation=figures.utilisation,
        shortfall=figures.shortfall,
        weighted_shortfall=weighted_shortfall(figures),
        lateness=figures.lateness,
        weighted_lateness=figures.weighted_lateness,
        extra_runs=figures.extra_runs,
    )


def plan_figures(problem: PlanProblem, plan: Plan, profit: float) -> PolicyFigures:
    products = {row.material for row in problem.forecast}
    return PolicyFigures(
        objective=profit,
        throughput=sum(sum(row.production) for row in plan.materials if row.material in products),
        makespan=duration(sum(hours(period.used_time) for period in plan.periods)),
        changeover_time=plan.changeover_time,
        clean_count=sum(map(clean_count, plan.periods)),
        utilisation=plan.utilisation,
        cost=plan.costs.revenue - profit,
        shortfall=sum(shortfall.quantity for shortfall in plan.shortfalls),
        weighted_shortfall=sum(map(weighted_miss, plan.shortfalls)),
    )


def difference(figures: PolicyFigures, base: PolicyFigures) -> PolicyFigures:
    change = PolicyFigures()
    _subtract(change, figures, base)
    return change


def _subtract(change: Message, figures: Message, base: Message) -> None:
    for name in {field.name for side in (figures, base) for field, _ in side.ListFields()}:
        value, base_value = getattr(figures, name), getattr(base, name)
        if isinstance(value, Duration):
            getattr(change, name).CopyFrom(duration(hours(value) - hours(base_value)))
        elif isinstance(value, Message):
            _subtract(getattr(change, name), value, base_value)
        else:
            setattr(change, name, value - base_value)
