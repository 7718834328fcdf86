"""Plan: a quarter in a minute, in weeks that Schedule can run."""

from batchline.planning.solve import solve_plan
from batchline.solver.budget import Budget
from batchline.solver.status import Status
from batchline.v1.service_pb2 import ConvertPeriodRequest
from batchline.wire.plan_period import convert_period
from tests.benchmarks.harness import Row, solve
from tests.support.cases import plan_request
from tests.support.plan_oracle import exhaustive_optimum
from tests.support.plan_problems import (
    QUICKLY_SEARCHED,
    generated_request,
    repeated_over,
    tiny_problem,
)

QUARTER = "`food-quarter` (costs partly assumed)"


def rows(_effort):
    yield from _quarter()
    yield _large(
        "`food-quarter` repeated over 52 weeks", repeated_over(plan_request("food-quarter"), 52)
    )
    yield _large("generated: 500 products, 5 lines, 12 weeks", generated_request(500, 5, 12))
    yield _tiny()


def _quarter():
    request = plan_request("food-quarter")
    timed = solve(request, seconds=60)
    summary, plan, first = timed.response.summary, timed.response.plan, timed.first_result_seconds
    yield Row(f"{QUARTER}, first verified plan", f"{first:.2f} s", "5 s", first <= 5)
    reached = summary.objective >= 3_800_500 and summary.HasField("gap") and summary.gap <= 0.0014
    met = reached and not plan.shortfalls and timed.seconds <= 60 and timed.peak_mib < 2048
    yield Row(QUARTER, _described(timed), "3,800,500, gap 0.14%, 60 s, 2 GiB", met)
    controllable = f"{plan.controllable_cost:,.0f}, gap {plan.controllable_gap:.1%}"
    yield Row(f"{QUARTER}, controllable cost", controllable, "", None)
    fitting = sum(_fits(request.problem, plan, period) for period in plan.periods)
    yield Row("its periods sent to Schedule", f"{fitting} fit in their hours", "12", fitting == 12)
    request.options.formulation = "cycles"
    yield Row(f"{QUARTER}, `cycles`", _described(solve(request, seconds=60)), "", None)


def _fits(problem, plan, period):
    converted = convert_period(ConvertPeriodRequest(problem=problem, plan=plan, period=period.name))
    response = solve(converted.request, seconds=5).response
    hours = period.available_time.ToTimedelta().total_seconds() / 3600
    in_time = response.HasField("schedule") and response.summary.objective <= hours + 1e-3
    return in_time and not response.schedule.unmet_orders


def _large(case, request):
    timed = solve(request, seconds=120)
    met = timed.response.HasField("plan") and timed.seconds <= 120 and timed.peak_mib < 4096
    result = f"{_described(timed)}; first plan in {timed.first_result_seconds:.1f} s"
    return Row(case, result, "a verified plan in 120 s, 4 GiB", met)


def _described(timed):
    short = sum(shortfall.quantity for shortfall in timed.response.plan.shortfalls)
    return f"{timed}, {timed.peak_mib:.0f} MiB" + (f", {short:,.1f} short" if short else "")


def _tiny():
    equal = 0
    for problem in map(tiny_problem, QUICKLY_SEARCHED):
        shortfall, profit = exhaustive_optimum(problem)
        result = solve_plan(problem, Budget(20))
        same = (
            abs(result.best.profit - profit) < 0.01
            and abs(result.best.unmet.firm - shortfall) < 1e-3
        )
        equal += same and result.summary.status is Status.OPTIMAL
    count = len(QUICKLY_SEARCHED)
    measured = f"{equal} of {count} equal and OPTIMAL"
    return Row("tiny plans against exhaustive search", measured, "all", equal == count)
