"""Moves that change which run goes where. Each returns whether it has written a new order."""

from math import inf

from batchline.scheduling.annealing.layout import NONE, RUN, SUCCESSORS, Shop, Stretch
from batchline.scheduling.annealing.moves.edits import move_stretch, swap_stretches
from batchline.scheduling.annealing.moves.places import (
    cheapest_place,
    neighbours,
    place_with_kin,
    random_place,
    shortest_path_place,
)
from batchline.scheduling.annealing.moves.screen import is_worth_timing, load_rise
from batchline.scheduling.annealing.moves.stretches import (
    campaign_of,
    first_of,
    holds,
    joining_h,
    last_of,
    late_weight_from,
    lateness_rise_h,
    length_h,
    may_take,
    pause_h,
    pick_stretch,
    reroute,
    way_of,
)
from batchline.scheduling.annealing.state import random_below
from batchline.solver.native.kernel import inlined, kernel


@kernel
def _try_place(s: Shop, out_h: float, line: int, at: int, drags_lines: bool) -> bool:
    """`out_h` is what the stretch's present line saves."""
    stretch = s.stretches[0]
    at = place_with_kin(s, stretch, line, at) if s.campaigns else at
    first, last = first_of(s, stretch), last_of(s, stretch)
    before, after = neighbours(s, line, at)
    block = s.spots[s.kept_order[at]].block if at < s.kept_count else s.blocks_count - 1
    if holds(s, stretch, before) or holds(s, stretch, after):
        if (
            block == first.block
            and stretch.members[0].way == first.way
            and drags_lines
            and s.orders_only_lines
        ):
            return False
        before, after = first.before, last.after
    in_h = length_h(s, stretch, NONE if block == first.block else block)
    in_h += joining_h(s, stretch, before, after, block)
    rise = load_rise(s, first.block, first.line, -out_h, block, line, in_h)
    if s.has_dues:
        shift_h = (0.0 if before == NONE else s.spots[before].end_h) + in_h - last.end_h
        shift_h -= out_h if line == first.line and at > last.position else 0.0
        late_h = in_h * late_weight_from(s, after) - out_h * late_weight_from(s, last.after)
        if line == first.line:
            late_h -= (first.late_weight - late_weight_from(s, last.after)) * (
                in_h if at <= first.position else 0.0
            )
        rise += s.weights.lateness * (late_h + lateness_rise_h(s, stretch, shift_h))
    return is_worth_timing(s, rise) and move_stretch(s, at, line if drags_lines else NONE)


@inlined
def _saving_h(s: Shop, stretch: Stretch) -> float:
    first, last = first_of(s, stretch), last_of(s, stretch)
    return length_h(s, stretch, NONE) + joining_h(s, stretch, first.before, last.after, first.block)


@kernel
def nudge(s: Shop, spot: int) -> bool:
    """Past the next few runs of its line."""
    stretch = s.stretches[0]
    if not pick_stretch(s, stretch, spot, False):
        return False
    is_later = random_below(s, 2)
    anchor, beyond = NONE, stretch.members[stretch.count - 1 if is_later else 0].spot
    while anchor == NONE or random_below(s, 5) < 2:
        beyond = s.spots[beyond].after if is_later else s.spots[beyond].before
        if beyond == NONE:
            break
        anchor = beyond
    if anchor == NONE:
        return False
    return _try_place(
        s, _saving_h(s, stretch), s.spots[spot].line, s.spots[anchor].position + is_later, True
    )


@kernel
def relocate(s: Shop, spot: int, drags_lines: bool) -> bool:
    stretch, line = s.stretches[0], s.spots[spot].line
    if not pick_stretch(s, stretch, spot, drags_lines and random_below(s, 2) == 0):
        return False
    at = random_place(s, s.spots[spot].position)
    if s.has_changeovers and drags_lines and random_below(s, 8) == 0:
        at = cheapest_place(s, stretch, line, at)
    return _try_place(s, _saving_h(s, stretch), line, at, drags_lines)


@kernel
def change_way(s: Shop, spot: int) -> bool:
    stretch = s.stretches[0]
    if not pick_stretch(s, stretch, spot, random_below(s, 8) == 0):
        return False
    first = first_of(s, stretch)
    product = s.materials[s.ways[first.way].product]
    count = product.ways_end - product.ways
    # Ways are listed quickest first, and those are the likelier.
    way = product.ways + random_below(s, count if count < 4 else 1 + random_below(s, count))
    if way == first.way or not may_take(s, first, way):
        return False
    out_h, line = _saving_h(s, stretch), s.way_lines[way]
    stretch.members[0].way = way
    if not reroute(s, stretch, line):
        return False
    at = first.position
    if s.favours_critical and stretch.count == 1 and random_below(s, 8):
        at = shortest_path_place(s, stretch, line)
        return at != NONE and _try_place(s, out_h, line, at, True)
    if s.is_one_stage or random_below(s, 2):
        at = random_place(s, at)
    if s.has_changeovers and random_below(s, 2):
        at = cheapest_place(s, stretch, line, at)
    return _try_place(s, out_h, line, at, True)


