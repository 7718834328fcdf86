"""Schedule on parallel lines: the retrofit, the food weeks spread over lines, and large plants."""

from batchline.scheduling.solve import solve_schedule
from batchline.solver.budget import Budget
from tests.benchmarks.harness import Row, solve
from tests.support.cases import schedule_problem, schedule_request
from tests.support.line_plants import Shape, large_plant
from tests.support.parallel_plants import spread_over_lines

RETROFIT = {None: 196.85, "s1": 298.3, "s2": 324.17}
WEEKS = [("food-week1", 2), ("food-week2", 3), ("food-week4", 2), ("food-week4", 4)]


def rows(_effort):
    for policy, least in RETROFIT.items():
        timed = solve(schedule_request("food-retrofit", policy), repeats=3, seconds=20)
        summary = timed.response.summary
        met = summary.objective >= least and summary.gap <= 0.01 and timed.seconds <= 5
        target = f"{least} or more, gap 1% or less, 5 s"
        yield Row(f"`food-retrofit` {policy or 'base'}", str(timed), target, met)
    for week, lines in WEEKS:
        result = _solved(spread_over_lines(schedule_problem(week), lines, seed=1), 5)
        met = result.summary.gap is not None and result.summary.gap <= 0.01
        yield Row(f"`{week}` on {lines} lines", _described(result), "gap 1% or less, 5 s", met)
    small = Shape(families=12, orders=24, groups=3, materials=2, due_from=0.6)
    result = _solved(spread_over_lines(large_plant(small, seed=3), 3, seed=3), 5)
    yield Row("24 orders on 3 lines, with receipts and due dates", _described(result), "", None)
    for lines, seconds in ((3, 2), (4, 2), (3, 30)):
        result = _solved(spread_over_lines(large_plant(Shape(), seed=1), lines, seed=1), seconds)
        case = f"100 families and 250 orders on {lines} lines, with receipts and due dates"
        is_full = result.schedule is not None and result.schedule.figures.shortfall == 0
        met = is_full and result.summary.seconds <= seconds
        yield Row(case, _described(result), f"every order made, {seconds} s", met)


def _solved(problem, seconds):
    return solve_schedule(problem, Budget(seconds))


def _described(result):
    if result.schedule is None:
        return f"{result.summary.status.name}, {result.summary.seconds:.3g} s"
    summary, late_h = result.summary, result.schedule.figures.lateness_h
    gap = f", gap {summary.gap:.1%}" if summary.gap else ""
    late = f", {late_h:.1f} h late" if late_h else ""
    return f"{summary.objective:,.2f} {summary.status.name}{gap}{late}, {summary.seconds:.3g} s"
