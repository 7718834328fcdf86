"""The rules that keep a task from making any more. Each gives its cause only if it holds."""

from collections.abc import Callable
from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H, Activity
from batchline.plant.model import CouplingRule, Mode, Task
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.room import least_size, may_have_room, shortest_h
from batchline.scheduling.causes.windows import input_expires, units_left_full
from batchline.scheduling.causes.wording import figure
from batchline.verifier.small_runs import small_runs_of


def _remainder_too_small(evidence: Evidence, task: Task) -> str | None:
    if task.name not in small_runs_of(evidence.problem).padding_tasks:
        return None
    setting = f"min_run_h of {figure(evidence.problem.min_run_h)} h"
    return f"the remainder is too small for a run of {task.name} under {setting}"


def _runs_used_up(evidence: Evidence, task: Task) -> str | None:
    """Only where none of its runs could simply be larger."""
    limit, runs = evidence.plant.most_runs(task), evidence.runs_of[task.name]
    if limit is None or len(runs) < limit:
        return None
    caps = [_why_no_larger(evidence, task, run) for run in runs]
    if not all(caps):
        return None
    allowed = f"max_runs allows {task.name} only {limit} run(s)"
    return f"{allowed}, {' or '.join(dict.fromkeys(caps))}" if caps else allowed


def _why_no_larger(evidence: Evidence, task: Task, run: Activity) -> str:
    mode = evidence.timeline.mode(run)
    unit, largest = evidence.unit(mode), mode.rounded_down(mode.max_batch)
    if evidence.problem.fixed_as(run):
        return "already pinned or in progress"
    if run.quantity >= largest * (1 - 1e-6) - QUANTITY_TOLERANCE:
        where = f" on {run.unit}" if any(m.max_batch > mode.max_batch for m in task.modes) else ""
        return f"of at most {figure(largest)}{where}"
    larger_h = mode.duration_h(run.quantity + mode.batch_step) + TIME_TOLERANCE_H
    if larger_h >= unit.blocks.every_h:
        return f"within the {figure(unit.blocks.every_h)} h between cleans"
    if unit.what_stops_it and larger_h >= unit.longest_between_stops_h:
        return f"within the {figure(unit.longest_between_stops_h)} h between {unit.what_stops_it}"
    return ""


def _no_common_group(evidence: Evidence, task: Task) -> str | None:
    zones = (evidence.unit(mode).blocks for mode in task.modes)
    if any(blocks.clean_h < inf or blocks.admits(task.family, 0) for blocks in zones):
        return None
    where = "its line" if evidence.plant.cleanings else "the plant"
    return f"{task.name} shares no group with the other work, and {where} has no clean"


def _partner_never_runs(evidence: Evidence, task: Task) -> str | None:
    for coupling in evidence.plant.couplings:
        is_bound = coupling.rule is CouplingRule.DURING and coupling.family == task.family
        if is_bound and coupling.partner not in evidence.family_starts:
            return f"{task.family} may run only during {coupling.partner}, which does not run"
    return None


def _by_product_has_no_room(evidence: Evidence, task: Task) -> str | None:
    plant, size = evidence.plant, min(least_size(evidence, task, mode) for mode in task.modes)
    for flow in task.outputs:
        name, room = flow.material, plant.material[flow.material].room
        if room == inf or name in plant.takers or name in evidence.problem.orders_for:
            continue
        tolerance = evidence.ledger.tolerance(name)
        if room - evidence.ledger.closing_stock(name) < max(flow.fraction * size - tolerance, 1e-6):
            return f"{task.name} also makes {name}, which may stock only {figure(room)}"
    return None


def _no_run_fits(evidence: Evidence, task: Task) -> str | None:
    """Even with the line to itself."""
    every_h = max(evidence.unit(mode).blocks.every_h for mode in task.modes)
    lengths = {evidence.unit(mode): shortest_h(evidence, task, mode) for mode in task.modes}
    least_h, left_h = min(lengths.values()), evidence.problem.horizon_h - evidence.now_h
    takes = f"its shortest run of {task.name} takes {figure(least_h)} h"
    if least_h > left_h + TIME_TOLERANCE_H:
        return f"{takes}, longer than the horizon of {figure(evidence.problem.horizon_h)} h leaves"
    if least_h > every_h + TIME_TOLERANCE_H:
        return f"{takes}, longer than the {figure(every_h)} h between cleans"
    if all(
        length_h > unit.longest_between_stops_h + TIME_TOLERANCE_H
        for unit, length_h in lengths.items()
    ):
        what = max((unit.what_stops_it for unit in lengths), key=len)
        return (
            f"{takes}, and none fits between the {what} of {' or '.join(u.unit for u in lengths)}"
        )
    return None


def no_time(evidence: Evidence, task: Task) -> str | None:
    horizon_h = evidence.problem.horizon_h
    if horizon_h == inf or any(may_have_room(evidence, task, mode) for mode in task.modes):
        return None
    if any(_could_grow_in_place(evidence, task, run) for run in evidence.runs_of[task.name]):
        return None
    lines = " or ".join(dict.fromkeys(evidence.plant.line_of[mode.unit] for mode in task.modes))
    return f"{lines} has no time for it within the horizon of {figure(horizon_h)} h"


def _could_grow_in_place(evidence: Evidence, task: Task, run: Activity) -> bool:
    mode = task.mode_on(run.unit)
    if mode is None or mode.h_per_qty or evidence.problem.fixed_as(run):
        return False
    return run.quantity < mode.rounded_down(mode.max_batch) - QUANTITY_TOLERANCE


def _campaign_closed(evidence: Evidence, task: Task) -> str | None:
    if not task.campaign or not all(_is_shut_in(evidence, task, m) for m in task.modes):
        return None
    return f"family {task.family} must stay together, and pinned work leaves it no room"


def _is_shut_in(evidence: Evidence, task: Task, mode: Mode) -> bool:
    unit = evidence.unit(mode)
    if task.family not in unit.campaigns:
        return False
    first, last = unit.campaigns[task.family]
    if last + 1 == len(unit.runs) or not evidence.problem.fixed_as(unit.runs[last + 1]):
        return False
    return not may_have_room(evidence, task, mode, unit.gap(first)[0], unit.gap(last + 1)[1])


def _input_comes_too_late(evidence: Evidence, task: Task) -> str | None:
    """The lines have idle time, but only before a raw material is there to spare."""
    size = min(least_size(evidence, task, mode) for mode in task.modes)
    for flow in task.inputs:
        name = flow.material
        if name in evidence.plant.makers:
            continue
        tolerance = evidence.ledger.tolerance(name)
        need = max(flow.fraction * size - tolerance, tolerance)
        from_h = evidence.usable(name).last_below(need, inf)
        if evidence.now_h < from_h < inf and not any(
            may_have_room(evidence, task, mode, from_h) for mode in task.modes
        ):
            horizon = f"the horizon of {figure(evidence.problem.horizon_h)} h"
            return f"{name} arrives at {figure(from_h)} h, too late to make more within {horizon}"
    return None


TASK_LIMITS: tuple[Callable[[Evidence, Task], str | None], ...] = (
    _remainder_too_small,
    _runs_used_up,
    _no_common_group,
    _partner_never_runs,
    _by_product_has_no_room,
    _no_run_fits,
    no_time,
    _campaign_closed,
    _input_comes_too_late,
    input_expires,
    units_left_full,
)
