"""Forms the batches of each material from what its takers and its orders want."""

from math import floor, inf

from batchline.scheduling.annealing.layout import (
    AS_SIZED,
    BY_PLACE,
    EPSILON,
    FLOATING,
    NONE,
    OPEN,
    PIN,
    ROUNDING,
    RUN,
    Item,
    Shop,
)
from batchline.scheduling.annealing.state import insert, touch
from batchline.scheduling.annealing.ways import next_maker, rounded_up, share_of
from batchline.solver.native.kernel import kernel

_SHARE_OF_HOLD = 0.9
"""The takers of one batch start no further apart."""


@kernel
def _planned_size(s: Shop, item: Item) -> float:
    way = s.ways[item.way]
    if way.kind != RUN:
        return 1.0 if way.kind == PIN else 0.0
    if item.want <= 0:
        return 0.0
    size = rounded_up(way, max(way.smallest, (item.want + item.pad) / way.yields))
    return min(size, way.largest) if item.flags & OPEN else size


@kernel
def unsettle_inputs(s: Shop, way: int) -> None:
    for link in range(s.ways[way].inputs, s.ways[way].outputs):
        s.is_stale[s.links[link].index] = True


@kernel
def _set_pad(s: Shop, position: int, index: int, pad: float) -> None:
    s.items[position].pad = pad
    touch(s, position, position + 1)
    unsettle_inputs(s, s.items[position].way)
    s.is_stale[index] = False


@kernel
def _list_demands(s: Shop, index: int) -> tuple[int, float]:
    """The running totals wanted, in `s.amounts`, and what comes from elsewhere than its makers.

    `s.places` has the takers' positions, `s.times` the steps in which they take, and `s.lefts`
    about when they start.
    """
    material, count, total = s.materials[index], 0, 0.0
    given, too_late = material.given, material.given_fresh
    for position in range(s.count):
        way = s.ways[s.items[position].way]
        share = share_of(s, way.inputs, way.outputs, index)
        if share > 0 and material.is_padded and s.items[position].pad:
            _set_pad(s, position, index, 0.0)
        if s.items[position].batch and (share > 0 or way.product == index):
            s.items[position].batch = s.items[position].tie = 0
            touch(s, position, position + 1)
        if share > 0:
            s.times[count], s.lefts[count] = share * way.step, s.items[position].start_h
            wanted = share * _planned_size(s, s.items[position])
            total += wanted
            too_late -= wanted if s.items[position].start_h <= material.fresh_until_h else 0.0
            s.amounts[count], s.places[count] = total, position
            count += 1
        share = share_of(s, way.outputs, way.draws, index)
        if way.product != index and share > 0:
            given += share * _planned_size(s, s.items[position])
    for due in range(material.dues, material.dues_end):
        s.amounts[count], s.places[count] = total + s.dues[due].upto, s.count
        s.times[count], s.lefts[count] = 0.0, -inf
        count += 1
    s.steps += s.count
    return count, given - max(0.0, too_late)


@kernel
def _batch(
    s: Shop, first: int, count: int, made: float, aim: float, most: float, span_h: float
) -> float:
    """The batch nearest the aim that serves whole demands, from the first that is still open."""
    batch = min(most, s.amounts[first] - made)
    if batch < s.amounts[first] - made - ROUNDING and 0 < s.times[first] <= batch:
        batch = floor(batch / s.times[first] + EPSILON) * s.times[first]
    for demand in range(first + 1, count):
        larger = s.amounts[demand] - made
        if larger > most + ROUNDING or abs(larger - aim) > abs(batch - aim):
            break
        if s.lefts[demand] > s.lefts[first] + span_h:
            break
        batch = larger
    return batch


@kernel
def _first_open(s: Shop, first: int, count: int, made: float) -> int:
    while first < count and s.amounts[first] <= made + ROUNDING:
        first += 1
    return first


@kernel
def _next_batch(s: Shop, position: int, index: int) -> int:
    position = next_maker(s, position, index)
    while position != NONE and s.items[position].want <= 0:
        position = next_maker(s, position, index)
    return position


@kernel
def _wanted_before(s: Shop, first: int, count: int, position: int) -> float:
    while first < count and (position == NONE or s.places[first] < position):
        first += 1
    return s.amounts[first - 1] if first else 0.0


@kernel
def _pad(s: Shop, index: int, demand: int, count: int, added: int, lack: float) -> float:
    """Grows a taker by at least so much, if that leaves nothing over in turn. Says by what."""
    position = s.places[demand] + added
    if position >= s.count or s.ways[s.items[position].way].kind != RUN:
        return 0.0
    item = s.items[position]
    way = s.ways[item.way]
    product, share = s.materials[way.product], share_of(s, way.inputs, way.outputs, index)
    size = _planned_size(s, item)
    larger = rounded_up(way, size + lack / share)
    if product.room < inf or product.in_unit or larger > way.largest + EPSILON:
        return 0.0
    _set_pad(s, position, index, larger * way.yields - item.want)
    for later in range(demand, count):
        s.amounts[later] += (larger - size) * share
    return (larger - size) * share


