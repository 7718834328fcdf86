"""Plan: a quarter in a minute, in weeks that Schedule can run."""

from math import dist

from batchline.planning.solve import solve_plan
from batchline.solver.budget import Budget
from batchline.solver.status import Status
from batchline.v1.service_pb2 import ConvertPeriodRequest
from batchline.wire.plan_period import convert_period
from tests.benchmarks.harness import Row, solve, solve_seeds
from tests.support.cases import plan_request
from tests.support.plan_oracle import exhaustive_optimum
from tests.support.plan_problems import (
    QUICKLY_SEARCHED,
    generated_request,
    repeated_over,
    tiny_problem,
)
from tests.support.staged_plans import staged_optimum, staged_problem

QUARTER = "`food-quarter` (costs partly assumed)"


def rows(effort):
    yield from _quarter(effort)
    year = repeated_over(plan_request("food-quarter"), 52)
    yield _large("`food-quarter` repeated over 52 weeks", year, most_gap=0.004)
    yield _large("generated: 500 products, 5 lines, 12 weeks", generated_request(500, 5, 12))
    yield from _sauce()
    yield _tiny()
    yield _tiny_stages()


def _quarter(effort):
    request = plan_request("food-quarter")
    runs = solve_seeds(request, effort, 60)
    first, plan = max(run.first_result_seconds for run in runs), runs[0].response.plan
    yield Row(f"{QUARTER}, first verified plan", f"{first:.2f} s", "5 s", first <= 5)
    for seed, timed in enumerate(runs):
        met = timed.response.summary.objective >= 3_802_200 and _is_within(timed, 0.0005, 60)
        target = "3,802,200, gap 0.05%, 60 s, 2 GiB"
        yield Row(
            f"{QUARTER}, seed {seed}", _described(timed), target, met and timed.peak_mib < 2048
        )
    controllable = f"{plan.controllable_cost:,.0f}, gap {plan.controllable_gap:.1%}"
    yield Row(f"{QUARTER}, seed 0, controllable cost", controllable, "", None)
    yield _fitting(request.problem, plan)
    request.options.formulation = "cycles"
    yield Row(f"{QUARTER}, `cycles`", _described(solve(request, seconds=60)), "", None)


def _sauce():
    request = plan_request("sauce-quarter")
    timed = solve(request, seconds=60)
    plan, target = timed.response.plan, "no shortfall, gap 1%, 60 s"
    result = f"{_described(timed)}; {plan.controllable_gap:.0%} of its controllable cost"
    yield Row("`sauce-quarter` (generated)", result, target, _is_within(timed, 0.01, 60))
    yield _fitting(request.problem, plan)


def _is_within(timed, gap, seconds):
    summary, is_full = timed.response.summary, not timed.response.plan.shortfalls
    return is_full and summary.HasField("gap") and summary.gap <= gap and timed.seconds <= seconds


def _fitting(problem, plan):
    count, fitting = len(plan.periods), sum(_fits(problem, plan, each) for each in plan.periods)
    return Row(
        "its periods sent to Schedule",
        f"{fitting} fit in their hours",
        str(count),
        fitting == count,
    )


def _fits(problem, plan, period):
    converted = convert_period(ConvertPeriodRequest(problem=problem, plan=plan, period=period.name))
    response = solve(converted.request, seconds=2).response
    hours = period.available_time.ToTimedelta().total_seconds() / 3600
    in_time = response.HasField("schedule") and response.summary.objective <= hours + 1e-3
    return in_time and not response.schedule.unmet_orders


def _large(case, request, most_gap=None):
    timed = solve(request, seconds=120)
    met = timed.response.HasField("plan") and timed.seconds <= 120 and timed.peak_mib < 4096
    result = f"{_described(timed)}; first plan in {timed.first_result_seconds:.1f} s"
    if most_gap:
        return Row(
            case,
            result,
            f"gap {most_gap:.1%}, 120 s, 4 GiB",
            met and _is_within(timed, most_gap, 120),
        )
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


def _tiny_stages():
    problems = [staged_problem(seed, carry) for seed in range(40) for carry in (False, True)]
    equal = proven = 0
    for problem in problems:
        result = solve_plan(problem, Budget(20))
        found = result.best.unmet.firm * problem.least_short_cost, result.best.profit
        equal += dist(found, staged_optimum(problem)) < 0.01
        proven += result.summary.status is Status.OPTIMAL
    case = "tiny two-stage plans, half with carry-over, against exhaustive search"
    measured = f"{equal} of {len(problems)} equal, {proven} OPTIMAL"
    return Row(case, measured, "all equal", equal == len(problems))
