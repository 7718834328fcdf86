"""Rules on what stops production: cleans, maintenance and downtime."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import combinations, groupby, pairwise

from batchline.plant.activity import TIME_TOLERANCE_H, Activity, Agenda
from batchline.plant.model import PLANT
from batchline.plant.schedule_problem import Maintenance
from batchline.verifier.timeline import Timeline
from batchline.verifier.violation import Violation


def cleans_stop_their_lines(timeline: Timeline) -> Iterator[Violation]:
    problem, plant = timeline.problem, timeline.plant
    for zone, cleans in timeline.cleans_of.items():
        cleaning = plant.cleanings.get(zone)
        for clean in cleans:
            if cleaning is None:
                yield Violation("clean", f"{clean} {_why_no_clean(timeline, zone)}", (clean,))
                continue
            hours = problem.cleaning_hours[zone].between(clean.start_h, clean.end_h)
            if not abs(hours - cleaning.duration_h) <= TIME_TOLERANCE_H:
                is_cut = hours < clean.duration_h - TIME_TOLERANCE_H
                but = f", and only {hours:g} h of that time are open" if is_cut else ""
                message = f"{clean} must take {cleaning.duration_h:g} h{but}"
                yield Violation("clean", message, (clean,))
            for run in timeline.run_agenda.overlapping(clean):
                if timeline.zone(run) == zone:
                    yield Violation("clean", f"{clean} overlaps {run}", (clean, run))
        for first, second in pairwise(cleans):
            if first.overlaps(second):
                yield Violation("clean", f"{first} overlaps {second}", (first, second))


def _why_no_clean(timeline: Timeline, zone: str) -> str:
    if zone:
        return "is on a line with no clean of its own"
    if lines := sorted(timeline.plant.cleanings)[:8]:
        return f"names no line that has cleans, such as {', '.join(lines)}"
    return "is in a plant with no clean"


def clean_interval(timeline: Timeline) -> Iterator[Violation]:
    for zone, cleaning in timeline.plant.cleanings.items():
        every_h, cleans = cleaning.every_h, timeline.cleans_of.get(zone, ())
        ends_h = [timeline.problem.last_clean_end_h(zone), *(clean.end_h for clean in cleans)]
        for run in _runs_in(timeline, zone):
            end_h = ends_h[timeline.block_of(run)]
            if run.end_h > end_h + every_h + TIME_TOLERANCE_H:
                message = f"{run} ends over {every_h:g} h after the last clean, at {end_h:g} h"
                at_h = max(run.start_h, end_h + every_h)
                yield Violation("clean_interval", message, (run,), at_h=at_h)


def _runs_in(timeline: Timeline, zone: str) -> list[Activity]:
    if not timeline.plant.line_cleanings:
        return timeline.runs
    return [run for run in timeline.runs if timeline.zone(run) == zone]


def fewest_cleans(timeline: Timeline) -> Iterator[Violation]:
    needed, runs = timeline.problem.min_cleans, _runs_in(timeline, PLANT)
    if runs and (count := timeline.block_of(runs[-1])) < needed:
        message = f"{count} cleans come before the last run; min_cleans is {needed}"
        yield Violation("min_cleans", message, tuple(runs))


def common_group(timeline: Timeline) -> Iterator[Violation]:
    plant = timeline.plant
    for zone in dict.fromkeys((PLANT, *plant.cleanings)) if plant.groups else ():
        in_blocks = sorted(_runs_in(timeline, zone), key=timeline.block_of)
        for block, runs in groupby(in_blocks, timeline.block_of):
            families = set(timeline.problem.block_families(zone) if block == 0 else ())
            for run in runs:
                families.add(timeline.family(run))
                restricted = timeline.family(run) in plant.groups_of
                if restricted and not run.started and not plant.may_share_block(families):
                    names = ", ".join(sorted(families & plant.groups_of.keys()))
                    message = f"{run} needs a clean before it: {names} have no group in common"
                    yield Violation("group", message, (run,))
                    break


def maintenance_is_done(timeline: Timeline) -> Iterator[Violation]:
    jobs = {job.name: job for job in timeline.problem.maintenance}
    for work in timeline.maintenance:
        job = jobs.get(work.task)
        if job is None:
            yield Violation("maintenance", f"{work} is not a job of this problem", (work,))
        elif job.unit != work.unit:
            message = f"{work} must be on {job.unit or 'the whole plant'}"
            yield Violation("maintenance", message, (work,))
        elif not abs(work.duration_h - job.duration_h) <= TIME_TOLERANCE_H:
            yield Violation("maintenance", f"{work} must take {job.duration_h:g} h", (work,))
    for job in jobs.values():
        done = [work for work in timeline.maintenance if work.task == job.name]
        yield from (_recurring if job.recurs else _one_off)(timeline, job, done)


def _one_off(timeline: Timeline, job: Maintenance, done: list[Activity]) -> Iterator[Violation]:
    earliest_h, latest_h = timeline.problem.start_window(job)
    if len(done) != 1:
        yield Violation("maintenance", f"{job.name} is done {len(done)} times, not once")
    elif not earliest_h - TIME_TOLERANCE_H <= done[0].start_h <= latest_h + TIME_TOLERANCE_H:
        message = f"{done[0]} must start between {earliest_h:g} and {latest_h:g} h"
        yield Violation("maintenance", message, (done[0],))


def _recurring(timeline: Timeline, job: Maintenance, done: list[Activity]) -> Iterator[Violation]:
    ends = sorted(work.end_h for work in done)
    for run in timeline.runs:
        if job.unit in ("", run.unit):
            count = bisect_right(ends, run.start_h + TIME_TOLERANCE_H)
            last_end_h = ends[count - 1] if count else job.last_end_h
            if run.end_h > last_end_h + job.every_h + TIME_TOLERANCE_H:
                message = f"{run} ends over {job.every_h:g} h after the last {job.name}"
                yield Violation("maintenance", message, (run,))


def maintenance_does_not_overlap(timeline: Timeline) -> Iterator[Violation]:
    for first, second in combinations(timeline.maintenance, 2):
        share_a_unit = not first.unit or not second.unit or first.unit == second.unit
        if share_a_unit and first.overlaps(second):
            yield Violation("maintenance", f"{first} overlaps {second}", (first, second))


def stopped_units_do_nothing(timeline: Timeline) -> Iterator[Violation]:
    agenda = Agenda((*timeline.runs, *timeline.cleans) if timeline.stops else ())
    for stop in timeline.stops:
        for work in agenda.overlapping(stop):
            if stop.unit in ("", work.unit):
                involved = (stop, work) if stop in timeline.maintenance else (work,)
                yield Violation("stopped", f"{work} overlaps {stop}", involved)
