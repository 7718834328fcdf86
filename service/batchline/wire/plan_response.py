"""A planning result, to protobuf."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from math import inf

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.planning.result import PlanResult
from batchline.plant.model import Plant
from batchline.plant.plan import Block
from batchline.plant.plan_problem import PlanProblem
from batchline.v1 import common_pb2, plan_pb2
from batchline.verifier.plan_appraisal import PlanAppraisal
from batchline.verifier.plan_ledger import Account
from batchline.verifier.plan_timing import TimedPeriod
from batchline.wire.common import changeover_time_message, finding_messages, summary_message
from batchline.wire.plan_request import ValidPlanRequest
from batchline.wire.schedule_response import activity_message
from batchline.wire.times import Clock, duration


def plan_response(request: ValidPlanRequest, result: PlanResult) -> plan_pb2.PlanResponse:
    return plan_pb2.PlanResponse(
        summary=summary_message(result.summary),
        plan=_plan(request.problem, result, result.best) if result.best else None,
        warnings=finding_messages(request.warnings),
    )


def _plan(problem: PlanProblem, result: PlanResult, best: PlanAppraisal) -> plan_pb2.Plan:
    plan = plan_message(problem, best)
    if (gap := result.controllable_gap) is not None:
        plan.controllable_gap = gap
    if result.simulation:
        plan.simulation.CopyFrom(plan_pb2.ServiceSimulation(**asdict(result.simulation)))
    return plan


def plan_message(problem: PlanProblem, best: PlanAppraisal) -> plan_pb2.Plan:
    """Everything that follows from the plan itself: no gap and no simulation."""
    available_h = sum(problem.available_h(i, p.overtime_shifts) for i, p in enumerate(best.plan))
    line_h = available_h * len(problem.plant.lines)
    short_costs = {m.name: m.short_cost for m in problem.plant.materials if m.short_cost != 1}
    return plan_pb2.Plan(
        periods=[_period(problem, best, index) for index in range(len(best.plan))],
        materials=map(_material, best.accounts.values()),
        costs=plan_pb2.CostBreakdown(revenue=best.revenue, **asdict(best.costs)),
        changeover_time=_changeover_time(best.timings),
        shortfalls=[
            plan_pb2.PlanShortfall(
                kind=plan_pb2.ShortfallKind.Value(f"SHORTFALL_KIND_{shortfall.kind.name}"),
                material=shortfall.material,
                period=problem.periods[shortfall.period].name,
                quantity=shortfall.quantity,
                short_cost=short_costs.get(shortfall.material),
            )
            for shortfall in best.shortfalls
        ],
        controllable_cost=best.controllable_cost,
        utilisation=sum(timing.run_h for timing in best.timings) / line_h if line_h else 0.0,
    )


def _period(problem: PlanProblem, best: PlanAppraisal, index: int) -> plan_pb2.PeriodPlan:
    period, timing = best.plan[index], best.timings[index]
    start, start_time = problem.periods[index].start, Timestamp()
    if start:
        start_time.FromDatetime(start)
    clock = Clock.starting(start_time)
    return plan_pb2.PeriodPlan(
        name=problem.periods[index].name,
        blocks=[
            _block(problem.plant, block, length_h)
            for block, length_h in zip(period.blocks, timing.block_h, strict=True)
        ],
        overtime_shifts=period.overtime_shifts,
        available_time=duration(problem.available_h(index, period.overtime_shifts)),
        used_time=duration(timing.used_h),
        run_time=duration(timing.run_h),
        changeover_time=_changeover_time([timing]),
        timetable=[activity_message(clock, work) for work in period.timetable],
        start_time=start_time if start else None,
        clean_count=timing.clean_count,
    )


def _block(plant: Plant, block: Block, length_h: float) -> plan_pb2.Block:
    groups = plant.common_groups(plant.task[run.task].family for run in block)
    return plan_pb2.Block(
        runs=[
            plan_pb2.PlannedRun(
                task=run.task,
                unit=run.unit,
                quantity=run.quantity,
                family=plant.task[run.task].family,
                line=plant.line_of[run.unit],
            )
            for run in block
        ],
        group=min(groups) if groups else "",
        duration=duration(length_h),
    )


def _changeover_time(timings: Sequence[TimedPeriod]) -> common_pb2.ChangeoverTime:
    return changeover_time_message(
        sum(timing.within_family_h for timing in timings),
        sum(timing.between_families_h for timing in timings),
        sum(timing.cleans_h for timing in timings),
    )


def _material(account: Account) -> plan_pb2.MaterialPlan:
    material, safety = account.material, account.terms.safety
    return plan_pb2.MaterialPlan(
        material=material.name,
        production=_tidy(account.production),
        consumption=_tidy(account.consumption),
        purchases=_tidy(account.purchases),
        sales=_tidy(account.sales),
        stock=_tidy(account.stock),
        backlog=_tidy(account.backlog),
        safety_stock=_tidy(safety) if any(safety) else None,
        waste=_tidy(account.waste) if any(account.waste) else None,
        min_stock=material.min_stock,
        max_stock=material.max_stock if material.max_stock < inf else None,
    )


def _tidy(quantities: Iterable[float]) -> list[float]:
    """Without the rounding noise that would show as -1e-13."""
    return [round(quantity, 8) + 0.0 for quantity in quantities]
