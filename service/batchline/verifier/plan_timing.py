"""When each period's work is done, and the state in which it leaves the plant."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf

from batchline.plant.activity import Activity, Kind, in_time_order, run_of
from batchline.plant.model import NEEDS_CLEAN, PLANT, Plant, Task
from batchline.plant.open_hours import ALWAYS_OPEN
from batchline.plant.opening import LastRun, LineBlock, Opening
from batchline.plant.periods import overtime_rows, working_hours
from batchline.plant.plan import Block, PeriodPlan, Plan
from batchline.plant.plan_problem import PlanProblem
from batchline.plant.schedule_problem import EPOCH, ScheduleProblem
from batchline.verifier.timeline import Timeline

CLEAN_START = Opening()


@dataclass
class TimedPeriod:
    opening: Opening
    activities: list[Activity] = field(default_factory=list)
    block_h: list[float] = field(default_factory=list)
    used_h: float = 0.0
    run_h: float = 0.0
    within_family_h: float = 0.0
    between_families_h: float = 0.0
    changeover_fees: float = 0.0
    """The changeovers' own costs, beside that of their hours."""
    cleans_h: float = 0.0
    clean_count: int = 0

    @property
    def changeover_h(self) -> float:
        return self.within_family_h + self.between_families_h

    def add_changeover(self, plant: Plant, before: Task, after: Task, line: str) -> float:
        """Returns its hours. One that needs a clean gets none: the schedule verifier rejects it."""
        hours = plant.changeover_h(before, after, line)
        if before is after or hours == NEEDS_CLEAN:
            return 0.0
        if before.family == after.family:
            self.within_family_h += hours
        else:
            self.between_families_h += hours
        self.changeover_fees += plant.changeover_fee(before.family, after.family, line)
        return hours


def time_plan(problem: PlanProblem, plan: Plan) -> tuple[TimedPeriod, ...]:
    timings, opening = [], CLEAN_START
    for index, period in enumerate(plan):
        if period.timetable:
            timing = read_timetable(problem, index, period, opening)
        else:
            timing = time_period(problem.plant, period.blocks, opening)
            if problem.carry_over and _is_continued(problem, plan[index + 1 :]):
                _clean_late(timing, problem.horizon_h(index, period.overtime_shifts))
        timings.append(timing)
        opening = next_opening(problem, index, period.overtime_shifts, timing)
    return tuple(timings)


def with_fewest_shifts(problem: PlanProblem, plan: Plan) -> Plan:
    """Each period with the overtime that its work needs. Calendars fix a timetable's shifts."""
    if problem.plant.calendar_of:
        return plan
    used_h = [timing.used_h for timing in time_plan(problem, plan)]
    return tuple(
        replace(period, overtime_shifts=problem.shifts_for(index, used_h[index]))
        for index, period in enumerate(plan)
    )


def period_frame(
    problem: PlanProblem, index: int, shifts: int, opening: Opening, plant: Plant | None = None
) -> ScheduleProblem:
    """A period as a schedule with no orders, of the problem's plant or one made from it."""
    plant, period = plant or problem.plant, problem.periods[index]
    if shifts and period.start and plant.calendar_of:
        rows = overtime_rows(plant, period.start, period.span_h, shifts * problem.overtime.shift_h)
        plant = replace(plant, shifts=(*plant.shifts, *rows))
    # A plan has no min_run_h: a small run may be what shortens a changeover.
    return ScheduleProblem(
        plant,
        horizon_h=problem.horizon_h(index, shifts),
        opening=opening,
        min_run_h=0,
        start=period.start or EPOCH,
    )


def time_period(
    plant: Plant, blocks: Sequence[Block], opening: Opening = CLEAN_START
) -> TimedPeriod:
    """Each run as early as its line allows."""
    clean_h = plant.cleaning.duration_h if plant.cleaning else 0.0
    timing, now_h = TimedPeriod(opening), 0.0
    last_on = {last.line: (plant.task[last.task], 0.0) for last in opening.last_runs}
    for number, block in enumerate(blocks):
        if number:
            timing.activities.append(Activity(Kind.CLEAN, now_h, now_h + clean_h))
            now_h, last_on = now_h + clean_h, {}
        for run in block:
            task, line = plant.task[run.task], plant.line_of[run.unit]
            before, free_h = last_on.get(line, (task, now_h))
            free_h += timing.add_changeover(plant, before, task, line)
            mode = next(mode for mode in task.modes if mode.unit == run.unit)
            timing.activities.append(activity := run_of(task, mode, free_h, run.quantity))
            timing.run_h += activity.duration_h
            last_on[line] = task, activity.end_h
        timing.block_h.append(max((end_h for _, end_h in last_on.values()), default=now_h) - now_h)
        now_h += timing.block_h[-1]
    timing.clean_count = max(0, len(blocks) - 1)
    timing.used_h, timing.cleans_h = now_h, clean_h * timing.clean_count
    return timing


