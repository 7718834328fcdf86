"""Waits for the other work on a run's own line."""

from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.waits.attempt import Attempt, Wait
from batchline.scheduling.causes.wording import MOST_NAMED, figure, tasks_of

_IDLE_SHARE = 0.1
"""A line with more idle time than this is not said to be taken."""


def earlier_work(evidence: Evidence, attempt: Attempt) -> Wait | None:
    """The whole stretch of work around the attempt that has no gap long enough for the run."""
    unit, run, task = attempt.unit, attempt.run, attempt.task
    own = unit.runs_before(run.start_h)
    if (in_way := _run_in_the_way(attempt, own)) is None:
        return None
    length_h = attempt.length_h - TIME_TOLERANCE_H
    first = max(0, unit.room.last_above(in_way, length_h))
    last = min(own, unit.room.next_above(in_way + 1, length_h)) - 1
    from_h, end_h = unit.runs[first].start_h, unit.runs[last].end_h
    ready_h = unit.ready_h(last + 1, task, run.start_h if last + 1 == own else end_h)
    until_h = min(run.start_h, ready_h if ready_h < inf else end_h)
    needed_h = unit.needed_h(first, task, from_h)
    named = unit.runs[in_way : min(last + 1, in_way + MOST_NAMED)]
    work = tasks_of(evidence.problem, named) + (
        ", other runs" if len(named) <= last - first else ""
    )
    idle_h = unit.idle_before_h(last) - unit.idle_before_h(first)
    is_taken = idle_h <= _IDLE_SHARE * (end_h - from_h)
    state = "is taken by" if is_taken else "has no gap long enough between"
    # Only the changeover to the run itself takes place; one into an earlier gap would have to.
    span = f"until {figure(until_h if last + 1 == own else end_h)} h"
    if last + 1 < own and until_h > end_h + TIME_TOLERANCE_H:
        span += (
            f", and would then need a changeover of {figure(unit.hours.between(end_h, ready_h))} h"
        )
    if unit.idle_before_h(first) > _IDLE_SHARE * (until_h - evidence.now_h):
        span = f"from {figure(from_h)} h {span}"
    rest = "changeovers, stops and closed hours" if unit.hours.closed else "changeovers and stops"
    text = f"{unit.line} {state} {work} and any {rest} {span}"
    clear_h = attempt.start_before(needed_h if needed_h > -inf else from_h)
    return Wait("line", text, from_h, until_h, clear_h, unit.runs[in_way])


def _run_in_the_way(attempt: Attempt, own: int) -> int | None:
    unit, task = attempt.unit, attempt.task
    gap = min(own, unit.runs_before(attempt.end_h))
    if gap:
        ready_h = unit.ready_h(gap, task, attempt.start_h)
        free_h = ready_h if ready_h < inf else unit.runs[gap - 1].end_h
        if free_h > attempt.start_h + TIME_TOLERANCE_H:
            return gap - 1
    if gap < own:
        if unit.needed_h(gap, task, attempt.end_h) < attempt.end_h - TIME_TOLERANCE_H:
            return gap
        if gap and unit.room.next_above(gap, attempt.length_h - TIME_TOLERANCE_H) > gap:
            return gap - 1
    return None


def opening_changeover(evidence: Evidence, attempt: Attempt) -> Wait | None:
    unit = attempt.unit
    last = evidence.problem.last_runs.get(unit.line)
    if last is None or unit.runs_before(min(attempt.end_h, attempt.run.start_h)):
        return None
    until_h = unit.ready_h(0, attempt.task, attempt.start_h)
    if not attempt.start_h < until_h <= attempt.run.start_h + TIME_TOLERANCE_H:
        return None
    text = f"{unit.line} changes over from {last.family} until {figure(until_h)} h"
    return Wait("changeover", text, last.end_h, until_h)


def own_campaign(evidence: Evidence, attempt: Attempt) -> Wait | None:
    unit, family = attempt.unit, attempt.task.campaign
    if family is None:
        return None
    first, last = unit.campaigns[family]
    if first == last or unit.runs_before(attempt.end_h) >= first:
        return None
    until_h = unit.runs[first - 1].end_h
    text = f"family {family} must stay together, after other work that ends at {figure(until_h)} h"
    return Wait("family", text, evidence.now_h, until_h)


def other_campaign(evidence: Evidence, attempt: Attempt) -> Wait | None:
    unit = attempt.unit
    if not (gap := unit.runs_before(attempt.start_h)):
        return None
    family = evidence.plant.task[unit.runs[gap - 1].task].campaign
    if family is None or family == attempt.task.campaign:
        return None
    first, last = unit.campaigns[family]
    if last < gap:
        return None
    from_h, until_h = unit.runs[first].start_h, unit.runs[last].end_h
    text = f"family {family} must stay together on {unit.line} until {figure(until_h)} h"
    return Wait("family", text, from_h, until_h, attempt.start_before(from_h))
