"""Rules on runs and on their sequence on each line."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from math import inf, remainder

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H, Activity, Agenda
from batchline.plant.model import NEEDS_CLEAN, CouplingRule
from batchline.verifier.occupancy import occupancy_of
from batchline.verifier.small_runs import small_runs_of
from batchline.verifier.timeline import Timeline, Transition
from batchline.verifier.violation import Violation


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
        if mode.batch_step and abs(remainder(run.quantity, mode.batch_step)) > QUANTITY_TOLERANCE:
            message = f"{run} has quantity {run.quantity:g}, not a multiple of {mode.batch_step:g}"
            yield Violation("batch_step", message, (run,))
        needed_h, hours = mode.duration_h(run.quantity), timeline.problem.working_hours(mode)
        if not abs(hours.between(run.start_h, run.end_h) - needed_h) <= TIME_TOLERANCE_H:
            end_h = hours.end_after(run.start_h, needed_h)
            message = f"{run} must end at {end_h:.4f} h for its quantity"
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
    problem, begins_h = timeline.problem, occupancy_of(timeline).begins_h
    for step in timeline.transitions:
        involved = (step.before, step.after) if step.before else (step.after,)
        hours, by_h = problem.open_hours(step.after.unit), begins_h(step.after)
        is_under_way = not step.before and by_h < step.free_from_h - TIME_TOLERANCE_H
        pause_h = hours.between(step.free_from_h, by_h)
        if is_under_way and step.line in problem.changeovers_begun:
            message = (
                f"{step.after} starts before {problem.changeovers_begun[step.line][0]} is over"
            )
            yield Violation("changeover", message, involved)
        elif step.needed_h > 0 and pause_h < step.needed_h - TIME_TOLERANCE_H:
            unit = "open h" if hours.closed else "h"
            needs = "a clean" if step.needed_h == NEEDS_CLEAN else f"{step.needed_h:g} {unit}"
            source = step.before or f"the opening state's {step.from_family}"
            yield Violation("changeover", f"{step.after} needs {needs} after {source}", involved)
        elif step.crew and not has_its_row(timeline, step, by_h):
            message = f"{step.after} needs a changeover row of {step.needed_h:g} h before it"
            yield Violation("crew", f"{message}, as that draws {', '.join(step.crew)}", involved)


def has_its_row(timeline: Timeline, step: Transition, by_h: float) -> bool:
    row, hours = step.row, timeline.problem.open_hours(step.after.unit)
    return (
        row is not None
        and row.start_h >= max(step.free_from_h, timeline.problem.opening.now_h) - TIME_TOLERANCE_H
        and row.end_h <= by_h + TIME_TOLERANCE_H
        and hours.between(row.start_h, row.end_h) >= step.needed_h - TIME_TOLERANCE_H
    )


def families_together(timeline: Timeline) -> Iterator[Violation]:
    tasks = timeline.plant.task
    for line, runs in timeline.runs_by_line.items():
        last_of: dict[str, Activity] = {}
        for family, stretch in groupby(runs, key=lambda run: tasks[run.task].campaign):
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
