"""Waits for cleans, maintenance and downtime."""

from bisect import bisect_right
from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Kind
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.waits.attempt import Attempt, Wait
from batchline.scheduling.causes.wording import MOST_NAMED, figure, stopped


def stop(evidence: Evidence, attempt: Attempt) -> Wait | None:
    if not attempt.unit.stops:
        return None
    met = attempt.unit.stop_agenda.overlapping(Activity(Kind.RUN, attempt.start_h, attempt.end_h))
    blamed = [each for each in met if _may_be_blamed(each, attempt)]
    if not blamed:
        return None
    longest = max(blamed, key=lambda each: each.end_h - max(each.start_h, attempt.start_h))
    clear_h = attempt.start_before(met[0].start_h)
    return Wait("stopped", stopped(longest), longest.start_h, longest.end_h, clear_h, longest)


def next_clean(evidence: Evidence, attempt: Attempt) -> Wait | None:
    """The first clean after the attempt, if the run can neither pass it nor come before it."""
    blocks = attempt.unit.blocks
    block, cleans = blocks.at(attempt.start_h), blocks.cleans
    if block == len(cleans) or cleans[block].start_h >= attempt.run.start_h:
        return None
    clean, length_h = cleans[block], attempt.length_h
    if not _may_be_blamed(clean, attempt):
        return _unfit_for_block(attempt, block)
    waits = f"{attempt.unit.line} waits for a clean until {figure(clean.end_h)} h"
    waits += _crew_before(evidence, clean)
    if unfit := _unfit_for_block(attempt, block):
        return unfit._replace(text=f"{waits}, as {unfit.text}", blocker=clean)
    if clean.start_h >= attempt.end_h - TIME_TOLERANCE_H:
        return None
    if clean.end_h + length_h > blocks.opens_h(block) + blocks.every_h:
        waits += f", with one due every {figure(blocks.every_h)} h"
    return Wait(
        "clean", waits, clean.start_h, clean.end_h, attempt.start_before(clean.start_h), clean
    )


def _crew_before(evidence: Evidence, clean: Activity) -> str:
    """Names a crew that came to the clean straight from other work."""
    crew = evidence.plant.cleanings[clean.line].crew
    for utility in (each for each in evidence.plant.utilities if each.name in crew):
        moment = clean.start_h - 10 * TIME_TOLERANCE_H, clean.start_h - 2 * TIME_TOLERANCE_H
        if evidence.draw(utility.name).spell_above(utility.capacity - 1 + 1e-3, *moment):
            return f" ({utility.name} is taken until {figure(clean.start_h)} h)"
    return ""


def _unfit_for_block(attempt: Attempt, block: int) -> Wait | None:
    task, unit, blocks = attempt.task, attempt.unit, attempt.unit.blocks
    opens_h, until_h = blocks.opens_h(block), blocks.cleans[block].end_h
    if not blocks.admits(task.family, block):
        others = sorted(blocks.families[block] - {task.family})
        named = ", ".join(others) if len(others) <= MOST_NAMED else "the work before it"
        clear_h = attempt.start_before(blocks.cleans[block - 1].start_h) if block else -inf
        text = f"{task.family} shares no group with {named}"
        return Wait("group", text, opens_h, until_h, clear_h)
    gap = unit.runs_before(min(attempt.end_h, attempt.run.start_h))
    is_last_gap = gap == unit.runs_before(until_h)
    if is_last_gap and unit.ready_h(gap, task, min(attempt.start_h, opens_h)) == inf:
        before = unit.runs[gap - 1] if gap else None
        text = f"{task.name} may not follow {before.task if before else 'the last run'} uncleaned"
        from_h = before.start_h if before else -inf
        return Wait("changeover", text, from_h, until_h, attempt.start_before(from_h))
    every_h = blocks.every_h
    if attempt.end_h > opens_h + every_h + TIME_TOLERANCE_H:
        text = f"no run may end over {figure(every_h)} h after the last clean"
        clear_h = attempt.start_before(opens_h + every_h)
        return Wait("clean_interval", text, clear_h, until_h, clear_h)
    return None


def recurring_maintenance(evidence: Evidence, attempt: Attempt) -> Wait | None:
    for job in evidence.problem.maintenance:
        if not job.recurs or job.unit not in ("", attempt.run.unit):
            continue
        done = evidence.maintenance_of[job.name]
        count = bisect_right(done, attempt.start_h + TIME_TOLERANCE_H, key=lambda work: work.end_h)
        limit_h = (done[count - 1].end_h if count else job.last_end_h) + job.every_h
        if count < len(done) and attempt.end_h > limit_h + TIME_TOLERANCE_H:
            text = f"{job.unit or 'the plant'} needs {job.name} every {figure(job.every_h)} h"
            blocker = done[count] if _may_be_blamed(done[count], attempt) else None
            if blocker:
                text += f", which ends at {figure(blocker.end_h)} h"
            clear_h = attempt.start_before(limit_h)
            return Wait("maintenance", text, clear_h, done[count].end_h, clear_h, blocker)
    return None


def _may_be_blamed(stop: Activity, attempt: Attempt) -> bool:
    return stop.start_h < min(attempt.due_h, attempt.run.start_h) - TIME_TOLERANCE_H
