"""Waits for a unit to be emptied and washed."""

from bisect import bisect_left
from collections.abc import Iterator
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity
from batchline.plant.model import Storage
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.waits.attempt import Attempt, Wait
from batchline.scheduling.causes.wording import figure
from batchline.verifier.ledger import Transfer, transfers_of
from batchline.verifier.occupancy import occupancy_of


def unit_not_ready(evidence: Evidence, attempt: Attempt) -> Wait | None:
    plant, run = evidence.plant, attempt.run
    if not (evidence.holds_in_units or plant.has_washes or plant.poured):
        return None
    runs, by_h = attempt.unit.own_runs, min(attempt.end_h, run.start_h) - TIME_TOLERANCE_H
    count = bisect_left(runs, by_h, key=lambda each: each.start_h)
    before, occupancy = runs[count - 1] if count else None, occupancy_of(evidence.timeline)
    if before and occupancy.takes_in_place(run, before.task):
        return None
    empty_h, lot = _emptied(evidence, attempt, before)
    steps = [f"still holds {lot.material} until {figure(empty_h)} h"] if lot else []
    until_h = _washed_h(evidence, run.unit, before, empty_h)
    if until_h > empty_h:
        steps.append(f"is being washed until {figure(until_h)} h")
    if before and plant.changes_over_empty(plant.task[before.task], evidence.timeline.mode(before)):
        change_h = plant.changeover_h(plant.task[before.task], attempt.task, attempt.unit.line)
        if 0 < change_h < inf and not attempt.unit.blocks.is_cleaned(before.end_h, run.start_h):
            until_h = attempt.unit.hours.end_after(until_h, change_h)
            steps.append(f"changes over until {figure(until_h)} h")
    if (fill_h := run.start_h - occupancy.begins_h(run)) and until_h > -inf:
        until_h += fill_h
        steps.append(f"takes {figure(fill_h)} h to fill")
    if not steps or until_h <= attempt.start_h + TIME_TOLERANCE_H:
        return None
    text, from_h = f"{run.unit} {', then '.join(steps)}", before.start_h if before else -inf
    wait = Wait("wash", text, from_h, min(until_h, run.start_h), attempt.start_before(from_h))
    if lot is None:
        return wait
    taker = evidence.taker_at(lot.material, empty_h)
    taker_h = max(lot.time_h, (taker.start_h if taker else empty_h) - (until_h - attempt.start_h))
    return wait._replace(rule="in_unit", blocker=taker, blocker_h=taker_h)


def _emptied(
    evidence: Evidence, attempt: Attempt, before: Activity | None
) -> tuple[float, Transfer | None]:
    """The soonest that the unit can be empty: as if every taker drew from it first."""
    empty_h, last = before.end_h if before else -inf, None
    for lot in _last_lots(evidence, attempt, before):
        is_held = evidence.plant.material[lot.material].storage is Storage.IN_UNIT
        if is_held and not attempt.takes(lot.material):
            most = lot.quantity - evidence.ledger.tolerance(lot.material)
            until_h = evidence.taken(lot.material).reaches(most, lot.time_h)
            if max(empty_h, lot.time_h) + TIME_TOLERANCE_H < until_h < inf:
                empty_h, last = until_h, lot
    return empty_h, last


def _washed_h(evidence: Evidence, unit: str, before: Activity | None, empty_h: float) -> float:
    if before:
        return empty_h + evidence.timeline.mode(before).wash_h
    problem = evidence.problem
    return max(empty_h + problem.opening_wash_h(unit), problem.units_ready_h.get(unit, -inf))


def _last_lots(evidence: Evidence, attempt: Attempt, before: Activity | None) -> Iterator[Transfer]:
    """What the unit made last, or held at the opening."""
    if before:
        yield from (m for m in transfers_of(evidence.problem, before) if m.quantity > 0)
    for lot in evidence.problem.opening.held:
        if lot.unit == attempt.run.unit:
            yield Transfer(lot.material, evidence.now_h, lot.quantity)
