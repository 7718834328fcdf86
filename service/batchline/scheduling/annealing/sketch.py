"""Times a new order of the kept runs, with their sizes and their feeders left as they were decoded.

That is some thirty times quicker than decoding. It is only an estimate: it knows changeovers,
cleans, downtime, shifts and recipes, plants with other rules are not sketched, and whatever a burst
of sketched moves leads to is decoded before it counts.
"""

from math import inf

from batchline.scheduling.annealing.decoder.scoring import overhang_of
from batchline.scheduling.annealing.decoder.times import open_stretch
from batchline.scheduling.annealing.layout import (
    ANY_GROUP,
    EPSILON,
    NONE,
    PAUSE,
    PIN,
    ROUNDING,
    Shop,
    Spot,
)
from batchline.scheduling.annealing.shifts import end_after, first_open_h, worked_h
from batchline.scheduling.annealing.survey import lateness_at, link_lines, look_back
from batchline.scheduling.annealing.ways import common_groups, fits_groups
from batchline.solver.native.kernel import inlined, kernel


@inlined
def spot_at(s: Shop, position: int) -> int:
    """In the order being tried."""
    return (
        s.order[position]
        if s.reordered_from <= position < s.reordered_to
        else s.kept_order[position]
    )


@inlined
def _follow(s: Shop, line: int, spot: Spot) -> None:
    tip = s.tips[line]
    tip.end_h, tip.task, tip.pauses, tip.campaign = (
        spot.trial_end_h,
        spot.task,
        spot.pauses,
        spot.campaign,
    )


@kernel
def _open_at(s: Shop, first: int) -> None:
    """The last run of each line before this position."""
    for line in range(s.lines):
        s.tips[line] = s.opening_tips[line]
    unseen, position = s.lines, first
    while position and unseen:
        position -= 1
        spot = s.spots[s.kept_order[position]]
        if spot.line != NONE and s.tips[spot.line].seen_in != s.stamp:
            s.tips[spot.line].seen_in = s.stamp
            _follow(s, spot.line, spot)
            unseen -= 1
    s.steps += s.lines + (first - position) // 3


@inlined
def _splits_a_family(s: Shop, spot: Spot, first: int) -> bool:
    """The run opens a campaign. Has there been one of its family?"""
    head = s.campaign_spots[spot.campaign]
    was_before = (
        0 <= head < s.kept_count
        and s.spots[head].position < first
        and s.spots[head].campaign == spot.campaign
    )
    is_again = s.campaign_marks[spot.campaign] == s.stamp
    s.campaign_marks[spot.campaign] = s.stamp
    return was_before or is_again


@inlined
def _start_h(s: Shop, spot: Spot, start_h: float, position: int) -> float:
    """Infinite if it cannot run here."""
    for peg in range(spot.pegs, spot.pegs if s.is_one_stage else spot.pegs_end):
        if s.kept_pegs[peg].maker != NONE:
            maker = s.spots[s.kept_pegs[peg].maker]
            if (
                position < s.reordered_to
                and maker.position >= s.reordered_from
                and maker.timed_in != s.stamp
            ):
                return inf
            start_h = max(start_h, maker.trial_end_h + s.kept_pegs[peg].lag_h)
    if spot.kind == PIN:
        return spot.release_h if start_h <= spot.release_h + 2 * ROUNDING else inf
    if s.has_downtime or s.has_floor_rules:
        start_h = open_stretch(s, s.ways[spot.way].stop_list, start_h, spot.hours)[0]
    return start_h if start_h + spot.hours <= s.horizon_h + EPSILON else inf


@kernel
def _rise_at_end(s: Shop, makespan_h: float) -> float:
    weights, overhang_h = s.weights, 0.0
    for line in range(s.lines):
        overhang_h += overhang_of(s, s.tips[line].end_h) - overhang_of(s, s.line_ends_h[line])
        makespan_h = max(makespan_h, s.tips[line].end_h)
    s.trial.makespan_h = makespan_h
    later_h = worked_h(s, makespan_h) - worked_h(s, s.kept_totals.makespan_h)
    return weights.overhang * overhang_h + weights.cost * later_h


@inlined
def _clean_after(s: Shop, busy_h: float) -> tuple[float, float]:
    """When the next clean starts and ends."""
    clean = s.ways[s.clean_way]
    start_h = first_open_h(
        s, clean.calendar, open_stretch(s, clean.stop_list, busy_h, s.clean_h)[0]
    )
    return start_h, end_after(s, clean.calendar, start_h, s.clean_h)


@kernel
def _within_shifts(s: Shop, spot: Spot, start_h: float) -> float:
    """When the run ends."""
    way = s.ways[spot.way]
    if spot.kind != PIN:
        start_h = first_open_h(s, way.calendar, start_h)
    end_h = end_after(s, way.calendar if way.breaks == PAUSE else NONE, start_h, spot.hours)
    return end_h if end_h <= s.horizon_h + EPSILON else inf


