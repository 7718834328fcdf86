"""Moves of cleans, of maintenance, and of the blocks between cleans."""

from batchline.scheduling.annealing.layout import NONE, Shop
from batchline.scheduling.annealing.moves.edits import exchange
from batchline.scheduling.annealing.moves.places import random_place
from batchline.scheduling.annealing.state import insert, random_below, remove
from batchline.solver.native.kernel import kernel


@kernel
def _stop_from(s: Shop, position: int) -> int:
    """The place of the next clean or job that may move, going round the list."""
    for place in range(position, position + s.kept_count):
        spot = s.spots[s.kept_order[place - s.kept_count if place >= s.kept_count else place]]
        s.steps += 1
        if spot.line == NONE and not s.ways[spot.way].is_fixed:
            return spot.position
    return NONE


@kernel
def move_stop(s: Shop, position: int) -> bool:
    source = _stop_from(s, position)
    target = random_place(s, max(0, source))
    if source == NONE or source <= target <= source + 1:
        return False
    if target < source:
        exchange(s, target, source, source, source + 1)
    else:
        exchange(s, source, source + 1, source + 1, target)
    return True


@kernel
def add_or_drop_stop(s: Shop, position: int) -> bool:
    if random_below(s, 2):
        clock = random_below(s, s.clock_count + 1)
        way = s.clean_way if clock == s.clock_count else s.clocks[clock].way
        return way != NONE and insert(s, position, way, 0.0, 0)
    place = _stop_from(s, position)
    if place == NONE or s.ways[s.items[place].way].chain != NONE:
        return False
    remove(s, place)
    return True


@kernel
def _block_end(s: Shop, block: int) -> int:
    return s.blocks[block + 1].first - 1 if block + 1 < s.blocks_count else s.kept_count


@kernel
def move_block(s: Shop, block: int) -> bool:
    """Two blocks change places, or one goes past the others between."""
    other = random_below(s, s.blocks_count)
    one, other = min(block, other), max(block, other)
    if one == other:
        return False
    first, second, choice = s.blocks[one].first, s.blocks[other].first, random_below(s, 3)
    if choice == 0 or other + 1 == s.blocks_count:
        exchange(s, first, _block_end(s, one), second, _block_end(s, other))
    else:
        middle = second if choice == 1 else s.blocks[one + 1].first
        exchange(s, first, middle, middle, _block_end(s, other) + 1)
    return True
