"""Answers "what did this run wait for?", following other runs back to the real constraint."""

from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.waits.attempt import Wait
from batchline.scheduling.causes.waits.rules import attempt_at, obstacle, pinned

_MOMENT_H = 5 * TIME_TOLERANCE_H
_MOST_STEPS = 3
"""How many obstacles are looked past, each way, which keeps the cost of a run constant."""
_MOST_RUNS_FOLLOWED = 12
_NOTABLE_SHARE = 0.25
_GAP = "further back, "


def waited_for(evidence: Evidence, run: Activity) -> list[Wait]:
    """What kept the run from starting a moment sooner, and what lay behind that."""
    if fixed := pinned(evidence, run):
        return [fixed]
    if (start_h := run.start_h - _MOMENT_H) < evidence.now_h:
        return []
    wait = obstacle(evidence, attempt_at(evidence, run, start_h, inf))
    return _with_what_lay_behind(evidence, [wait] if wait else [], inf, (run,))


def kept_from(
    evidence: Evidence, run: Activity, start_h: float, due_h: float, order_size: float
) -> list[Wait]:
    """What kept the run from starting by `start_h`. Empty if the schedule had room for it."""
    waits = _account(evidence, run, start_h, due_h, order_size)
    return _with_what_lay_behind(evidence, waits, due_h, (run,))


def _with_what_lay_behind(
    evidence: Evidence, waits: list[Wait], due_h: float, followed: tuple[Activity, ...]
) -> list[Wait]:
    """Only one run is followed from each, and a long chain is told by its two ends."""
    for index, wait in enumerate(waits):
        run = wait.blocker
        if run is None or wait.blocker_h is None or run in followed:
            continue
        if len(followed) > _MOST_RUNS_FOLLOWED:
            break
        behind = _account(evidence, run, wait.blocker_h, due_h, 0.0)
        behind = _with_what_lay_behind(evidence, behind, due_h, (*followed, run))
        if len(behind) > 2:
            text = behind[-2].text.removeprefix(_GAP)
            behind = [behind[-2]._replace(text=_GAP + text), behind[-1]]
        return [*waits[: index + 1], *behind, *waits[index + 1 :]]
    return waits


def _account(
    evidence: Evidence, run: Activity, start_h: float, due_h: float, order_size: float
) -> list[Wait]:
    """The obstacle at `start_h`, with any before or after it that cost as much."""
    if fixed := pinned(evidence, run):
        return [fixed]

    def obstacle_at(time_h: float) -> Wait | None:
        if time_h >= run.start_h - TIME_TOLERANCE_H:
            return None
        return obstacle(evidence, attempt_at(evidence, run, time_h, due_h, order_size))

    def hours(wait: Wait, from_h: float) -> float:
        return wait.until_h - max(wait.from_h, from_h)

    now_h = evidence.now_h
    start_h = max(start_h, now_h)
    if not (main := obstacle_at(start_h)):
        return []
    earlier, later = [main], [main]
    while len(earlier) <= _MOST_STEPS and earlier[-1].clear_h >= now_h - TIME_TOLERANCE_H:
        if not (wait := obstacle_at(max(now_h, earlier[-1].clear_h))):
            return []
        earlier.append(wait)
    while len(later) <= _MOST_STEPS and (wait := obstacle_at(later[-1].until_h)):
        later.append(wait)
    before = max(earlier, key=lambda wait: hours(wait, now_h))
    if before.until_h >= main.until_h:
        main = before
    after = max(later[1:], key=lambda wait: hours(wait, main.until_h), default=main)
    # A run that is ready only when its unit is closed has lost all the closed hours.
    lost_h = hours(after, start_h if after.rule == "calendar" else main.until_h)
    if lost_h < _NOTABLE_SHARE * (run.start_h - start_h):
        after = main
    return list(dict.fromkeys([before, main, after]))
