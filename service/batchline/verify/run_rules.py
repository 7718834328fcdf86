"""Rules on runs and on their sequence on each line."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H, Activity, Agenda
from batchline.plant.model import NEEDS_CLEAN, CouplingRule
from batchline.verify.small_runs import small_runs_of
from batchline.verify.timeline import Timeline
from batchline.verify.violation import Violation


def known_tasks_and_units(timeline: Timeline) -> Iterator[Violation]:
    for run in timeline.runs:
        task = timeline.plant.task.get(run.task)
        if task is None or task.mode_on(run.unit) is None:
            yield Violation("run", f"{run} is not a task that this unit can do", (run,))


def sizes_and_lengths(timeline: Timeline) -> Iterator[Violation]:
    for run in timeline.runs:
        task = timeline.plant.task[run.task]
        mode = task.mode_on(run.unit)
        if mode is None or run.started:
            continue
        low, high = mode.min_batch, mode.max_batch
        if not low - QUANTITY_TOLERANCE <= run.quantity <= high + QUANTITY_TOLERANCE:
            message = f"{run} has quantity {run.quantity:g}, outside {low:g} to {high:g}"
            yield Violation("run", message, (run,))
        needed_h = mode.duration_h(run.quantity)
        if not abs(run.duration_h - needed_h) <= TIME_TOLERANCE_H:
            message = f"{run} must end at {run.start_h + needed_h:.4f} h for its quantity"
            yield Violation("run", message, (run,))
        if any((flow.after_h or 0.0) > needed_h + TIME_TOLERANCE_H for flow in task.outputs):
            yield Violation("run", f"{run} ends before one of its outputs is released", (run,))


def no_dust(timeline: Timeline) -> Iterator[Violation]:
    problem = timeline.problem
    limits = small_runs_of(problem)
    for run in timeline.runs:
        task = timeline.plant.task[run.task]
        mode = task.mode_on(run.unit)
        if mode is None or run.quantity < mode.min_batch - QUANTITY_TOLERANCE:
            continue
        if problem.fixed_as(run):
            continue
        least = limits.least_size(task, mode)
        if run.quantity < least - QUANTITY_TOLERANCE:
            message = f"{run} makes {run.quantity:g}; under min_run_h the least is {least:g}"
            yield Violation("min_run", message, (run,))
        elif task.name in limits.padding_tasks:
            message = f"{run} pads a remainder that is too small for a run under min_run_h"
            yield Violation("min_run", message, (run,))


def opening_and_horizon(timeline: Timeline) -> Iterator[Violation]:
    now_h, horizon_h = timeline.problem.opening.now_h, timeline.problem.horizon_h
    for work in (*timeline.runs, *timeline.cleans, *timeline.maintenance):
        if not work.started and not work.start_h >= now_h - TIME_TOLERANCE_H:
            yield Violation("window", f"{work} starts before the opening at {now_h:g} h", (work,))
    for run in timeline.runs:
        if not run.started and run.end_h > horizon_h + TIME_TOLERANCE_H:
            yield Violation("window", f"{run} ends after the horizon of {horizon_h:g} h", (run,))


def fixed_work_stays(timeline: Timeline) -> Iterator[Violation]:
    problem = timeline.problem
    agenda = Agenda(timeline.activities if problem.fixed else ())
    for work in problem.fixed:
        if not any(abs(a.end_h - work.end_h) <= TIME_TOLERANCE_H for a in agenda.same_as(work)):
            yield Violation("pinned", f"{work} is missing or has moved", (work,))
    for work in timeline.activities:
        if work.started and not ((given := problem.fixed_as(work)) and given.started):
            yield Violation("pinned", f"{work} was not in progress at the opening", (work,))


def one_run_at_a_time(timeline: Timeline) -> Iterator[Violation]:
    for line, runs in timeline.runs_by_line.items():
        latest = runs[0]
        for run in runs[1:]:
            if run.overlaps(latest):
                yield Violation("line", f"{latest} and {run} overlap on {line}", (latest, run))
            latest = max(latest, run, key=lambda activity: activity.end_h)


def changeovers(timeline: Timeline) -> Iterator[Violation]:
    for step in timeline.transitions():
        pause_h = step.after.start_h - step.free_from_h
        if step.needed_h > 0 and pause_h < step.needed_h - TIME_TOLERANCE_H:
            needs = "a clean" if step.needed_h == NEEDS_CLEAN else f"{step.needed_h:g} h"
            source = step.before or f"the opening state's {step.from_family}"
            involved = (step.before, step.after) if step.before else (step.after,)
            yield Violation("changeover", f"{step.after} needs {needs} after {source}", involved)


def families_together(timeline: Timeline) -> Iterator[Violation]:
    tasks = timeline.plant.task
    for line, runs in timeline.runs_by_line.items():
        last_of: dict[str, Activity] = {}
        for family, stretch in groupby(runs, key=lambda run: tasks[run.task].declared_family):
            if family is None:
                continue
            members = list(stretch)
            if earlier := last_of.get(family):
                message = f"other work on {line} splits family {family}: {earlier}, {members[0]}"
                yield Violation("family", message, (earlier, members[0]))
            last_of[family] = members[-1]


def most_runs(timeline: Timeline) -> Iterator[Violation]:
    plant = timeline.plant
    for task, count in Counter(run.task for run in timeline.runs).items():
        if (limit := plant.most_runs(plant.task[task])) is not None and count > limit:
            runs = tuple(run for run in timeline.runs if run.task == task)
            yield Violation("max_runs", f"{task} runs {count} times; max_runs is {limit}", runs)


def during_partner(timeline: Timeline) -> Iterator[Violation]:
    for coupling in timeline.plant.couplings:
        if coupling.rule is not CouplingRule.DURING:
            continue
        partner = [run for run in timeline.runs if timeline.family(run) == coupling.partner]
        from_h = min((run.start_h for run in partner), default=inf) - TIME_TOLERANCE_H
        to_h = max((run.end_h for run in partner), default=-inf) + TIME_TOLERANCE_H
        for run in timeline.runs:
            is_within = from_h <= run.start_h and run.end_h <= to_h
            if timeline.family(run) == coupling.family and not is_within:
                message = f"{run} is outside the span of family {coupling.partner}"
                yield Violation("during", message, (run,))


def only_beside_partner(timeline: Timeline) -> Iterator[Violation]:
    partners: dict[str, set[str]] = {}
    for coupling in timeline.plant.couplings:
        if coupling.rule is CouplingRule.ONLY_BESIDE:
            partners.setdefault(coupling.family, set()).add(coupling.partner)
    line_of = timeline.plant.line_of
    for run in timeline.runs:
        if not (allowed := partners.get(timeline.family(run))):
            continue
        for other in timeline.run_agenda.overlapping(run):
            elsewhere = line_of[other.unit] != line_of[run.unit]
            if elsewhere and timeline.family(other) not in allowed:
                message = f"{run} may only run beside {', '.join(sorted(allowed))}, not {other}"
                yield Violation("only_beside", message, (run, other))
