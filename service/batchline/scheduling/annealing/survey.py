"""Accepts a decoded list, and works out what the moves need to know of it."""

from math import inf

from batchline.scheduling.annealing.latest import find_latest_times
from batchline.scheduling.annealing.layout import (
    ANY_GROUP,
    CLEAN,
    EPSILON,
    LINE_FREE_H,
    MOST_CELLS,
    NOISE,
    NONE,
    OPEN,
    ROUNDING,
    RUN,
    Item,
    Shop,
    Spot,
)
from batchline.scheduling.annealing.state import get
from batchline.scheduling.annealing.ways import common_groups
from batchline.solver.native.kernel import inlined, kernel


@inlined
def give_way(s: Shop, spot: Spot, index: int) -> None:
    way = s.ways[index]
    spot.way, spot.line, spot.campaign = index, way.line, way.campaign
    spot.task, spot.family, spot.pauses = way.task, way.family, way.pauses
    spot.hours = way.fixed_h + way.h_per_qty * spot.made / way.yields if spot.made > 0 else 0.0


@inlined
def lateness_at(s: Shop, spot: Spot, end_h: float) -> float:
    """Of the orders that the run helps to fill."""
    late_h = 0.0
    if end_h > spot.due_h + EPSILON:
        for due in range(spot.dues, spot.dues_end):
            late_h += s.dues[due].weight * max(0.0, end_h - s.dues[due].due_h)
    return late_h


@kernel
def _note_orders(s: Shop, spot: Spot) -> None:
    index = s.ways[spot.way].product
    product, made = s.materials[index], s.materials[index].given + s.material_hours[index]
    s.material_hours[index] += spot.made
    for due in range(product.dues, product.dues_end):
        if s.dues[due].upto > made + NOISE and s.dues[due].after < made + spot.made - NOISE:
            if spot.dues == spot.dues_end:
                spot.dues, spot.due_h, spot.weight = due, s.dues[due].due_h, s.dues[due].weight
            spot.dues_end = due + 1


@kernel
def _note_item(s: Shop, position: int, item: Item, spot: Spot) -> None:
    way, before, after = s.ways[item.way], s.marks[position], s.marks[position + 1]
    spot.made, spot.kind, spot.product = item.size * way.yields, way.kind, way.product
    if way.kind == RUN and (s.product_spots[way.product] >= position or s.stamp & 1):
        s.product_spots[way.product] = position
    give_way(s, spot, item.way)
    spot.end_h = spot.trial_end_h = item.end_h
    spot.turn_h = item.start_h if item.size > 0 or not position else s.spots[position - 1].turn_h
    spot.batch_first = before.empty_at
    spot.pause_h = max(0.0, after.work_h - before.work_h - spot.hours)
    spot.clean_h = spot.trial_clean_h = 0.0
    spot.due_h, spot.weight, spot.dues, spot.dues_end = inf, 0.0, 0, 0
    if way.kind == RUN and s.has_dues and s.materials[way.product].free_runs:
        _note_orders(s, spot)
    spot.late_h, spot.lateness_so_far_h = lateness_at(s, spot, item.end_h), after.lateness_h
    spot.pegs, spot.pegs_end, spot.release_h = before.pegs, after.pegs, way.earliest_h
    for peg in range(before.pegs, after.pegs):
        if s.kept_pegs[peg].maker == NONE:
            spot.release_h = max(spot.release_h, s.kept_pegs[peg].lag_h)


@kernel
def _open_block(s: Shop, first: int) -> None:
    block = s.blocks[s.blocks_count]
    block.first, block.groups, block.length_h = first, ANY_GROUP, 0.0
    for cell in range(s.blocks_count * s.lines, min(MOST_CELLS, (s.blocks_count + 1) * s.lines)):
        s.loads_h[cell] = 0.0
    s.blocks_count += 1


