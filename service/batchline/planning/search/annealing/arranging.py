"""Moves of whole campaigns, blocks and periods."""

from batchline.planning.search.annealing.edits import (
    add_lot,
    below,
    cell_of,
    reorder,
    resize,
    stretch_of,
    touch_period,
    way_of,
)
from batchline.planning.search.annealing.layout import MOST_EDITS, NONE, Draft
from batchline.planning.search.annealing.places import (
    block_for,
    empty_block,
    give,
    groups_in,
    is_empty,
    near_period,
    random_lot,
    random_way,
    way_on,
)
from batchline.planning.search.annealing.sizing import (
    merge_lot,
    move_lot,
    random_lot_of,
    split_into,
)
from batchline.solver.native.kernel import inlined, kernel

_MOST_PICKED = MOST_EDITS // 4


@inlined
def _pick(d: Draft, count: int, number: int) -> int:
    lot, picked = d.lots[number], d.picked[count]
    picked.lot, picked.way, picked.period = number, lot.way, lot.period
    picked.block, picked.quantity = lot.block, lot.quantity
    return min(count + 1, _MOST_PICKED)


@inlined
def _is_as_picked(d: Draft, place: int) -> bool:
    """An earlier edit of the move may have removed it."""
    lot, picked = d.lots[d.picked[place].lot], d.picked[place]
    return (lot.way, lot.period, lot.block) == (picked.way, picked.period, picked.block)


@kernel
def _pick_campaigns(d: Draft, number: int, campaigns: int) -> int:
    """The lots of this one's family in its block, and those of the next families."""
    family, count = way_of(d, number).family, 0
    while d.lots[number].before != NONE and way_of(d, d.lots[number].before).family == family:
        number = d.lots[number].before
    while number != NONE:
        campaigns -= way_of(d, number).family != family
        if not campaigns:
            break
        family, count = way_of(d, number).family, _pick(d, count, number)
        number = d.lots[number].after
    return count


@kernel
def _pick_block(d: Draft, count: int, period: int, block: int) -> int:
    for line in range(d.lines):
        number = stretch_of(d, period, block, line).first
        while number != NONE:
            count, number = _pick(d, count, number), d.lots[number].after
    return count


@inlined
def _some_campaigns(d: Draft) -> int:
    campaigns = 1
    while below(d, 3) == 0:
        campaigns += 1
    return _pick_campaigns(d, random_lot(d), campaigns)


@kernel
def resequence(d: Draft) -> None:
    """Some campaigns go elsewhere on their line in the period, perhaps in reverse."""
    count = _some_campaigns(d) if below(d, 8) else _pick(d, 0, random_lot(d))
    first, line = d.picked[0], d.ways[d.picked[0].way].line
    block = first.block if below(d, 3) else block_for(d, first.way, first.period, first.block)
    if block == NONE:
        return
    before = random_lot_of(d, first.period, block, line) if below(d, 5) else NONE
    while before != NONE and d.lots[before].after != NONE and below(d, 16):
        if way_of(d, d.lots[before].after).family != way_of(d, before).family:
            break
        before = d.lots[before].after
    is_reversed = below(d, 4) == 0
    for place in range(count):
        reorder(d, d.picked[place].lot, block, before)
        before = before if is_reversed else d.picked[place].lot


@kernel
def _move_picked(d: Draft, first: int, stop: int, period: int, block: int, line: int) -> None:
    for place in range(first, stop if block != NONE else first):
        if _is_as_picked(d, place):
            way = d.picked[place].way if line == NONE else way_on(d, d.picked[place].way, line)
            own = cell_of(d, d.ways[way].product, period).lots
            if own != NONE and period != d.picked[place].period:
                move_lot(d, d.picked[place].lot, d.lots[own].way, period, d.lots[own].block)
            else:
                move_lot(d, d.picked[place].lot, way, period, block)


@kernel
def move_campaigns(d: Draft) -> None:
    """To another period, block or line, or into the lots before them."""
    count, choice = _some_campaigns(d), below(d, 8)
    first = d.picked[0]
    if choice == 0:
        for place in range(count):
            merge_lot(d, d.picked[place].lot)
        return
    period = first.period if choice < 3 else near_period(d, first.period)
    way = random_way(d, d.ways[first.way].product) if below(d, 2) else first.way
    block = block_for(d, way, period, first.block if period == first.period else NONE)
    if choice == 7 and period > first.period:
        for place in range(count):
            split_into(d, way_on(d, d.picked[place].way, d.ways[way].line), period, block)
    else:
        _move_picked(d, 0, count, period, block, d.ways[way].line)


@kernel
def move_block(d: Draft) -> None:
    """To another period, from which a block may come back."""
    lot = d.lots[random_lot(d)]
    home, home_block, period = lot.period, lot.block, near_period(d, lot.period)
    count, block = _pick_block(d, 0, home, home_block), empty_block(d, period)
    other = below(d, d.blocks)
    for _ in range(d.blocks):
        other = (other + 1) % d.blocks if is_empty(d, period, other) else other
    total = _pick_block(d, count, period, other) if below(d, 3) and period != home else count
    _move_picked(d, 0, count, period, block, NONE)
    _move_picked(d, count, total, home, home_block, NONE)


