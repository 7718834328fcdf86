"""Moves of a whole batch with all that it is tied to, and of runs between batches."""

from math import inf

from batchline.scheduling.annealing.acceptance import sort_places
from batchline.scheduling.annealing.batching import form_batches, unsettle_inputs
from batchline.scheduling.annealing.layout import BY_PLACE, FLOATING, NONE, ROUNDING, RUN, Shop
from batchline.scheduling.annealing.moves.places import random_place
from batchline.scheduling.annealing.state import insert, move_item, random_below, touch
from batchline.scheduling.annealing.ways import share_of
from batchline.solver.native.kernel import kernel

_MOST_SKIPPED = 16


@kernel
def _gather(s: Shop, seed: int, count: int, shift_h: float) -> int:
    """Adds the runs tied to the seed to `s.places`, with their new starts in `s.times`."""
    first, is_close = seed, random_below(s, 3) == 0
    s.stamp += 1
    s.spots[seed].timed_in = s.stamp
    position = seed
    while position >= first:
        spot = s.spots[position]
        for peg in range(spot.pegs, spot.pegs_end if spot.timed_in == s.stamp else spot.pegs):
            maker = s.kept_pegs[peg].maker
            if maker != NONE and s.spots[maker].kind == RUN:
                s.spots[maker].timed_in, first = s.stamp, min(first, maker)
        position -= 1
    for position in range(first, s.kept_count):
        spot, fed_h = s.spots[position], -inf
        for peg in range(spot.pegs, spot.pegs_end):
            maker = s.kept_pegs[peg].maker
            if maker != NONE and s.spots[maker].timed_in == s.stamp:
                fed_h = max(fed_h, s.spots[maker].trial_end_h)
        if spot.kind == RUN and (spot.timed_in == s.stamp or fed_h > -inf):
            start_h = fed_h if is_close and fed_h > -inf else spot.turn_h + shift_h
            is_timely = s.materials[spot.product].is_timely
            spot.timed_in, spot.trial_end_h = s.stamp, start_h + (0.0 if is_timely else spot.hours)
            if spot.moved_in != NONE:
                s.times[count], s.places[count], spot.moved_in = start_h, position, NONE
                count += 1
    s.steps += (s.kept_count - first) // 2
    return count


@kernel
def _merge_by_time(s: Shop, count: int) -> None:
    target, moved, is_rerouted = 0, 0, random_below(s, 2)
    sort_places(s, count)
    for position in range(s.kept_count + 1):
        is_end = position == s.kept_count
        if not is_end and s.spots[position].moved_in == NONE:
            continue
        by_h = (
            inf if is_end else position if s.round.keeps_batches_whole else s.spots[position].turn_h
        )
        while moved < count and s.times[moved] <= by_h:
            s.items[target] = s.kept[s.places[moved]]
            s.items[target].flags |= FLOATING * is_rerouted
            touch(s, target, target + 1)
            target, moved = target + 1, moved + 1
        if not is_end and target != position:
            s.items[target] = s.kept[position]
            touch(s, target, target + 1)
        target += 1
    for number in range(count):
        spot = s.spots[s.places[number]]
        spot.moved_in, spot.trial_end_h = 0, spot.end_h
    s.steps += s.kept_count // 2


@kernel
def _may_use(s: Shop, position: int, line: int) -> bool:
    product = s.materials[s.spots[position].product]
    s.steps += 1
    way = product.ways
    while way < product.ways_end and s.way_lines[way] != line:
        way += 1
    return way < product.ways_end


@kernel
def move_batch(s: Shop, position: int) -> bool:
    """To the time of another run, which half the time goes the other way with its own batch."""
    other, is_swap = random_place(s, position), random_below(s, 2)
    while other < s.kept_count and not _may_use(s, position, s.spots[other].line):
        other += 1
    if other in (position, s.kept_count) or not (s.kept[position].size and s.kept[other].size):
        return False
    shift_h = s.spots[other].turn_h - s.spots[position].turn_h
    own = _gather(s, position, 0, shift_h)
    count = own
    if is_swap and s.spots[other].moved_in != NONE and s.spots[other].kind == RUN:
        count = _gather(s, other, own, -shift_h)
    for number in range(count if s.round.keeps_batches_whole else 0):
        s.times[number] = s.spots[other if number < own else position].batch_first
    _merge_by_time(s, count)
    return True


@kernel
def _fellow_taker(s: Shop, position: int, index: int) -> int:
    """Another run that takes the material, most often a near one."""
    found, step, skipped = (
        NONE,
        2 * random_below(s, 2) - 1,
        random_below(s, 1 + random_below(s, _MOST_SKIPPED)),
    )
    other = position + step
    while 0 <= other < s.count and skipped >= 0:
        way = s.ways[s.items[other].way]
        if (
            way.kind == RUN
            and s.items[other].want > 0
            and share_of(s, way.inputs, way.outputs, index) > 0
        ):
            found, skipped = other, skipped - 1
        other += step
    s.steps += abs(other - position) // 2
    return found


@kernel
def _close_batch(s: Shop, position: int, index: int) -> bool:
    """The last batch before this position goes, and its takers join the one before."""
    while position >= 0 and s.ways[s.items[position].way].product != index:
        position -= 1
    if position < 0 or s.ways[s.items[position].way].kind != RUN:
        return False
    s.items[position].want = 0.0
    touch(s, position, position + 1)
    unsettle_inputs(s, s.items[position].way)
    return True


@kernel
def _join(s: Shop, position: int, other: int, is_swap: bool) -> None:
    start_h, other_h = s.items[position].start_h, s.items[other].start_h
    s.items[position].start_h, flags = other_h, FLOATING * random_below(s, 2)
    s.items[position].flags |= flags
    if is_swap:
        s.items[other].start_h = start_h
        s.items[other].flags |= flags
        s.spare_items[0] = s.items[other]
        s.items[other] = s.items[position]
        s.items[position] = s.spare_items[0]
        touch(s, min(position, other), max(position, other) + 1)
    else:
        move_item(s, position, other - (other > position) + random_below(s, 2))


@kernel
def regroup(s: Shop, position: int) -> bool:
    """A run joins another batch, or changes places with one of its takers, or opens or ends one."""
    way, choice = s.ways[s.items[position].way], random_below(s, 12)
    if way.inputs == way.outputs:
        return False
    index = s.links[way.inputs + random_below(s, way.outputs - way.inputs)].index
    material = s.materials[index]
    if not material.is_timely or material.zero_wait or material.maker == NONE:
        return False
    if choice == 0:
        is_done = insert(s, position, material.maker, 2 * ROUNDING, FLOATING)
    elif choice == 1:
        is_done = _close_batch(s, position, index)
    else:
        other = _fellow_taker(s, position, index)
        is_done = other != NONE
        if is_done:
            _join(s, position, other, choice < 6)
    s.is_stale[index] = is_done
    form_batches(s, BY_PLACE)
    return is_done
