"""Finds where a lot can go, and puts it there."""

from math import inf

from batchline.planning.search.annealing.edits import (
    add_lot,
    below,
    cell_of,
    resize,
    stretch_of,
    way_of,
)
from batchline.planning.search.annealing.hours import change_between
from batchline.planning.search.annealing.layout import ANY_GROUP, DUST, NONE, Draft, WayRow
from batchline.solver.native.kernel import inlined, kernel

_NEW_BLOCK_ODDS = 12


@inlined
def random_lot(d: Draft) -> int:
    return d.live[below(d, d.lot_count)]


@inlined
def near_period(d: Draft, period: int) -> int:
    """Another one, if there is one; most often the next or the last."""
    step = 1
    while below(d, 3) == 0:
        step += 1 + below(d, step)
    other = period + (step if below(d, 2) else -step)
    return other if 0 <= other < d.periods else min(max(2 * period - other, 0), d.periods - 1)


@inlined
def lot_in(d: Draft, material: int, period: int) -> int:
    """Any of those that make it then."""
    number = cell_of(d, material, period).lots
    while number != NONE and d.lots[number].next_in_cell != NONE and below(d, 2):
        number = d.lots[number].next_in_cell
    return number


@inlined
def lot_before(d: Draft, material: int, period: int) -> int:
    """One of the latest that make it before then."""
    for earlier in range(period - 1, -1, -1):
        if cell_of(d, material, earlier).lots != NONE:
            return lot_in(d, material, earlier)
    return NONE


@inlined
def random_way(d: Draft, material: int) -> int:
    row = d.materials[material]
    return d.makers[row.makers + below(d, row.makers_end - row.makers)]


@inlined
def way_on(d: Draft, way: int, line: int) -> int:
    """A way to make the same on that line, or else this one."""
    row = d.materials[d.ways[way].product]
    for index in range(row.makers, row.makers if d.ways[way].line == line else row.makers_end):
        other = d.ways[d.makers[index]]
        if other.line == line and other.product == d.ways[way].product:
            return d.makers[index]
    return way


@inlined
def is_empty(d: Draft, period: int, block: int) -> bool:
    for line in range(d.lines):  # noqa: SIM110 - Numba has no generators.
        if stretch_of(d, period, block, line).first != NONE:
            return False
    return True


@inlined
def groups_in(d: Draft, period: int, block: int) -> int:
    """Before the move."""
    groups = ANY_GROUP
    for line in range(d.lines):
        groups &= stretch_of(d, period, block, line).kept.groups
    return groups


@kernel
def empty_block(d: Draft, period: int) -> int:
    first = below(d, d.blocks)
    for step in range(d.blocks):
        block = (first + step) % d.blocks
        if is_empty(d, period, block):
            return block
    return NONE


@inlined
def _has_family(d: Draft, way: WayRow, period: int, block: int) -> bool:
    number = stretch_of(d, period, block, way.line).first
    while number != NONE and way_of(d, number).family != way.family:
        number = d.lots[number].after
    return number != NONE


@kernel
def block_for(d: Draft, way: int, period: int, but: int) -> int:
    """Most often the one that has its family, or else any of its groups. NONE if none can be."""
    if d.blocks == 1:
        return 0
    row, chosen, count = d.ways[way], NONE, 0
    for block in range(d.blocks if below(d, _NEW_BLOCK_ODDS) else 0):
        if (
            block != but
            and not is_empty(d, period, block)
            and groups_in(d, period, block) & row.groups
        ):
            if row.is_campaign and _has_family(d, row, period, block) and below(d, 8):
                return block
            count += 1
            chosen = block if below(d, count) == 0 else chosen
    return empty_block(d, period) if chosen == NONE else chosen


@inlined
def _beyond(d: Draft, line: int, period: int, block: int, step: int) -> int:
    """The line's nearest lot in the period's earlier or later blocks."""
    for other in range(block + step, d.blocks if step > 0 else -1, step):
        stretch = stretch_of(d, period, other, line)
        if stretch.first != NONE:
            return stretch.first if step > 0 else stretch.last
    return NONE


@inlined
def _is_in_campaign(d: Draft, number: int, way: WayRow) -> bool:
    return number != NONE and way.is_campaign and way_of(d, number).family == way.family


@inlined
def _weight(d: Draft, before: WayRow, after: WayRow, price: float) -> float:
    change = change_between(d, before, after)
    return min(change.cost + price * change.hours, 1e30)


@kernel
def best_place(d: Draft, way: int, period: int, block: int) -> int:
    """The lot to follow, or NONE for the front. It keeps each campaign whole if it can."""
    row, stretch = d.ways[way], stretch_of(d, period, block, d.ways[way].line)
    earlier, later = _beyond(d, row.line, period, block, -1), _beyond(d, row.line, period, block, 1)
    if stretch.first == NONE or _is_in_campaign(d, earlier, row):
        return NONE
    if _is_in_campaign(d, later, row):
        return stretch.last
    price, least, best = d.period_rows[period].hour_price / 8, inf, NONE
    before, after = NONE, stretch.first
    while before != NONE or after != NONE:
        if _is_in_campaign(d, after, row):
            return after if below(d, 2) else before
        left, right = earlier if before == NONE else before, later if after == NONE else after
        if right == NONE or not _is_in_campaign(d, left, way_of(d, right)):
            added = DUST * below(d, 64)
            if before != NONE:
                added += _weight(d, way_of(d, before), row, price)
            if after != NONE:
                added += _weight(d, row, way_of(d, after), price)
            if before != NONE and after != NONE:
                added -= _weight(d, way_of(d, before), way_of(d, after), price)
            if added < least:
                least, best = added, before
        before, after = after, NONE if after == NONE else d.lots[after].after
    return best


@kernel
def give(d: Draft, way: int, period: int, block: int, amount: float) -> None:
    """Make so much more of the way's product, in the lot that it has there or in a new one."""
    row = d.ways[way]
    if amount <= DUST or block == NONE:
        return
    number = cell_of(d, row.product, period).lots
    while number != NONE and (d.lots[number].way, d.lots[number].block) != (way, block):
        number = d.lots[number].next_in_cell
    if number == NONE:
        add_lot(d, way, period, block, best_place(d, way, period, block), amount / row.yields)
    else:
        grow(d, number, amount)


@inlined
def amount_of(d: Draft, number: int) -> float:
    return d.lots[number].quantity * way_of(d, number).yields


@inlined
def grow(d: Draft, number: int, amount: float) -> None:
    """By an amount of its product, which may be negative."""
    if abs(amount) > DUST:
        resize(d, number, d.lots[number].quantity + amount / way_of(d, number).yields)


@kernel
def place_for(d: Draft, way: int, period: int) -> tuple[int, int]:
    """A way and a block to make the same product then: most often those of a lot that does."""
    product = d.ways[way].product
    number = lot_in(d, product, period)
    if number != NONE and below(d, 8):
        return d.lots[number].way, d.lots[number].block
    other = random_way(d, product) if below(d, 2) else way
    other = other if d.ways[other].product == product else way
    return other, block_for(d, other, period, NONE)
