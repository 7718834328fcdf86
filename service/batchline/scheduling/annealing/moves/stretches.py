"""Picks runs that follow each other on a line, and prices taking them out or putting them in."""

from batchline.scheduling.annealing.layout import (
    EPSILON,
    MOST_MEMBERS,
    NONE,
    RUN,
    Shop,
    Spot,
    Stretch,
)
from batchline.scheduling.annealing.state import random_below
from batchline.scheduling.annealing.survey import lateness_at
from batchline.scheduling.annealing.ways import changeover_h, fits_groups
from batchline.solver.native.kernel import inlined, kernel

_LONGEST_PICK = 24


@inlined
def campaign_of(s: Shop, spot: int) -> int:
    return NONE if spot == NONE else s.spots[spot].campaign


@inlined
def first_of(s: Shop, stretch: Stretch) -> Spot:
    return s.spots[stretch.members[0].spot]


@inlined
def last_of(s: Shop, stretch: Stretch) -> Spot:
    return s.spots[stretch.members[stretch.count - 1].spot]


@inlined
def holds(s: Shop, stretch: Stretch, spot: int) -> bool:
    if spot == NONE or s.spots[spot].line != first_of(s, stretch).line:
        return False
    return first_of(s, stretch).position <= s.spots[spot].position <= last_of(s, stretch).position


@inlined
def pick_stretch(s: Shop, stretch: Stretch, spot: int, is_long: bool) -> bool:
    """From this run on: a few runs, or mostly whole campaigns where families stay together."""
    pieces = 2 + random_below(s, 1 + random_below(s, _LONGEST_PICK)) if is_long else 1
    campaign = campaign_of(s, spot)
    is_whole = campaign != NONE and (is_long or random_below(s, 3) > 0)
    while is_whole and campaign_of(s, s.spots[spot].before) == campaign:
        spot = s.spots[spot].before
    count = 0
    while spot != NONE and pieces and count < MOST_MEMBERS and s.spots[spot].kind == RUN:
        member = stretch.members[count]
        member.spot, member.way = spot, s.spots[spot].way
        count += 1
        campaign, spot = s.spots[spot].campaign, s.spots[spot].after
        pieces -= not is_whole or campaign == NONE or campaign != campaign_of(s, spot)
    stretch.count = count
    s.steps += 2 * count
    return count > 0


@inlined
def may_take(s: Shop, spot: Spot, index: int) -> bool:
    """A sketch keeps what each run takes and makes."""
    way = s.ways[index]
    fits = way.smallest - EPSILON <= spot.made / way.yields <= way.largest + EPSILON
    return not s.is_sketching or (fits and way.recipe == s.ways[spot.way].recipe)


@kernel
def reroute(s: Shop, stretch: Stretch, line: int) -> bool:
    """Give each run a way on this line. False if one has none."""
    for number in range(stretch.count):
        member = stretch.members[number]
        if s.way_lines[member.way] == line:
            continue
        product = s.materials[s.ways[member.way].product]
        found = NONE
        for index in range(product.ways, product.ways_end):
            if s.way_lines[index] == line and (found == NONE or random_below(s, 2)):
                found = index
        if found == NONE or not may_take(s, s.spots[member.spot], found):
            return False
        member.way = found
    return True


@inlined
def pause_h(s: Shop, before: int, after: int) -> float:
    if before == NONE or after == NONE:
        return 0.0
    return min(changeover_h(s, s.ways[before], s.ways[after]), s.barred_h)


@inlined
def way_of(s: Shop, spot: int) -> int:
    return NONE if spot == NONE else s.spots[spot].way


@inlined
def _way_in_block(s: Shop, spot: int, block: int) -> int:
    return NONE if spot == NONE or s.spots[spot].block != block else s.spots[spot].way


@inlined
def joining_h(s: Shop, stretch: Stretch, before: int, after: int, block: int) -> float:
    """The changeovers that the stretch adds between two runs."""
    if not s.has_changeovers:
        return 0.0
    before, after = _way_in_block(s, before, block), _way_in_block(s, after, block)
    out_h = pause_h(s, stretch.members[stretch.count - 1].way, after)
    return pause_h(s, before, stretch.members[0].way) + out_h - pause_h(s, before, after)


@inlined
def length_h(s: Shop, stretch: Stretch, block: int) -> float:
    """With the price of a clean if it shares no group with the block."""
    hours, last, is_stranger = 0.0, NONE, False
    for number in range(stretch.count):
        member = stretch.members[number]
        spot, way = s.spots[member.spot], s.ways[member.way]
        if member.way == spot.way:
            hours += spot.hours + (spot.pause_h if number else 0.0)
        elif spot.made > 0:
            hours += way.fixed_h + pause_h(s, last, member.way)
            hours += way.h_per_qty * spot.made / way.yields if way.h_per_qty > 0 else 0.0
        last = member.way
        is_stranger |= block != NONE and not fits_groups(s.blocks[block].groups, way.groups)
    return hours + (s.barred_h if is_stranger else 0.0)


@inlined
def lateness_rise_h(s: Shop, stretch: Stretch, shift_h: float) -> float:
    rise_h = 0.0
    for number in range(stretch.count):
        spot = s.spots[stretch.members[number].spot]
        rise_h += lateness_at(s, spot, spot.end_h + shift_h) - spot.late_h
    return rise_h


@inlined
def late_weight_from(s: Shop, spot: int) -> float:
    return 0.0 if spot == NONE else s.spots[spot].late_weight