@kernel
def link_lines(s: Shop) -> None:
    for line in range(s.lines):
        s.line_spots[line] = NONE
    s.blocks_count = 0
    _open_block(s, 0)
    for position in range(s.kept_count):
        number = s.kept_order[position]
        spot, block = s.spots[number], s.blocks_count - 1
        spot.position, spot.block, spot.after = position, block, NONE
        if spot.line == NONE:
            spot.before = NONE
            if spot.kind == CLEAN:
                _open_block(s, position + 1)
            continue
        spot.before, s.line_spots[spot.line] = s.line_spots[spot.line], number
        if spot.before != NONE:
            s.spots[spot.before].after = number
        if spot.campaign != NONE and (
            spot.before == NONE or s.spots[spot.before].campaign != spot.campaign
        ):
            s.campaign_spots[spot.campaign] = number
        cell = block * s.lines + spot.line
        if s.clean_way != NONE and cell < MOST_CELLS:
            s.loads_h[cell] += spot.pause_h + spot.hours
            s.blocks[block].length_h = max(s.blocks[block].length_h, s.loads_h[cell])
            s.blocks[block].groups = common_groups(s.blocks[block].groups, s.ways[spot.way].groups)
    s.steps += s.kept_count // 2


@kernel
def look_back(s: Shop) -> None:
    """What follows each run along its line and its recipes: late orders, and hours of work."""
    if s.has_dues:
        s.late_weight = 0.0
        for position in range(s.kept_count - 1, -1, -1):
            spot = s.spots[s.kept_order[position]]
            spot.late_weight = spot.weight if spot.late_h > 0 else 0.0
            s.late_weight += spot.late_weight
            if spot.after != NONE:
                spot.late_weight += s.spots[spot.after].late_weight
        s.steps += s.kept_count // 3
    if s.is_one_stage:
        return
    if s.has_floor_rules and not s.is_sketching:
        find_latest_times(s)
        return
    makespan_h = s.kept_totals.makespan_h
    for number in range(s.kept_count):
        s.spots[number].tail_h = s.spots[number].onward_h = 0.0
    for position in range(s.kept_count - 1, -1, -1):
        spot = s.spots[s.kept_order[position]]
        spot.tail_h = min(spot.tail_h, makespan_h - spot.end_h)
        path_h = spot.hours + spot.tail_h
        if spot.before != NONE:
            s.spots[spot.before].tail_h = max(s.spots[spot.before].tail_h, spot.pause_h + path_h)
        for peg in range(spot.pegs, spot.pegs_end):
            if s.kept_pegs[peg].maker != NONE:
                maker = s.spots[s.kept_pegs[peg].maker]
                maker.onward_h = max(maker.onward_h, s.kept_pegs[peg].lag_h + path_h)
                maker.tail_h = max(maker.tail_h, maker.onward_h)
    s.steps += s.kept_count


@kernel
def keep(s: Shop) -> None:
    """From here on, a spot's number is its item's place in the kept list."""
    for position in range(min(s.decoded_from, s.edited_from), s.count):
        s.kept[position] = s.items[position]
    s.kept_count = s.cursor = s.edited_from = s.count
    s.edited_to = 0
    s.kept_score, s.kept_totals = s.score, s.now
    s.is_strict = (
        s.score.faults == 0 and s.score.shortfall <= s.round.least_shortfall + 10 * ROUNDING
    )
    for place in range(2 * s.ranks - 2):
        # It may pay to leave out an order of lower priority.
        s.is_strict &= s.score.by_priority[place] == 0
    for line in range(s.lines):
        s.line_ends_h[line] = get(s, LINE_FREE_H, line)
    for number in range(s.watched_count):
        s.material_hours[s.watched[number]] = 0.0
    for peg in range(s.now.pegs):
        s.kept_pegs[peg] = s.pegs[peg]
    pushed_from = NONE
    for position in range(s.count + 1):
        item, spot = s.items[position], s.spots[position]
        spot.restart = position if pushed_from < position else s.spots[position - 1].restart
        if position < s.count:
            pushed_from, s.kept_order[position] = max(pushed_from, item.pusher), position
            s.is_strict &= item.size > 0 or item.want <= 0 or item.flags & OPEN != 0
            _note_item(s, position, item, spot)
    s.steps += 2 * s.count
    link_lines(s)
    look_back(s)


@kernel
def discard(s: Shop) -> None:
    """Undo the edits of the list of items."""
    end = s.edited_to if s.count == s.kept_count else s.kept_count
    for position in range(s.edited_from, min(end, s.kept_count)):
        s.items[position] = s.kept[position]
    s.steps += max(0, end - s.edited_from) // 2
    s.count = s.edited_from = s.kept_count
    s.edited_to = 0
