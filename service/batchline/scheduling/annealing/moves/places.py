"""Where in the list a move puts its runs."""

from math import inf

from batchline.scheduling.annealing.layout import EPSILON, NONE, Shop, Stretch
from batchline.scheduling.annealing.moves.stretches import (
    campaign_of,
    first_of,
    holds,
    joining_h,
    last_of,
    length_h,
    pause_h,
    way_of,
)
from batchline.scheduling.annealing.state import random_below, random_share
from batchline.solver.native.kernel import inlined, kernel

_NEARBY_RUNS = 6
_PLACES_COMPARED = 24


@inlined
def random_place(s: Shop, near: int) -> int:
    """Anywhere in the list, or as often within a few runs of each line."""
    if random_below(s, 2):
        return random_below(s, s.kept_count + 1)
    reach = 1 + random_below(s, _NEARBY_RUNS * s.lines)
    return min(s.kept_count, max(0, near + random_below(s, 2 * reach + 1) - reach))


@inlined
def neighbours(s: Shop, line: int, at: int) -> tuple[int, int]:
    """The runs of the line on either side of a place in the list."""
    for position in range(at, s.kept_count):
        if s.spots[s.kept_order[position]].line == line:
            s.steps += (position - at) // 4
            return s.spots[s.kept_order[position]].before, s.kept_order[position]
    return s.line_spots[line], NONE


@kernel
def place_with_kin(s: Shop, stretch: Stretch, line: int, at: int) -> int:
    """A place near this one that keeps the families together."""
    campaign = s.ways[stretch.members[0].way].campaign
    kin = NONE if campaign == NONE else s.campaign_spots[campaign]
    if not 0 <= kin < s.kept_count or campaign_of(s, kin) != campaign:
        kin = NONE
    elif holds(s, stretch, kin):
        kin = last_of(s, stretch).after
    before, after = neighbours(s, line, at)
    if campaign != NONE and campaign_of(s, kin) == campaign:
        while random_below(s, 3) and campaign_of(s, s.spots[kin].after) == campaign:
            kin = s.spots[kin].after
        return s.spots[kin].position + random_below(s, 2)
    while campaign_of(s, before) != NONE and campaign_of(s, before) == campaign_of(s, after):
        at, before, after = s.spots[after].position + 1, after, s.spots[after].after
    return at


@kernel
def cheapest_place(s: Shop, stretch: Stretch, line: int, at: int) -> int:
    """Of the next places on the line, going round, the one that adds the least changeover."""
    before, after = neighbours(s, line, at)
    best, best_h, first = at, inf, before
    for _ in range(_PLACES_COMPARED if before != NONE or after != NONE else 0):
        beside = s.spots[after if before == NONE else before]
        hours = joining_h(s, stretch, before, after, beside.block)
        if hours < best_h and not (holds(s, stretch, before) or holds(s, stretch, after)):
            best, best_h = beside.position + (before != NONE), hours
        before, after = neighbours(s, line, 0) if after == NONE else (after, s.spots[after].after)
        s.steps += 2
        if before == first:
            break
    return best


@kernel
def shortest_path_place(s: Shop, stretch: Stretch, line: int) -> int:
    """Where on another line the longest path through a run is least. NONE if that is too long."""
    run, way, hours = first_of(s, stretch), stretch.members[0].way, length_h(s, stretch, NONE)
    ready_h = run.release_h
    for peg in range(run.pegs, run.pegs_end):
        if s.kept_pegs[peg].maker != NONE:
            ready_h = max(ready_h, s.spots[s.kept_pegs[peg].maker].end_h + s.kept_pegs[peg].lag_h)
    before, after = neighbours(s, line, run.position)
    while before != NONE and s.spots[before].end_h > ready_h:
        before, after = s.spots[before].before, before
    saving = s.weights.work * (run.hours - hours)
    best, best_h = (
        NONE,
        s.kept_totals.makespan_h + (s.allowance + saving) / s.weights.cost + EPSILON,
    )
    for _ in range(_PLACES_COMPARED):
        head_h, tail_h, at = ready_h, run.onward_h, run.position
        if before != NONE:
            head_h = max(head_h, s.spots[before].end_h + pause_h(s, way_of(s, before), way))
            at = max(at, s.spots[before].position + 1)
        if after != NONE:
            follower = s.spots[after]
            tail_h = max(tail_h, pause_h(s, way, follower.way) + follower.hours + follower.tail_h)
            at = min(at, follower.position)
        path_h = head_h + hours + tail_h - s.weights.temperature * random_share(s)
        if path_h < best_h:
            best, best_h = at, path_h
        s.steps += 2
        if after == NONE or tail_h <= run.onward_h:
            break
        before, after = after, s.spots[after].after
    return best
