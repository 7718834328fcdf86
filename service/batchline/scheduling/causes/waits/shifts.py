"""Waits for open hours, and for the crew that changes a line over."""

from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H, Activity, Kind
from batchline.plant.model import Breaks, Utility
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.waits.attempt import Attempt, Wait
from batchline.scheduling.causes.wording import figure, tasks_of
from batchline.scheduling.vessels import vessels_of
from batchline.verifier.timeline import Transition


def closed_hours(_: Evidence, attempt: Attempt) -> Wait | None:
    unit, start_h = attempt.unit, attempt.start_h + TIME_TOLERANCE_H
    must_fit = unit.breaks is Breaks.FIT
    to_h = attempt.end_h - TIME_TOLERANCE_H if must_fit else start_h + TIME_TOLERANCE_H
    by_h = min(attempt.due_h, attempt.run.start_h) - TIME_TOLERANCE_H
    if not (met := unit.hours.closed_within(start_h, min(to_h, by_h))):
        return None
    from_h, until_h = max(met, key=lambda span: span[1] - max(span[0], start_h))
    text = f"{unit.unit} is closed from {figure(max(from_h, 0.0))} h until {figure(until_h)} h"
    clear_h = met[0][0] - (attempt.length_h if must_fit else 10 * TIME_TOLERANCE_H)
    return Wait("calendar", text, from_h, until_h, clear_h)


def busy_crew(evidence: Evidence, attempt: Attempt) -> Wait | None:
    step = evidence.crewed_steps.get(id(attempt.run))
    if step is None or step.row is None or attempt.start_h >= step.row.end_h - TIME_TOLERANCE_H:
        return None
    crews = (utility for utility in evidence.plant.utilities if utility.name in step.crew)
    waits = (_crew_taken(evidence, attempt, step, step.row, crew) for crew in crews)
    return max(filter(None, waits), key=lambda wait: wait.until_h, default=None)


def _crew_taken(
    evidence: Evidence, attempt: Attempt, step: Transition, row: Activity, crew: Utility
) -> Wait | None:
    """Only if the crew has no time for the changeover at any moment since the line was ready."""
    hours, draw = attempt.unit.hours, evidence.draw(crew.name)
    free_h = max(evidence.now_h, vessels_of(evidence.timeline).may_change_from_h(step))
    limit, by_h, spells = crew.capacity - 1 + 10 * QUANTITY_TOLERANCE, attempt.start_h, []
    while (from_h := hours.start_before(by_h, step.needed_h)) >= free_h - TIME_TOLERANCE_H:
        if not (spell := draw.spell_above(limit, from_h, min(by_h, row.start_h))):
            return None
        spells.append(spell)
        by_h = spell[0]
    if not spells:
        return None
    from_h, until_h = max(free_h, spells[-1][0]), min(spells[0][1], row.start_h)
    holders = evidence.drawing(crew.name).overlapping(Activity(Kind.RUN, from_h, until_h))
    text = f"{step.line}'s changeover waits for {crew.name} (capacity {figure(crew.capacity)})"
    text += f", which is taken by {tasks_of(evidence.problem, holders)} until {figure(until_h)} h"
    return Wait("utility", text, from_h, hours.end_after(until_h, step.needed_h), -inf)
