"""Scores a decoded list as the verifier would, and gives it an energy for annealing."""

from math import inf

from batchline.scheduling.annealing.decoder.lines import end_within_partners
from batchline.scheduling.annealing.decoder.service import serve_by_lot, serve_in_turn
from batchline.scheduling.annealing.layout import (
    EPSILON,
    LAST_LOT,
    LAST_TAKE,
    LINE_FREE_H,
    NONE,
    PIN,
    ROUNDING,
    RUN,
    Score,
    Shop,
)
from batchline.scheduling.annealing.shifts import worked_h
from batchline.scheduling.annealing.state import GO_ON, get, row, send_back
from batchline.solver.native.kernel import inlined, kernel

_TIE = 1e-6


@inlined
def _add_event(s: Shop, count: int, time_h: float, amount: float) -> int:
    """Keeps `s.times` in falling order, which is near the order of a chain of lots."""
    place = count
    while place > 0 and s.times[place - 1] < time_h:
        s.times[place], s.amounts[place] = s.times[place - 1], s.amounts[place - 1]
        place -= 1
    s.times[place], s.amounts[place] = time_h, amount
    return count + 1


@inlined
def _list_events(s: Shop, index: int) -> int:
    lot, take, count = row(s, LAST_LOT, index), row(s, LAST_TAKE, index), 0
    while lot != NONE or take != NONE:
        if take == NONE or (lot != NONE and s.lots[lot].time_h > s.lots[take].time_h):
            count = _add_event(s, count, s.lots[lot].time_h, s.lots[lot].quantity)
            lot = s.lots[lot].earlier
        else:
            count = _add_event(s, count, s.lots[take].time_h, -s.lots[take].quantity)
            take = s.lots[take].earlier
    return count


@inlined
def _serve_orders(s: Shop, index: int, events: int) -> int:
    """Their departures join the events."""
    is_by_lot = s.materials[index].is_served_by_lot
    for _ in range(
        serve_by_lot(s, index, events) if is_by_lot else serve_in_turn(s, index, events)
    ):
        events = _add_event(s, events, s.times[events], s.amounts[events])
    return events


@kernel
def _check_level(s: Shop, index: int, events: int) -> int:
    """What can never leave is not made. Any other overflow is a fault."""
    room, level, over = s.materials[index].room, 0.0, 0.0
    for event in range(events - 1, -1, -1):
        level += s.amounts[event]
        if event == 0 or s.times[event - 1] > s.times[event] + 2 * ROUNDING:
            over += max(0.0, level - room - ROUNDING)
    lot = row(s, LAST_LOT, index)
    if lot != NONE and level > room + ROUNDING and s.lots[lot].maker != NONE:
        maker = s.lots[lot].maker
        most = s.items[maker].size * (1 - (level - room) / s.lots[lot].quantity)
        return send_back(s, s.count, maker, 0.0, most)
    if over > 0:
        s.score.faults += 2 - 1 / (1 + over / max(room, s.materials[index].largest_lot, EPSILON))
    return GO_ON


@kernel
def _movement_h(s: Shop) -> float:
    """On each unit, a task's runs are matched to its hinted ones in the order of the list."""
    for task in range(s.tasks):
        s.material_marks[task] = s.task_hints[task + 1] - s.task_hints[task]
    moved_h = 0.0
    for number in range(s.task_hints[s.tasks]):
        s.hints[number].unmatched = number
        moved_h += s.hints[number].hours
    for position in range(s.count):
        item = s.items[position]
        way = s.ways[item.way]
        if way.kind not in (RUN, PIN) or item.size <= 0:
            continue
        s.material_marks[way.task] -= 1
        moved_h += s.added_run_h if s.material_marks[way.task] < 0 else 0.0
        first, end = s.task_hints[way.task], s.task_hints[way.task + 1]
        while first < end and s.hints[first].unit != way.unit:
            first = s.hints[first].group_end
        if first < end and s.hints[first].unmatched < s.hints[first].group_end:
            hint = s.hints[s.hints[first].unmatched]
            s.hints[first].unmatched += 1
            moved_h += abs(item.start_h - hint.start_h) - hint.hours
    return max(0.0, moved_h)


@inlined
def overhang_of(s: Shop, end_h: float) -> float:
    is_over = end_h > s.weights.target_h
    return worked_h(s, end_h) - worked_h(s, s.weights.target_h) if is_over else 0.0


@kernel
def _energy(s: Shop) -> float:
    score, weights, overhang_h = s.score, s.weights, 0.0
    for line in range(s.lines):
        overhang_h += overhang_of(s, get(s, LINE_FREE_H, line))
    cost = score.makespan_h if s.by_changeovers else score.cost
    if s.makes_to_order:
        cost += worked_h(s, s.now.makespan_h) - s.now.makespan_h
    return (
        weights.fault * score.faults
        + weights.shortfall * score.shortfall
        + weights.lateness * score.lateness_h
        + weights.extra_run * s.now.extra_runs
        + weights.cost * cost
        + weights.running * s.now.running_h
        + weights.work * s.now.work_h
        + weights.overhang * overhang_h
        + weights.movement * score.movement_h
    )


@kernel
def finish(s: Shop) -> int:
    """The rules that only the whole list can show, and then its score."""
    resume = end_within_partners(s)
    if resume != GO_ON:
        return resume
    score = s.score
    score.faults = s.now.faults + s.now.displaced
    score.faults += max(0, s.min_cleans - s.now.cleans_before_run)
    score.shortfall, score.lateness_h, s.unmet_count = 0.0, 0.0, 0
    for place in range(2 * s.ranks):
        score.by_priority[place] = 0.0
    for number in range(s.watched_count):
        index, before = s.watched[number], score.shortfall + score.lateness_h
        events = _serve_orders(s, index, _list_events(s, index))
        resume = _check_level(s, index, events) if s.materials[index].room < inf else GO_ON
        if resume != GO_ON:
            return resume
        s.unmet[s.unmet_count] = index
        s.unmet_count += score.shortfall + score.lateness_h > before
    s.steps += s.watched_count // 3
    score.extra_runs = s.now.extra_runs if s.ranks_extra_runs else 0.0
    score.movement_h = _movement_h(s) if s.has_hint else 0.0
    score.cost = s.now.makespan_h if s.makes_to_order else -s.now.value
    if s.by_changeovers:
        score.cost, score.makespan_h = s.now.work_h - s.now.running_h, s.now.makespan_h
    score.cost += s.stability_weight * score.movement_h
    score.activities = s.now.extra_runs + s.now.cleans + s.now.own_cleans
    score.energy = _energy(s)
    return GO_ON


@kernel
def is_better(s: Shop, new: Score, old: Score) -> bool:
    for place in range(2 * s.ranks if abs(new.faults - old.faults) <= _TIE else 0):
        if abs(new.by_priority[place] - old.by_priority[place]) > _TIE:
            return new.by_priority[place] < old.by_priority[place]
    for mine, theirs in (
        (new.faults, old.faults),
        (new.shortfall, old.shortfall),
        (new.lateness_h, old.lateness_h),
        (new.extra_runs, old.extra_runs),
        (new.cost, old.cost),
        (new.makespan_h, old.makespan_h),
        (new.movement_h, old.movement_h),
    ):
        if abs(mine - theirs) > _TIE:
            return mine < theirs
    return new.activities < old.activities
