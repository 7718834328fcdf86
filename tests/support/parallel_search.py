"""Exhaustive search of a whole-hour plant, which shares nothing with the solver but the verifier.

Every order is made in one run of its own size, or not at all if that is allowed. With whole hours
in the data, some best schedule starts everything on the hour.
"""

from itertools import combinations, pairwise

from batchline.plant.activity import Activity, Kind, run_of
from batchline.verifier.appraisal import appraise
from batchline.verifier.schedule import verify_schedule

_MENDED_BY_MORE = {"changeover", "clean_interval", "group", "min_cleans", "during"}


def best_complete(problem, latest_h):
    """The least (lateness, makespan) with every order made by `latest_h`, or None."""
    best = None

    def extend(runs, orders):
        nonlocal best
        appraisal = appraise(problem, runs)
        figures = (appraisal.lateness_h, appraisal.makespan_h)
        if best is not None and figures >= best:
            return
        if any(v.rule not in _MENDED_BY_MORE for v in verify_schedule(problem, runs)):
            return
        if not orders:
            best = figures if _some_cleans_do(problem, runs) else best
            return
        for run in _runs_for(problem, orders[0], latest_h):
            extend([*runs, run], orders[1:])

    extend([], problem.orders)
    return best


def _runs_for(problem, order, latest_h):
    (task,) = problem.plant.makers[order.material]
    runs = (run_of(task, m, h, order.quantity) for h in range(latest_h) for m in task.modes)
    return [run for run in runs if run.end_h <= latest_h]


def _some_cleans_do(problem, runs):
    hours = problem.plant.cleaning.duration_h
    last_h = int(max(run.start_h for run in runs))
    cleans = [Activity(Kind.CLEAN, h, h + hours) for h in range(last_h)]
    free = [clean for clean in cleans if not any(map(clean.overlaps, runs))]
    if any(v.rule == "during" for v in verify_schedule(problem, runs)):
        return False
    return any(
        not verify_schedule(problem, [*runs, *chosen])
        for count in range(len(runs) + 1)
        for chosen in combinations(free, count)
        if not any(first.overlaps(second) for first, second in pairwise(chosen))
    )
