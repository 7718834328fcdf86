"""One line under makespan: the food cases, generated plants and the TSPLIB matrices."""

import time

from batchline.solver.budget import usable_cores
from batchline.v1.common_pb2 import SOLVE_STATUS_OPTIMAL
from tests.benchmarks.harness import PUBLIC_VARIABLE, Row, public_file, solve
from tests.support.cases import schedule_request
from tests.support.line_plants import Shape, large_plant, tour_plant
from tests.support.schedule_requests import request_of

FOOD = {
    "food-small": 36.75,
    "food-week1": 102.50,
    "food-week2": 95.00,
    "food-week3": 92.50,
    "food-week4": 128.19,
}
LATER_RECEIPTS = {70: 95.25, 90: 98.75}
SHAPES = {
    "food-like changeovers, 8 groups": Shape(),
    "random changeovers, 8 groups": Shape(dense=True),
    "random changeovers, no groups": Shape(dense=True, groups=0),
    "every order due in the last third": Shape(due_share=1.0, due_from=0.8),
}
TOURS = {"br17": 39, "ftv33": 1286, "ftv70": 1950}
PYJOBSHOP_SECONDS = 30


def rows(effort):
    for name, answer in FOOD.items():
        yield _proven(name, schedule_request(name), answer, 0.25)
    for hour, answer in LATER_RECEIPTS.items():
        request = schedule_request("food-week3")
        arrival = request.problem.start_time.ToSeconds() + 3600 * hour
        request.problem.receipts[0].arrival_time.FromSeconds(arrival)
        yield _proven(f"food-week3, Rm46 at {hour} h", request, answer, 1)
    yield _catalogue()
    for name, shape in SHAPES.items():
        yield _generated(name, shape)
    for name, minutes in TOURS.items():
        yield from _tour(name, minutes, effort)


def _is_proven(timed, answer):
    summary = timed.response.summary
    return summary.status == SOLVE_STATUS_OPTIMAL and abs(summary.objective - answer) <= 0.01


def _proven(case, request, answer, seconds):
    timed = solve(request, repeats=5)
    met = _is_proven(timed, answer) and timed.seconds <= seconds
    return Row(case, str(timed), f"{answer:.2f} OPTIMAL in {seconds} s", met)


def _catalogue():
    timed = solve(schedule_request("food-catalogue"), repeats=5, seconds=5)
    summary = timed.response.summary
    good = summary.HasField("gap") and summary.gap <= 0.005 and summary.objective <= 243.90
    return Row("food-catalogue", str(timed), "243.89, gap 0.5% in 5 s", good and timed.seconds <= 5)


def _generated(name, shape):
    timed = solve(request_of(large_plant(shape, seed=1)), seconds=30)
    summary, late = timed.response.summary, len(timed.response.schedule.unmet_orders)
    met = summary.HasField("gap") and summary.gap <= 0.03 and timed.seconds <= 30
    first = f"first at {timed.first_result_seconds:.2g} s"
    return Row(
        f"100 families, 250 orders: {name}",
        f"{timed}, {late} late, {first}, {timed.peak_mib:.0f} MiB",
        "first in 2 s, gap 3% in 30 s, 1 GiB",
        met and timed.first_result_seconds <= 2 and timed.peak_mib < 1024,
    )


def _tour(name, minutes, effort):
    target = f"{minutes} min OPTIMAL in 5 s"
    if not (matrix := public_file(f"tsplib-{name}.csv")):
        skipped = f"skipped: set {PUBLIC_VARIABLE} to the folder of tsplib-{name}.csv"
        yield Row(name, skipped, target, None)
        return
    problem = tour_plant(matrix)
    run_h = len(problem.orders)
    timed = solve(request_of(problem), repeats=5)
    met = _is_proven(timed, run_h + minutes / 60) and timed.seconds <= 5
    found = (timed.response.summary.objective - run_h) * 60
    yield Row(name, f"{found:.0f} min of changeovers; {timed}", target, met)
    if not effort.pyjobshop:
        return
    theirs, proven, seconds = _pyjobshop(problem)
    ratio = seconds / timed.seconds
    outcome = "OPTIMAL" if proven else "not proven"
    times = f"{ratio:,.0f}" if proven else f"at least {ratio:,.0f}"
    result = f"{theirs:.0f} min {outcome}, {seconds:.3g} s: {times} times as long"
    yield Row(f"{name}, PyJobShop", result, "10 times as long", ratio >= 10)


def _pyjobshop(problem):
    """(changeover minutes, whether proven, seconds), with the first and last runs held there."""
    from pyjobshop import Model, SolveStatus

    began, model = time.perf_counter(), Model()
    machine = model.add_machine()
    families = [problem.opening.last_runs[0].family, *(task.family for task in problem.plant.tasks)]
    tasks = {family: model.add_task() for family in families}
    for task in tasks.values():
        model.add_mode(task, machine, duration=1)
    for (before, after), hours in problem.plant.listed_changeovers.items():
        model.add_setup_time(machine, tasks[before], tasks[after], round(hours * 60))
    first, *others, last = tasks.values()
    for task in others:
        model.add_end_before_start(first, task)
        model.add_end_before_start(task, last)
    result = model.solve(time_limit=PYJOBSHOP_SECONDS, display=False, num_workers=usable_cores())
    proven = result.status is SolveStatus.OPTIMAL
    return result.objective - len(tasks), proven, time.perf_counter() - began
