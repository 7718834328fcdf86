"""Moves that change how many runs there are, and how much each makes."""

from batchline.scheduling.annealing.batching import form_batches, unsettle_inputs
from batchline.scheduling.annealing.layout import (
    AS_SIZED,
    BY_PLACE,
    CLEANED,
    EAGER,
    FLOATING,
    MODEST,
    NEAR_SIZE,
    NONE,
    OPEN,
    ROUNDING,
    Item,
    Shop,
)
from batchline.scheduling.annealing.moves.places import random_place
from batchline.scheduling.annealing.state import insert, random_below, random_share, remove, touch
from batchline.scheduling.annealing.ways import rounded_up
from batchline.solver.native.kernel import kernel


@kernel
def _made(s: Shop, item: Item) -> float:
    return item.size * s.ways[item.way].yields


@kernel
def _random_part(s: Shop, product: int, whole: float) -> float:
    """One of the product's orders, a half, or a share that may be very small."""
    material, choice = s.materials[product], random_below(s, 4)
    if choice == 0 and material.dues < material.dues_end:
        due = s.dues[material.dues + random_below(s, material.dues_end - material.dues)]
        return due.upto - due.after
    way, part = s.ways[material.ways], whole / 2
    if choice != 1:
        part = whole * random_share(s) / (1 if choice == 2 else 1 << random_below(s, 10))
    return rounded_up(way, part / way.yields) * way.yields if way.step else part


@kernel
def _kin(s: Shop, position: int) -> int:
    """Another run of the same product, most often the nearest."""
    product, step = s.ways[s.items[position].way].product, 2 * random_below(s, 2) - 1
    found = NONE
    for other in range(position + step, s.count if step > 0 else -1, step):
        if s.ways[s.items[other].way].product == product:
            found = other
            if random_below(s, 4):
                break
    s.steps += (s.count if found == NONE else abs(found - position)) // 2
    return found


@kernel
def _set_want(s: Shop, position: int, want: float) -> None:
    s.items[position].want = want
    s.items[position].pad *= want > 0
    touch(s, position, position + 1)


@kernel
def follow_upstream(s: Shop, way: int) -> bool:
    """Most often the batches that feed a changed run are formed anew. Always true."""
    if s.has_batches and random_below(s, 4):
        unsettle_inputs(s, way)
        form_batches(
            s, BY_PLACE if s.round.keeps_batches_whole or random_below(s, 4) else NEAR_SIZE
        )
    return True


@kernel
def toggle(s: Shop, position: int) -> bool:
    item = s.kept[position]
    way = s.ways[item.way]
    product, flag = s.materials[way.product], 1 << random_below(s, s.flag_count)
    if flag == FLOATING:
        applies = product.ways_end - product.ways > 1 and (
            not s.is_one_stage or item.flags & flag != 0
        )
    elif flag == CLEANED:
        applies = way.own_clean != NONE or item.flags & flag != 0
    elif flag == EAGER:
        applies = s.round.may_split or item.flags & flag != 0
    else:
        applies = way.uses_vessels if flag == MODEST else not s.makes_to_order
    if applies:
        s.items[position].flags ^= flag
        # Sizes that the decoder found become the run's own, so that the rest stays as it is.
        _set_want(s, position, _made(s, item) if item.flags & flag & OPEN else item.want)
    return applies


@kernel
def split(s: Shop, position: int) -> bool:
    item = s.kept[position]
    way = s.ways[item.way]
    part = _random_part(s, way.product, item.want)
    if not s.round.may_split or item.flags & OPEN or item.want - part <= ROUNDING:
        return False
    product = s.materials[way.product]
    other = product.ways + random_below(s, product.ways_end - product.ways)
    is_eager = random_below(s, 4) == 0
    s.items[position].flags |= EAGER if is_eager else 0
    _set_want(s, position, item.want if is_eager else item.want - part)
    at = position + random_below(s, 2) if random_below(s, 3) == 0 else random_place(s, position)
    return insert(s, at, other, 0.0 if is_eager else part, 0) and follow_upstream(s, other)


@kernel
def merge(s: Shop, position: int) -> bool:
    other, way = _kin(s, position), s.kept[position].way
    if other == NONE:
        return False
    _set_want(s, other, s.kept[other].want + s.kept[position].want)
    s.items[other].flags &= ~EAGER
    remove(s, position)
    return follow_upstream(s, way)


@kernel
def shift_size(s: Shop, position: int) -> bool:
    """To another run of the product, or where more is better, to or from nowhere."""
    item = s.kept[position]
    way = s.ways[item.way]
    made = _made(s, item)
    part = _random_part(s, way.product, made if made > 0 else item.want)
    other = _kin(s, position) if random_below(s, 4 if s.makes_to_order else 2) else NONE
    if other != NONE:
        if item.flags & OPEN or s.kept[other].flags & OPEN:
            _set_want(s, position, max(0.0, made - part))
            _set_want(s, other, _made(s, s.kept[other]) + part)
        else:
            _set_want(s, position, max(0.0, item.want - part))
            _set_want(s, other, s.kept[other].want + min(part, item.want))
    elif s.makes_to_order and not item.flags & OPEN and random_below(s, 2):
        s.is_stale[way.product] = True
        form_batches(s, NEAR_SIZE)
        return s.edited_from < s.count
    elif random_below(s, 4) == 0 and not s.makes_to_order:
        _set_want(s, position, way.largest * way.yields)
    else:
        _set_want(s, position, max(0.0, made + part if random_below(s, 2) else made - part))
    return follow_upstream(s, item.way)


@kernel
def add_run(s: Shop, position: int) -> bool:
    """For an order that is not met, to earn more, or to mend a broken rule."""
    way = random_below(s, s.run_ways)
    if s.unmet_count and random_below(s, 4):
        product = s.materials[s.unmet[random_below(s, s.unmet_count)]]
        if product.ways == product.ways_end:
            return False
        way = product.ways + random_below(s, product.ways_end - product.ways)
    elif s.makes_to_order and not (s.kept_score.faults or s.round.may_split):
        return False
    row, choice = s.ways[way], random_below(s, 3)
    want = (row.smallest if choice == 0 else row.largest) * row.yields
    want = _random_part(s, row.product, want) if choice == 1 else want
    flags = OPEN | (EAGER if random_below(s, 4) == 0 else 0)
    return insert(
        s, position + random_below(s, 2) if s.count else 0, way, want, flags
    ) and follow_upstream(s, way)


@kernel
def drop_run(s: Shop, position: int) -> bool:
    item = s.kept[position]
    is_needed = s.is_strict and s.makes_to_order and s.is_one_stage and not s.kept_totals.extra_runs
    if is_needed and not item.flags & OPEN:
        return False
    remove(s, position)
    if s.makes_to_order and random_below(s, 2):
        s.is_stale[s.ways[item.way].product] = True
        form_batches(s, AS_SIZED)
    return follow_upstream(s, item.way)