@kernel
def dissolve_block(d: Draft) -> None:
    """Each of its campaigns joins another block nearby, or the lots before it."""
    lot = d.lots[random_lot(d)]
    home, home_block = lot.period, lot.block
    family, period, block = NONE, home, NONE
    for place in range(_pick_block(d, 0, home, home_block)):
        way = d.picked[place].way
        if d.ways[way].family != family:
            family, block, side = d.ways[way].family, NONE, 2 * below(d, 2) - 1
            for step in (0, side, -side):
                if block == NONE and 0 <= home + step < d.periods:
                    period = home + step
                    block = block_for(d, way, period, NONE if step else home_block)
                    block = NONE if block == NONE or is_empty(d, period, block) else block
        if block != NONE:
            _move_picked(d, place, place + 1, period, block, NONE)
        elif _is_as_picked(d, place):
            merge_lot(d, d.picked[place].lot)


@kernel
def repeat_block(d: Draft) -> None:
    """Its products are made in a new block too, a little later."""
    lot = d.lots[random_lot(d)]
    period = lot.period + 1 + below(d, 3)
    if period < d.periods:
        count, block = _pick_block(d, 0, lot.period, lot.block), empty_block(d, period)
        for place in range(count):
            if cell_of(d, d.ways[d.picked[place].way].product, period).lots == NONE:
                split_into(d, d.picked[place].way, period, block)


@kernel
def swap_blocks(d: Draft) -> None:
    """Within a period. Their order matters to campaigns that span a clean, and to carry-over."""
    lot = d.lots[random_lot(d)]
    period, own, other = lot.period, lot.block, below(d, d.blocks)
    if own != other:
        for place in range(
            _pick_block(d, _pick_block(d, 0, period, own), period, other) - 1, -1, -1
        ):
            reorder(d, d.picked[place].lot, own + other - d.picked[place].block, NONE)


@kernel
def swap_lots(d: Draft) -> None:
    """Two lots of one line change places, as they are."""
    number = random_lot(d)
    one, line = d.lots[number], way_of(d, number).line
    period = near_period(d, one.period) if below(d, 2) else one.period
    block = block_for(d, one.way, period, NONE)
    if period == one.period and d.lines > 1 and below(d, 2):
        line = d.ways[random_way(d, way_of(d, number).product)].line
    other = random_lot_of(d, period, block, line)
    if other in (NONE, number) or not groups_in(d, one.period, one.block) & way_of(d, other).groups:
        return
    _pick(d, _pick(d, 0, number), other)
    resize(d, number, 0.0)
    resize(d, other, 0.0)
    for place in range(2):
        picked, target = d.picked[place], d.picked[1 - place]
        way = way_on(d, picked.way, d.ways[target.way].line)
        give(d, way, target.period, target.block, picked.quantity * d.ways[picked.way].yields)


@inlined
def _same_family(d: Draft, line: int, period: int, other: int) -> bool:
    one, two = stretch_of(d, period, 0, line).first, stretch_of(d, other, 0, line).first
    return one == NONE or two == NONE or way_of(d, one).family == way_of(d, two).family


@inlined
def _end_of_run(d: Draft, line: int, first: int) -> int:
    """Where the line leaves the family that it has in this period, or sooner."""
    stop = first + 1
    while stop < d.periods and _same_family(d, line, first, stop) and below(d, 8):
        stop += 1
    return stop


@kernel
def swap_periods(d: Draft) -> None:
    """Two stretches of a line's periods change places, for periods that hold little each."""
    line, first = below(d, d.lines), below(d, d.periods)
    middle = second = _end_of_run(d, line, first)
    while second < d.periods and below(d, 3):
        second = _end_of_run(d, line, second)
    if second >= d.periods:
        return
    stop, count, choice = _end_of_run(d, line, second), 0, below(d, 3)
    middle, second = (second if choice == 0 else middle), (middle if choice == 1 else second)
    for period in range(first, stop):
        if middle <= period < second and middle - first == stop - second:
            continue
        for block in range(d.blocks):
            number = stretch_of(d, period, block, line).first
            while number != NONE:
                count, number = _pick(d, count, number), d.lots[number].after
    for place in range(count):
        resize(d, d.picked[place].lot, 0.0)
    for place in range(count - 1, -1, -1):
        picked, step = d.picked[place], (stop - second) - (middle - first)
        if picked.period < middle:
            step = stop - middle
        elif picked.period >= second:
            step = first - second
        add_lot(d, picked.way, picked.period + step, picked.block, NONE, picked.quantity)


@kernel
def toggle_clean(d: Draft) -> None:
    """The clean with which a period opens or closes, under carry-over."""
    period = below(d, d.periods)
    state = d.period_rows[period].now
    touch_period(d, period)
    if below(d, 2):
        state.opens_clean = not state.opens_clean
    else:
        state.closes_clean = not state.closes_clean
        if period + 1 < d.periods:
            d.period_rows[period + 1].now.opens_clean = not state.closes_clean and below(d, 2) == 0
            touch_period(d, period + 1)