def read_timetable(
    problem: PlanProblem, index: int, period: PeriodPlan, opening: Opening
) -> TimedPeriod:
    """With calendars, hours are open hours."""
    frame = period_frame(problem, index, period.overtime_shifts, opening)
    plant, timeline = frame.plant, Timeline(frame, period.timetable)
    timing = TimedPeriod(opening, timeline.activities, clean_count=len(timeline.cleans))
    lasts = {last.line: last for last in opening.last_runs}
    for step in timeline.transitions:
        before = plant.task[(step.before or lasts[step.line]).task]
        timing.add_changeover(plant, before, plant.task[step.after.task], step.line)
    hours = working_hours(plant, frame.start, frame.horizon_h) if plant.calendar_of else ALWAYS_OPEN
    timing.run_h = sum(hours.between(run.start_h, run.end_h) for run in timeline.runs)
    cleanings = (plant.cleanings.get(clean.line) for clean in timeline.cleans)
    timing.cleans_h = sum(cleaning.duration_h for cleaning in cleanings if cleaning)
    end_h = max(work.end_h for work in timeline.activities)
    timing.used_h = hours.between(0.0, end_h)
    edges_h = [0.0, *(h for c in timeline.cleans_of[PLANT] for h in (c.start_h, c.end_h)), end_h]
    timing.block_h = [hours.between(*span) for span in pairwise(edges_h)][::2][: len(period.blocks)]
    return timing


def next_opening(problem: PlanProblem, index: int, shifts: int, timing: TimedPeriod) -> Opening:
    """Idle hours count on the clean clock, but a changeover waits for the next period."""
    if not problem.carry_over:
        return CLEAN_START
    plant, opening, elapsed_h = problem.plant, timing.opening, problem.elapsed_h(index, shifts)
    blocks = {cleaning.line: LineBlock(cleaning.line, 0.0) for cleaning in plant.line_cleanings}
    blocks |= {block.line: block for block in opening.line_blocks}
    blocks[PLANT] = LineBlock(PLANT, opening.last_clean_end_h, opening.families_since_clean)
    lasts = {last.line: last for last in opening.last_runs}
    for work in in_time_order(timing.activities):
        if work.kind is Kind.CLEAN:
            blocks[work.line] = LineBlock(work.line, work.end_h)
            lasts = {line: x for line, x in lasts.items() if plant.zone_of(line) != work.line}
        elif work.kind is Kind.RUN:
            line, family = plant.line_of[work.unit], plant.task[work.task].family
            lasts[line], block = LastRun(line, family, work.task), blocks[plant.zone_of(line)]
            if family in plant.groups_of and family not in block.families:
                blocks[block.line] = replace(block, families=(*block.families, family))
    aged = {
        z: replace(b, last_clean_end_h=b.last_clean_end_h - elapsed_h) for z, b in blocks.items()
    }
    whole = aged.pop(PLANT)
    return Opening(
        last_clean_end_h=whole.last_clean_end_h,
        families_since_clean=whole.families,
        last_runs=tuple(lasts.values()),
        line_blocks=tuple(aged.values()),
    )


def _is_continued(problem: PlanProblem, later: Plan) -> bool:
    """Whether the next work comes with no clean before it, against the clean clock."""
    first = next((period.blocks[0] for period in later if period.blocks), ())
    return bool(first) and problem.plant.clean_every_h < inf


def _clean_late(timing: TimedPeriod, horizon_h: float) -> None:
    """The last clean and its block end with the period, which leaves the clock at its lowest."""
    activities, delay_h = timing.activities, max(0.0, horizon_h - timing.used_h)
    cleans = [place for place, work in enumerate(activities) if work.kind is Kind.CLEAN]
    for place in range(cleans[-1], len(activities)) if cleans else ():
        work = activities[place]
        activities[place] = replace(
            work, start_h=work.start_h + delay_h, end_h=work.end_h + delay_h
        )
