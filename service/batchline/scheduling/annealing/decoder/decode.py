"""Decodes the list from its first edit, and gives up once it cannot be accepted."""

from math import inf

from batchline.scheduling.annealing.decoder.runs import place_pin, place_run
from batchline.scheduling.annealing.decoder.scoring import finish
from batchline.scheduling.annealing.decoder.stops import place_stop
from batchline.scheduling.annealing.layout import (
    EPSILON,
    HEADROOM,
    MOST_CHANGES,
    MOST_LOTS,
    PIN,
    RUN,
    Shop,
)
from batchline.scheduling.annealing.shifts import worked_h
from batchline.scheduling.annealing.state import GIVE_UP, GO_ON, refresh, rewind
from batchline.solver.native.kernel import inlined, kernel

_STEPS_A_PLACING = 14


@inlined
def _is_hopeless(s: Shop, position: int) -> bool:
    """Past the edits, the kept list shows what is still to come."""
    weights, kept, old = s.weights, s.kept_totals, position - s.count + s.kept_count
    if s.now.faults > s.kept_score.faults + EPSILON:
        return True
    if not s.is_strict:
        return False
    rise = weights.lateness * (s.now.lateness_h - kept.lateness_h)
    if position >= s.edited_to and s.items[position].size > 0 and s.makes_to_order:
        spot, end_h = s.spots[old], s.items[position].end_h
        if s.lines == 1 and end_h >= s.kept[old].end_h:
            rise = weights.lateness * (s.now.lateness_h - spot.lateness_so_far_h)
        by_h = kept.makespan_h - (0.0 if s.is_one_stage else spot.tail_h)
        if spot.product != s.ways[s.items[position].way].product and s.has_floor_rules:
            by_h = kept.makespan_h
        elif s.has_floor_rules and not (kept.lateness_h or s.is_one_stage):
            rise = max(rise, weights.lateness * s.round.usual_weight * (end_h - spot.on_time_by_h))
        if end_h > by_h:
            rise += weights.cost * (1 + weights.overhang) * (worked_h(s, end_h) - worked_h(s, by_h))
    return rise > s.allowance + s.slack


@kernel
def decode(s: Shop) -> bool:
    """False if it gave up. With an infinite `s.allowance`, only a list with no end does that."""
    s.stamp += 1
    position = s.spots[min(s.edited_from, s.cursor)].restart
    rewind(s, position)
    s.decoded_from = position
    is_trial, sent_back_to = s.allowance < inf, s.count
    last_step = s.steps + _STEPS_A_PLACING * (s.count + 20) * (
        s.trial_placings if is_trial else s.fresh_placings
    )
    while True:
        s.now.empty_at = s.now.empty_at if s.now.holding else position
        s.marks[position] = s.now
        s.steps += _STEPS_A_PLACING
        if position == s.count:
            resume = finish(s)
            if resume == GO_ON:
                break
        else:
            item = s.items[position]
            refresh(s, item)
            kind = s.ways[item.way].kind
            if kind == RUN:
                resume = place_run(s, position)
            else:
                resume = place_pin(s, position) if kind == PIN else place_stop(s, position)
            if resume == GO_ON:
                item.is_waiting = False
                if is_trial and position >= s.edited_from and _is_hopeless(s, position):
                    resume = GIVE_UP
                    break
                position += 1
                if (
                    s.now.changes < MOST_CHANGES - HEADROOM
                    and max(s.now.lots, s.now.pegs) < MOST_LOTS - HEADROOM
                ):
                    continue
                position, resume = position - 1, GIVE_UP
        if resume == GIVE_UP or s.steps > last_step:
            resume = GIVE_UP
            break
        sent_back_to = min(sent_back_to, resume)
        position = resume
        rewind(s, position)
    s.decoded_from = min(s.decoded_from, sent_back_to)
    s.cursor = min(position, s.edited_from, sent_back_to)
    return resume == GO_ON
