"""General networks, and the thesis's three formulations as the baseline."""

from batchline.v1.common_pb2 import SOLVE_STATUS_OPTIMAL
from tests.benchmarks.harness import Row, solve
from tests.support.cases import schedule_request
from tests.support.network_plants import flow_shop
from tests.support.schedule_requests import request_of

PROFITS = {
    "network-base": (13_000, 1),
    "network-fixed-maintenance": (11_350, 1),
    "network-flexible-maintenance": (13_000, 1),
    "network-recurring-clean": (21_500, 10),
    "kondili": (2_744.375, 1),
}
TWELVE_HOUR_CASES = list(PROFITS)[:3]
BASELINE_SECONDS = 60
FOOD_SMALL_H, FOOD_SMALL_RUNS, FOOD_GRID_H = 36.75, 8, 0.25


def rows(_effort):
    for name, (profit, seconds) in PROFITS.items():
        timed = solve(schedule_request(name), repeats=5)
        met = _is_optimal(timed) and _reaches(timed, profit) and timed.seconds <= seconds
        yield Row(name, str(timed), f"{profit:,} OPTIMAL in {seconds} s", met)
    yield _week_of_kondili()
    yield _flow_shop()
    for name in TWELVE_HOUR_CASES:
        timed, profit = solve(_by("continuous", name), seconds=30), PROFITS[name][0]
        yield Row(f"{name}, continuous", str(timed), f"{profit:,}", _reaches(timed, profit))
    for formulation in ("discrete", "continuous", "aggregate"):
        yield _food_small(formulation)
    for name in ("food-week1", "food-week2"):
        yield _against_aggregate(name)


def _by(formulation, name):
    request = schedule_request(name)
    request.options.formulation = formulation
    return request


def _is_optimal(timed):
    return timed.response.summary.status == SOLVE_STATUS_OPTIMAL


def _reaches(timed, profit):
    return abs(timed.response.summary.objective - profit) <= profit * 1e-4


def _week_of_kondili():
    request = schedule_request("kondili-variable")
    request.problem.horizon.FromSeconds(168 * 3600)
    timed = solve(request, seconds=29)
    met = timed.response.summary.HasField("gap") and timed.seconds <= 30 and timed.peak_mib < 2048
    result = f"{timed}, {timed.peak_mib:.0f} MiB"
    return Row(
        "kondili-variable over 168 h", result, "verified, with a gap, in 30 s and 2 GiB", met
    )


def _flow_shop():
    problem = flow_shop(products=30, stages=4)
    request = request_of(problem)
    for entry, task in zip(request.problem.plant.tasks, problem.plant.tasks, strict=True):
        for message, mode in zip(entry.modes, task.modes, strict=True):
            message.max_batch = mode.max_batch
    timed = solve(request, seconds=10)
    return Row("generated flow shop, 120 tasks on 8 units", str(timed), "", None)


def _food_small(formulation):
    request, allowed_h = _by(formulation, "food-small"), 0.01
    if formulation == "discrete":
        request.options.grid_step.FromSeconds(round(FOOD_GRID_H * 3600))
        allowed_h = FOOD_SMALL_RUNS * FOOD_GRID_H
    timed = solve(request, seconds=30)
    complete = not timed.response.schedule.unmet_orders
    met = complete and abs(timed.response.summary.objective - FOOD_SMALL_H) <= allowed_h
    return Row(
        f"food-small, {formulation}", str(timed), f"{FOOD_SMALL_H} within {allowed_h:g}", met
    )


def _against_aggregate(name):
    tuned = solve(schedule_request(name), repeats=5)
    baseline = solve(_by("aggregate", name), seconds=BASELINE_SECONDS)
    ratio = baseline.seconds / tuned.seconds
    times = f"{ratio:,.0f}" if _is_optimal(baseline) else f"at least {ratio:,.0f}"
    result = f"{times} times faster (auto {tuned}; aggregate {baseline})"
    met = _is_optimal(tuned) and ratio >= 100
    return Row(f"{name}, auto against aggregate", result, "100 times faster to a proof", met)
