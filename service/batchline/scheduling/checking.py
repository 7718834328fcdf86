"""Judges a schedule that someone else has made."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Kind, MaterialFlow
from batchline.plant.model import NEEDS_CLEAN
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.waits.attempt import Wait
from batchline.scheduling.causes.waits.chain import waited_for
from batchline.scheduling.result import Schedule, changeover_bar, describe_timeline
from batchline.verifier.appraisal import appraisal_of
from batchline.verifier.occupancy import occupancy_of
from batchline.verifier.resource_rules import utility_draws
from batchline.verifier.run_rules import has_its_row
from batchline.verifier.schedule import all_violations_of
from batchline.verifier.timeline import Timeline, Transition
from batchline.verifier.violation import Violation


@dataclass(frozen=True)
class Verdict:
    violations: Sequence[Violation]
    """By time."""
    schedule: Schedule
    objective: float
    waits: Sequence[tuple[Activity, Wait]]


def check_schedule(
    problem: ScheduleProblem,
    activities: Sequence[Activity],
    flows: Sequence[MaterialFlow] = (),
    *,
    explain_waits: bool = False,
) -> Verdict:
    downtime = {stop.name for stop in problem.downtime}
    work = (w for w in activities if w.kind is not Kind.MAINTENANCE or w.task not in downtime)
    timeline = Timeline(problem, work, flows)
    violations = sorted(
        all_violations_of(timeline), key=lambda v: inf if v.time_h is None else v.time_h
    )
    return Verdict(
        violations,
        describe_timeline(timeline, is_valid=not violations, was_searched=False),
        appraisal_of(timeline).objective,
        list(_waits(timeline)) if explain_waits and not violations else (),
    )


def _waits(timeline: Timeline) -> Iterator[tuple[Activity, Wait]]:
    evidence = Evidence(timeline, timeline.ledger)
    return ((run, wait) for run in timeline.runs for wait in waited_for(evidence, run))


def with_changeovers(problem: ScheduleProblem, activities: Sequence[Activity]) -> list[Activity]:
    """With a row for each changeover that draws a crew. The rows that fit stay where they are."""
    if not problem.plant.has_crewed_changeovers:
        return list(activities)
    timeline = Timeline(problem, activities)
    begins_h = occupancy_of(timeline).begins_h
    work = [each for each in activities if each.kind is not Kind.CHANGEOVER]
    lacking = []
    for step in (s for s in timeline.transitions if s.crew and s.needed_h < NEEDS_CLEAN):
        if (
            step.row
            and _is_for(step.row, step)
            and has_its_row(timeline, step, begins_h(step.after))
        ):
            work.append(step.row)
        else:
            lacking.append(step)
    for step in lacking:
        if row := _free_row(Timeline(problem, work), changeover_bar(timeline, step), step):
            work.append(row)
    return work


def _is_for(row: Activity, step: Transition) -> bool:
    return row.task in ("", step.after.task)


def _free_row(timeline: Timeline, soonest: Activity, step: Transition) -> Activity | None:
    """The first in the line's pause for which its crews have room, or else the soonest."""
    problem, run = timeline.problem, step.after
    hours, by_h = problem.open_hours(run.unit), occupancy_of(timeline).begins_h(run)
    from_h = max(soonest.start_h, problem.opening.now_h)
    capacity = {utility.name: utility.capacity for utility in problem.plant.utilities}
    draws = {
        name: [
            (w, q)
            for w, q in utility_draws(timeline, name)
            if from_h < w.end_h and w.start_h < by_h
        ]
        for name in step.crew
    }
    starts_h = sorted({from_h, *(work.end_h for own in draws.values() for work, _ in own)})
    rows = [
        Activity(Kind.CHANGEOVER, at_h, hours.end_after(at_h, step.needed_h), run.task, run.unit)
        for at_h in map(hours.next_open_h, starts_h)
    ]

    def has_room(row: Activity) -> bool:
        return row.end_h <= by_h + TIME_TOLERANCE_H and all(
            _peak([(w, q) for w, q in own if w.overlaps(row)]) + 1 <= capacity[name]
            for name, own in draws.items()
        )

    row = next(filter(has_room, rows), rows[0])
    return row if row.end_h < inf else None


def _peak(draws: Sequence[tuple[Activity, float]]) -> float:
    moments_h = (work.start_h + TIME_TOLERANCE_H for work, _ in draws)
    totals = (sum(q for w, q in draws if w.start_h <= at_h < w.end_h) for at_h in moments_h)
    return max(totals, default=0.0)
