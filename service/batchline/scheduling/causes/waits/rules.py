"""Everything that can stand in the way of an earlier start."""

from collections.abc import Callable, Iterator

from batchline.plant.activity import TIME_TOLERANCE_H, Activity
from batchline.plant.model import Storage
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.waits import lines, materials, neighbours, shifts, stops, vessels
from batchline.scheduling.causes.waits.attempt import Attempt, Wait
from batchline.scheduling.causes.wording import figure

_MOST_TAKERS_FOLLOWED = 8

_RULES: tuple[Callable[[Evidence, Attempt], Wait | None], ...] = (
    materials.receipt,
    stops.stop,
    shifts.closed_hours,
    stops.next_clean,
    stops.recurring_maintenance,
    lines.earlier_work,
    lines.opening_changeover,
    shifts.busy_crew,
    neighbours.busy_utility,
    neighbours.partner_not_started,
    neighbours.wrong_neighbour,
    vessels.unit_not_ready,
    materials.full_tank,
    lines.own_campaign,
    lines.other_campaign,
)
"""Of two waits that end together, the one listed first is named."""


def attempt_at(
    evidence: Evidence, run: Activity, start_h: float, due_h: float, order_size: float = 0.0
) -> Attempt:
    task, unit = evidence.plant.task[run.task], evidence.unit(evidence.timeline.mode(run))
    hours = unit.working_hours
    end_h = hours.end_after(start_h, hours.between(run.start_h, run.end_h))
    return Attempt(run, task, unit, start_h, end_h, due_h, order_size)


def obstacle(evidence: Evidence, attempt: Attempt) -> Wait | None:
    """What holds the run longest from this start."""
    waits = _own_waits(evidence, attempt, _MOST_TAKERS_FOLLOWED)
    # Last, as a feeder is often timed to suit a taker that something else holds.
    if attempt.task.inputs and (feeder := materials.feeding_run(evidence, attempt)):
        waits.append(feeder)
    return _longest(waits, attempt)


def _own_waits(evidence: Evidence, attempt: Attempt, depth: int) -> list[Wait]:
    waits = [wait for rule in _RULES if (wait := rule(evidence, attempt))]
    if depth and evidence.has_zero_wait:
        waits += _takers_not_free(evidence, attempt, depth)
    return waits


def _takers_not_free(evidence: Evidence, attempt: Attempt, depth: int) -> Iterator[Wait]:
    """The taker of a zero_wait output would have to move with the run."""
    run = attempt.run
    for flow in attempt.task.outputs:
        if evidence.plant.material[flow.material].storage is not Storage.ZERO_WAIT:
            continue
        after_h = run.duration_h if flow.after_h is None else flow.after_h
        if not (taker := evidence.taker_at(flow.material, run.start_h + after_h)):
            continue
        moved = attempt_at(evidence, taker, attempt.start_h + after_h, attempt.due_h)
        held = pinned(evidence, taker) or _longest(_own_waits(evidence, moved, depth - 1), moved)
        if held:
            text = f"{flow.material} cannot wait for {taker.task}, and {held.text}"
            times = (time_h - after_h for time_h in (held.from_h, held.until_h, held.clear_h))
            from_h, until_h, clear_h = times
            yield Wait("zero_wait", text, from_h, until_h, clear_h, taker)


def pinned(evidence: Evidence, run: Activity) -> Wait | None:
    if not (evidence.problem.fixed and evidence.problem.fixed_as(run)):
        return None
    text = f"its run of {run.task} is fixed to end at {figure(run.end_h)} h"
    return Wait("pinned", text, evidence.now_h, run.start_h)


def _longest(waits: list[Wait], attempt: Attempt) -> Wait | None:
    longest, until_h = None, attempt.start_h
    for wait in waits:
        if wait.until_h > until_h + TIME_TOLERANCE_H:
            longest, until_h = wait, wait.until_h
    if longest and longest.rule == "line":
        # A line's stretch of work takes in its stops, which may be most of it.
        half_h = (until_h - attempt.start_h) / 2
        for wait in waits:
            is_stop = wait.rule in ("stopped", "calendar")
            if is_stop and wait.until_h - max(wait.from_h, attempt.start_h) > half_h:
                return wait
    return longest
