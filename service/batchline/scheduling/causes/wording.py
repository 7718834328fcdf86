"""The phrases that causes share."""

from collections.abc import Iterable

from batchline.plant.activity import Activity, Kind
from batchline.plant.schedule_problem import ScheduleProblem

MOST_NAMED = 3


def figure(value: float) -> str:
    """A quantity or a time, as a cause gives it."""
    return f"{value:.2f}".rstrip("0").rstrip(".") if abs(value) >= 0.1 else f"{value:.2g}"


def stopped(stop: Activity) -> str:
    span = f"from {figure(stop.start_h)} to {figure(stop.end_h)} h"
    return f"{stop.unit or 'the plant'} is stopped for {stop.task} {span}"


def tasks_of(problem: ScheduleProblem, runs: Iterable[Activity]) -> str:
    """The first few tasks, marking those that the search was not free to move."""
    names = list(dict.fromkeys(_marked(problem, run) for run in runs))
    return ", ".join(names[:MOST_NAMED])


def _marked(problem: ScheduleProblem, run: Activity) -> str:
    if run.kind is not Kind.RUN:
        return f"a {run.kind.value} on {run.unit or run.line}"
    if run.started:
        return f"{run.task} (in progress)"
    return f"{run.task} (pinned)" if problem.pinned and problem.fixed_as(run) else run.task
