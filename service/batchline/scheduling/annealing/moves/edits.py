"""Writes a new order for a part of the kept list."""

from batchline.scheduling.annealing.layout import FLOATING, NONE, Shop, Stretch
from batchline.scheduling.annealing.moves.stretches import first_of, last_of
from batchline.scheduling.annealing.state import touch
from batchline.scheduling.annealing.survey import give_way
from batchline.solver.native.kernel import inlined, kernel


@inlined
def _begin(s: Shop, stretches: int) -> None:
    s.stamp += 1
    s.stretch_count = stretches
    for number in range(stretches):
        for member in range(s.stretches[number].count):
            s.spots[s.stretches[number].members[member].spot].moved_in = s.stamp


@inlined
def _copy(s: Shop, target: int, first: int, end: int, is_moved: bool) -> int:
    for position in range(first, end):
        s.order[target] = s.kept_order[position]
        target += (s.spots[s.kept_order[position]].moved_in == s.stamp) == is_moved
    s.steps += (end - first) // 4
    return target


@kernel
def _drag_feeders(s: Shop, last: int, at: int, line: int) -> bool:
    """Mark what must stay before the moved runs. False if that would undo the move on its line.

    With no line given, only the runs tied by a recipe are marked, and not their neighbours.
    """
    for position in range(last, at - 1, -1):
        spot = s.spots[s.kept_order[position]]
        if spot.moved_in != s.stamp:
            if spot.timed_in != -s.stamp:
                continue
            if spot.line == line:
                return False
            spot.moved_in = s.stamp
            if line != NONE and spot.before != NONE:
                s.spots[spot.before].timed_in = -s.stamp
        for peg in range(spot.pegs, spot.pegs_end):
            if s.kept_pegs[peg].maker != NONE:
                s.spots[s.kept_pegs[peg].maker].timed_in = -s.stamp
    return True


@kernel
def _drag_takers(s: Shop, first: int, at: int, line: int) -> bool:
    """The same for what must stay after them."""
    for position in range(first, at):
        spot = s.spots[s.kept_order[position]]
        if spot.moved_in == s.stamp:
            continue
        is_tied = spot.timed_in == -s.stamp
        for peg in range(spot.pegs, spot.pegs_end):
            is_tied |= (
                s.kept_pegs[peg].maker != NONE
                and s.spots[s.kept_pegs[peg].maker].moved_in == s.stamp
            )
        if is_tied and spot.line == line:
            return False
        if is_tied:
            spot.moved_in = s.stamp
            if line != NONE and spot.after != NONE:
                s.spots[spot.after].timed_in = -s.stamp
    return True


@kernel
def move_stretch(s: Shop, at: int, line: int) -> bool:
    """Put the first stretch before position `at`, with the runs that it drags along."""
    _begin(s, 1)
    first, last = first_of(s, s.stretches[0]).position, last_of(s, s.stretches[0]).position
    low, high = min(at, first), max(at, last + 1)
    if not s.is_one_stage:
        s.steps += (high - low) // 3
        if not (
            _drag_feeders(s, last, at, line) if at <= first else _drag_takers(s, first, at, line)
        ):
            return False
    _copy(s, _copy(s, _copy(s, low, low, at, False), low, high, True), at, high, False)
    s.reordered_from, s.reordered_to = low, high
    return True


@inlined
def _write(s: Shop, target: int, stretch: Stretch) -> int:
    for number in range(stretch.count):
        s.order[target + number] = stretch.members[number].spot
    return target + stretch.count


@kernel
def swap_stretches(s: Shop) -> None:
    _begin(s, 2)
    is_in_order = first_of(s, s.stretches[0]).position < first_of(s, s.stretches[1]).position
    early, late = s.stretches[0 if is_in_order else 1], s.stretches[1 if is_in_order else 0]
    low, middle = first_of(s, early).position, first_of(s, late).position
    high = max(last_of(s, early).position, last_of(s, late).position) + 1
    _copy(
        s, _write(s, _copy(s, _write(s, low, late), low, middle, False), early), middle, high, False
    )
    s.reordered_from, s.reordered_to = low, high


@kernel
def exchange(s: Shop, first: int, first_end: int, second: int, second_end: int) -> None:
    """Two ranges of the list change places."""
    _begin(s, 0)
    between = _copy(s, first, second, second_end, False)
    _copy(s, _copy(s, between, first_end, second, False), first, first_end, False)
    s.reordered_from, s.reordered_to = first, second_end


@kernel
def trade_ways(s: Shop) -> float:
    """The moved runs get their new ways, or their old ones back. Returns the hours added."""
    added_h = 0.0
    for stretch in range(s.stretch_count):
        for number in range(s.stretches[stretch].count):
            member = s.stretches[stretch].members[number]
            spot = s.spots[member.spot]
            if member.way != spot.way:
                way, added_h = spot.way, added_h - spot.hours
                give_way(s, spot, member.way)
                member.way, added_h = way, added_h + spot.hours
    return added_h


@kernel
def reorder_items(s: Shop) -> None:
    """For the decoder, which reads the list of items."""
    trade_ways(s)
    for position in range(s.reordered_from, s.reordered_to):
        s.items[position] = s.kept[s.order[position]]
        if position and s.spots[s.order[position]].moved_in == s.stamp:
            s.items[position].start_h = s.spots[position - 1].turn_h
        if s.items[position].way != s.spots[s.order[position]].way:
            s.items[position].way = s.spots[s.order[position]].way
            s.items[position].flags &= ~FLOATING
    trade_ways(s)
    s.steps += s.reordered_to - s.reordered_from
    touch(s, s.reordered_from, s.reordered_to)
