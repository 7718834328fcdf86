"""Waits for the work on other lines: shared utilities and couplings."""

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H, Activity, Kind
from batchline.plant.model import CouplingRule
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.waits.attempt import Attempt, Wait
from batchline.scheduling.causes.wording import figure, tasks_of


def busy_utility(evidence: Evidence, attempt: Attempt) -> Wait | None:
    if not attempt.task.utility_uses:
        return None
    run, plant, waits = attempt.run, evidence.plant, []
    # From its real start on, the run is known to fit.
    to_h = min(attempt.end_h, run.start_h)
    for utility in plant.utilities:
        uses = (use for use in attempt.task.utility_uses if use.utility == utility.name)
        draw = sum(use.draw(run.quantity) for use in uses)
        limit = utility.capacity * (1 + 1e-7) + 10 * QUANTITY_TOLERANCE - draw
        spell = draw and evidence.draw(utility.name).spell_above(limit, attempt.start_h, to_h)
        if not spell:
            continue
        from_h, until_h = spell[0], min(spell[1], run.start_h)
        met = Activity(Kind.RUN, max(from_h, attempt.start_h), min(until_h, to_h))
        holders = evidence.drawing(utility.name).overlapping(met)
        if holders:
            names = tasks_of(evidence.problem, holders)
            if until_h > max(holder.end_h for holder in holders) + TIME_TOLERANCE_H:
                names += " and other runs"
            text = f"{utility.name} (capacity {figure(utility.capacity)}) is taken by {names}"
            text += f" until {figure(until_h)} h"
            waits.append(
                Wait("utility", text, from_h, until_h, attempt.start_before(from_h), holders[0])
            )
    return max(waits, key=lambda wait: wait.until_h, default=None)


def partner_not_started(evidence: Evidence, attempt: Attempt) -> Wait | None:
    for coupling in evidence.plant.couplings:
        if coupling.rule is CouplingRule.DURING and coupling.family == attempt.task.family:
            until_h = evidence.family_starts.get(coupling.partner, attempt.start_h)
            if until_h > attempt.start_h + TIME_TOLERANCE_H:
                text = f"{coupling.family} may run only during {coupling.partner}"
                text += f", which starts at {figure(until_h)} h"
                return Wait("during", text, evidence.now_h, until_h)
    return None


def wrong_neighbour(evidence: Evidence, attempt: Attempt) -> Wait | None:
    if not evidence.plant.couplings:
        return None
    family = attempt.task.family
    for other in reversed(_running(evidence, attempt.start_h, attempt.end_h)):
        beside = evidence.timeline.family(other)
        if evidence.plant.line_of[other.unit] != attempt.unit.line and (
            _excludes(evidence, family, beside) or _excludes(evidence, beside, family)
        ):
            text = f"{family} may not run beside {beside}, which runs until {figure(other.end_h)} h"
            clear_h = attempt.start_before(other.start_h)
            return Wait("only_beside", text, other.start_h, other.end_h, clear_h, other)
    return None


def _excludes(evidence: Evidence, family: str, other: str) -> bool:
    partners = [
        coupling.partner
        for coupling in evidence.plant.couplings
        if coupling.rule is CouplingRule.ONLY_BESIDE and coupling.family == family
    ]
    return bool(partners) and other not in partners


def _running(evidence: Evidence, from_h: float, to_h: float) -> list[Activity]:
    return evidence.timeline.run_agenda.overlapping(Activity(Kind.RUN, from_h, to_h))