@kernel
def _at_least(
    s: Shop, index: int, count: int, added: int, made: float, batch: float, least: float
) -> tuple[float, float]:
    """A batch that is no smaller than it may be, and what of it counts towards the demands."""
    material = s.materials[index]
    if material.is_padded and batch < max(least, material.least_lot) - EPSILON:
        demand = min(count - 1, _first_open(s, 0, count, made + batch - 2 * ROUNDING))
        batch += _pad(s, index, demand, count, added, max(least, material.least_lot) - batch)
    is_wasted = (material.perishes or material.is_served_by_lot) and not material.in_unit
    return max(batch, least), batch if is_wasted else max(batch, least)


@kernel
def _add_batches(s: Shop, index: int, count: int, made: float, span_h: float) -> None:
    material = s.materials[index]
    way, first, added = s.ways[material.maker], _first_open(s, 0, count, made), 0
    share = share_of(s, way.outputs, way.draws, index)
    while first < count and added < s.most_added:
        own = s.amounts[first] - made
        most = max(material.largest_lot, own if material.dues < material.dues_end else 0.0)
        most = min(most, max(material.room, own))
        batch = _batch(
            s, first, count, made, most * s.round.fill if s.round.fill else 0.0, most, span_h
        )
        batch, counted = _at_least(s, index, count, added, made, batch, material.smallest_lot)
        batch = counted if material.is_served_by_lot else batch
        if not insert(
            s, s.places[first] + added, material.maker, batch / share * way.yields, FLOATING
        ):
            return
        unsettle_inputs(s, material.maker)
        made, added = made + counted, added + 1
        first = _first_open(s, first, count, made)


@kernel
def _form(s: Shop, index: int, manner: int) -> None:
    """Each batch keeps near its size, and the last make up the total."""
    count, made = _list_demands(s, index)
    material, first, formerly, last = s.materials[index], 0, made, NONE
    span_h, put_off = _SHARE_OF_HOLD * material.hold_h if manner != AS_SIZED else inf, 0
    for position in range(s.count):
        last = position if s.ways[s.items[position].way].product == index else last
    for position in range(last + 1):
        item = s.items[position]
        way = s.ways[item.way]
        if way.product != index or item.want <= 0:
            continue
        formerly += _planned_size(s, item) * way.yields
        first, batch, counted = _first_open(s, first, count, made), 0.0, 0.0
        if first < count:
            rest, most = s.amounts[count - 1] - made, way.largest * way.yields
            most = max(item.want, min(most, material.largest_lot))
            most = min(most, max(item.want, material.room, s.amounts[first] - made))
            if manner == BY_PLACE and material.is_timely:
                aim = _wanted_before(s, first, count, _next_batch(s, position, index)) - made
                batch = _batch(s, first, count, made, aim, most, span_h) if aim > ROUNDING else 0.0
            elif manner != AS_SIZED or material.is_padded:
                batch = _batch(
                    s,
                    first,
                    count,
                    made,
                    rest if position == last else formerly - made,
                    most,
                    span_h,
                )
            else:
                batch = min(rest, most if position == last else item.want)
        if batch > 0:
            batch, counted = _at_least(s, index, count, 0, made, batch, way.smallest * way.yields)
            batch = counted if material.is_served_by_lot else batch
        made += counted
        is_changed = abs(batch - item.want) > EPSILON
        is_early = batch > 0 and s.places[first] > position + 2 * s.lines
        if is_early and material.is_timely and (is_changed or material.zero_wait):
            s.order[put_off], s.put_off_items[put_off] = s.places[first], item
            s.put_off_items[put_off].want, batch, put_off = batch, 0.0, put_off + 1
        if abs(batch - item.want) > EPSILON:
            item.want, item.flags = batch, item.flags & ~OPEN
            touch(s, position, position + 1)
            unsettle_inputs(s, item.way)
    if material.maker != NONE:
        _add_batches(s, index, count, made, span_h)
    for number in range(put_off - 1, -1, -1):
        item = s.put_off_items[number]
        insert(s, s.order[number], item.way, item.want, FLOATING)


@kernel
def form_batches(s: Shop, manner: int) -> None:
    """Of the stale materials, and then of those that they are made from."""
    for number in range(s.explosion_count):
        index = s.explosion[number]
        if s.is_stale[index]:
            s.is_stale[index] = False
            _form(s, index, manner)