@kernel
def _cheapest_length(s: Shop, stretch: Stretch, after: int) -> int:
    """Where to cut the stretch so that its old place closes, and it leads into `after`, cheaply."""
    before, best, best_h = way_of(s, first_of(s, stretch).before), 1, inf
    for count in range(1, stretch.count + 1):
        last = s.spots[stretch.members[count - 1].spot]
        if last.campaign == NONE or last.campaign != campaign_of(s, last.after):
            rest = way_of(s, last.after)
            hours = (
                pause_h(s, last.way, way_of(s, after))
                + pause_h(s, before, rest)
                - pause_h(s, last.way, rest)
            )
            if hours < best_h and random_below(s, 4):
                best, best_h = count, hours
    s.steps += 2 * stretch.count
    return best


@kernel
def link(s: Shop, spot: int) -> bool:
    """Bring a run that is cheap to change to, and some that follow it, after this one."""
    anchor, stretch = s.spots[spot], s.stretches[0]
    if anchor.kind != RUN:
        return False
    way = s.successors[
        anchor.way * SUCCESSORS + random_below(s, 1 + random_below(s, SUCCESSORS + 3)) % SUCCESSORS
    ]
    comer = s.product_spots[s.ways[way].product]
    if (
        comer >= s.kept_count
        or comer in (spot, anchor.after)
        or s.spots[comer].product != s.ways[way].product
    ):
        return False
    is_on_line = s.spots[comer].line == anchor.line
    if not pick_stretch(s, stretch, comer, is_on_line):
        return False
    if is_on_line:
        while stretch.count and holds(s, stretch, spot):
            stretch.count -= 1
        if not stretch.count:
            return False
        stretch.count = _cheapest_length(s, stretch, anchor.after)
    out_h = _saving_h(s, stretch)
    return reroute(s, stretch, anchor.line) and _try_place(
        s, out_h, anchor.line, anchor.position + 1, True
    )


@inlined
def _replacing_h(s: Shop, comer: Stretch, leaver: Stretch) -> float:
    first, last = first_of(s, leaver), last_of(s, leaver)
    block = NONE if first.block == first_of(s, comer).block else first.block
    return length_h(s, comer, block) + joining_h(s, comer, first.before, last.after, first.block)


@inlined
def _may_replace(s: Shop, comer: Stretch, leaver: Stretch) -> bool:
    """Only its own family may stand inside a campaign."""
    around = campaign_of(s, first_of(s, leaver).before)
    if around == NONE or around != campaign_of(s, last_of(s, leaver).after):
        return True
    return first_of(s, comer).campaign == around == last_of(s, comer).campaign


@kernel
def swap(s: Shop, spot: int) -> bool:
    one, other, place = s.stretches[0], s.stretches[1], random_place(s, s.spots[spot].position)
    is_long = random_below(s, 4) == 0
    if place == s.kept_count or not pick_stretch(s, other, s.kept_order[place], is_long):
        return False
    if not pick_stretch(s, one, spot, is_long and random_below(s, 2) == 0):
        return False
    if holds(s, one, other.members[0].spot) or holds(s, other, one.members[0].spot):
        return False
    if s.campaigns and not (_may_replace(s, one, other) and _may_replace(s, other, one)):
        return False
    here, there = first_of(s, one), first_of(s, other)
    here_h, there_h = -_saving_h(s, one), -_saving_h(s, other)
    if not (reroute(s, one, there.line) and reroute(s, other, here.line)):
        return False
    here_h, there_h = here_h + _replacing_h(s, other, one), there_h + _replacing_h(s, one, other)
    rise = load_rise(s, here.block, here.line, here_h, there.block, there.line, there_h)
    if s.has_dues:
        shift_h = there.end_h - there.hours - here.end_h + here.hours
        late_h = lateness_rise_h(s, one, shift_h) + lateness_rise_h(s, other, -shift_h)
        late_h += here_h * late_weight_from(s, last_of(s, one).after)
        late_h += there_h * late_weight_from(s, last_of(s, other).after)
        rise += s.weights.lateness * late_h
    if not is_worth_timing(s, rise):
        return False
    swap_stretches(s)
    return True
