"""Forms the batches of each material from what its takers and its orders want."""

from batchline.scheduling.annealing.kernel import kernel
from batchline.scheduling.annealing.layout import (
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
from batchline.scheduling.annealing.ways import share_of


@kernel
def _planned_size(s: Shop, item: Item) -> float:
    way = s.ways[item.way]
    if way.kind != RUN:
        return 1.0 if way.kind == PIN else 0.0
    if item.want <= 0:
        return 0.0
    size = max(way.smallest, item.want / way.yields)
    return min(size, way.largest) if item.flags & OPEN else size


@kernel
def unsettle_inputs(s: Shop, way: int) -> None:
    for link in range(s.ways[way].inputs, s.ways[way].outputs):
        s.is_stale[s.links[link].index] = True


@kernel
def _list_demands(s: Shop, index: int) -> tuple[int, float]:
    """The running totals wanted, in `s.amounts`, and what comes from elsewhere than its makers."""
    material, count, total = s.materials[index], 0, 0.0
    given = material.given
    for position in range(s.count):
        way = s.ways[s.items[position].way]
        share = share_of(s, way.inputs, way.outputs, index)
        if share > 0:
            total += share * _planned_size(s, s.items[position])
            s.amounts[count], s.places[count] = total, position
            count += 1
        share = share_of(s, way.outputs, way.draws, index)
        if way.product != index and share > 0:
            given += share * _planned_size(s, s.items[position])
    for due in range(material.dues, material.dues_end):
        s.amounts[count], s.places[count] = total + s.dues[due].upto, s.count
        count += 1
    s.steps += s.count
    return count, given


@kernel
def _batch(s: Shop, first: int, count: int, made: float, aim: float, most: float) -> float:
    """The batch nearest the aim that serves whole demands, from the first that is still open."""
    batch = min(most, s.amounts[first] - made)
    for demand in range(first + 1, count):
        larger = s.amounts[demand] - made
        if larger > most + ROUNDING or abs(larger - aim) > abs(batch - aim):
            break
        batch = larger
    return batch


@kernel
def _first_open(s: Shop, first: int, count: int, made: float) -> int:
    while first < count and s.amounts[first] <= made + ROUNDING:
        first += 1
    return first


@kernel
def _add_batches(s: Shop, index: int, count: int, made: float) -> None:
    material = s.materials[index]
    way, first, added = s.ways[material.maker], _first_open(s, 0, count, made), 0
    share = share_of(s, way.outputs, way.draws, index)
    while first < count and added < s.most_added:
        own = s.amounts[first] - made
        most = max(material.largest_lot, own if material.dues < material.dues_end else 0.0)
        most = min(most, max(material.room, own))
        batch = _batch(s, first, count, made, most * s.round.fill if s.round.fill else 0.0, most)
        batch = max(batch, material.smallest_lot)
        if not insert(
            s, s.places[first] + added, material.maker, batch / share * way.yields, FLOATING
        ):
            return
        unsettle_inputs(s, material.maker)
        made, added = made + batch, added + 1
        first = _first_open(s, first, count, made)


@kernel
def _form(s: Shop, index: int, realigns: bool) -> None:
    """Each batch keeps near its size, and the last make up the total."""
    count, made = _list_demands(s, index)
    material, first, formerly, last = s.materials[index], 0, made, NONE
    for position in range(s.count):
        last = position if s.ways[s.items[position].way].product == index else last
    for position in range(last + 1):
        item = s.items[position]
        way = s.ways[item.way]
        if way.product != index or item.want <= 0:
            continue
        formerly += _planned_size(s, item) * way.yields
        first, batch = _first_open(s, first, count, made), 0.0
        if first < count:
            rest, most = s.amounts[count - 1] - made, max(item.want, way.largest * way.yields)
            most = min(most, max(item.want, material.room, s.amounts[first] - made))
            if realigns:
                batch = _batch(
                    s, first, count, made, rest if position == last else formerly - made, most
                )
            else:
                batch = min(rest, most if position == last else item.want)
            batch = max(batch, way.smallest * way.yields)
        made += batch
        if abs(batch - item.want) > EPSILON:
            item.want, item.flags = batch, item.flags & ~OPEN
            touch(s, position, position + 1)
            unsettle_inputs(s, item.way)
    if material.maker != NONE:
        _add_batches(s, index, count, made)


@kernel
def form_batches(s: Shop, realigns: bool) -> None:
    """Of the stale materials, and then of those that they are made from."""
    for number in range(s.explosion_count):
        index = s.explosion[number]
        if s.is_stale[index]:
            s.is_stale[index] = False
            _form(s, index, realigns)