@kernel
def sketch(s: Shop) -> float:
    """The rise in energy: infinite if the order breaks a rule, or cannot be accepted."""
    weights, trial, first = s.weights, s.trial, s.reordered_from
    opens_h, deadline_h, cleaned_from_h = s.marks[0].opens_h, s.opening_deadline_h, -inf
    groups, is_empty = s.marks[0].groups, False
    if s.clean_way != NONE:
        first = s.blocks[s.spots[s.kept_order[first]].block].first
        if first:
            clean = s.spots[s.kept_order[first - 1]]
            opens_h, cleaned_from_h = clean.end_h, clean.end_h - s.clean_h
            deadline_h, groups, is_empty = opens_h + s.clean_every_h, ANY_GROUP, True
    _open_at(s, first)
    busy_h = max(opens_h, s.marks[0].makespan_h)
    work_h = late_h = 0.0
    late_room_h = (s.allowance + s.slack) / weights.lateness + s.kept_totals.lateness_h
    room = s.allowance + s.slack + weights.lateness * s.kept_totals.lateness_h
    end_by_h = end_after(
        s, s.end_calendar, s.kept_totals.makespan_h, room / (weights.cost + weights.overhang)
    )
    trial.first, new_late_h, rise = first, 0.0, inf
    position = first
    while position < s.kept_count:
        spot = s.spots[spot_at(s, position)]
        position += 1
        if spot.line == NONE:
            if not is_empty:
                cleaned_from_h, opens_h = _clean_after(s, busy_h)
                busy_h = opens_h
                deadline_h, groups, is_empty = opens_h + s.clean_every_h, ANY_GROUP, True
            spot.trial_end_h = opens_h
            continue
        tip, pause_h = s.tips[spot.line], 0.0
        if tip.task != spot.task and tip.pauses != NONE and tip.end_h > cleaned_from_h + ROUNDING:
            pause_h = s.pauses[tip.pauses + spot.family]
        ready_h = tip.end_h + pause_h
        if s.has_floor_rules and 0 < pause_h < inf:
            ready_h = end_after(s, s.ways[spot.way].calendar, tip.end_h, pause_h)
        start_h = _start_h(s, spot, max(ready_h, opens_h, spot.release_h), position - 1)
        end_h = _within_shifts(s, spot, start_h) if s.has_floor_rules else start_h + spot.hours
        if end_h == inf or (
            spot.campaign not in (NONE, tip.campaign) and _splits_a_family(s, spot, first)
        ):
            break
        if s.clean_way != NONE:
            own = s.ways[spot.way].groups
            deadline_h = max(deadline_h, end_h) if is_empty else deadline_h
            if end_h > deadline_h + EPSILON or not fits_groups(groups, own):
                break
            spot.trial_clean_h = s.clean_h if is_empty else 0.0
            work_h += spot.trial_clean_h - spot.clean_h
            groups, is_empty, busy_h = common_groups(groups, own), False, max(busy_h, end_h)
        spot.trial_end_h, spot.trial_pause_h, spot.timed_in = end_h, pause_h, s.stamp
        _follow(s, spot.line, spot)
        work_h += pause_h - spot.pause_h
        if s.has_dues:
            own_h = lateness_at(s, spot, end_h)
            late_h, new_late_h = late_h + own_h - spot.late_h, new_late_h + own_h
            is_settled = s.lines == 1 and position > s.reordered_to and end_h >= spot.end_h
            if new_late_h > late_room_h or (
                is_settled and late_h > late_room_h - s.kept_totals.lateness_h
            ):
                break
        if not s.is_one_stage and position > s.reordered_to and end_h + spot.tail_h > end_by_h:
            break
    else:
        trial.work_h, trial.lateness_h = work_h + s.added_h, late_h
        rise = (
            weights.work * trial.work_h
            + weights.running * s.added_h
            + weights.lateness * late_h
            + _rise_at_end(s, s.marks[0].makespan_h)
        )
    trial.end = position
    s.steps += position - first
    return rise


@kernel
def drop_sketch(s: Shop) -> None:
    for position in range(s.trial.first, s.trial.end):
        spot = s.spots[spot_at(s, position)]
        spot.trial_end_h = spot.end_h


@kernel
def keep_sketch(s: Shop) -> None:
    for position in range(s.trial.first, s.trial.end):
        s.kept_order[position] = spot_at(s, position)
        spot = s.spots[s.kept_order[position]]
        spot.end_h, spot.pause_h = spot.trial_end_h, spot.trial_pause_h
        spot.clean_h = spot.trial_clean_h
        if s.has_dues:
            spot.late_h = lateness_at(s, spot, spot.end_h)
    for line in range(s.lines):
        s.line_ends_h[line] = s.tips[line].end_h
    s.kept_totals.makespan_h = s.trial.makespan_h
    s.kept_totals.lateness_h += s.trial.lateness_h
    s.steps += (s.trial.end - s.trial.first) // 3
    link_lines(s)
    look_back(s)
