"""Rules of storage: vessels that hold their batch, zero-wait transfers, and tanks."""

from math import inf

from batchline.scheduling.annealing.decoder.freshness import spoil
from batchline.scheduling.annealing.decoder.stock import first_lot
from batchline.scheduling.annealing.decoder.ties import may_draw_on
from batchline.scheduling.annealing.layout import (
    EPSILON,
    FLOATING,
    LAST_LOT,
    LAST_TAKE,
    LOT_DISPLACER,
    LOT_DRAWN_H,
    LOT_LEFT,
    MODEST,
    NONE,
    ROUNDING,
    STOCK,
    UNIT_LOT,
    Shop,
)
from batchline.scheduling.annealing.state import (
    GO_ON,
    LEAVE_OUT,
    get,
    insert,
    pull,
    put,
    row,
    send_back,
)
from batchline.scheduling.annealing.ways import hours_of, next_taker, rounded_down, share_of
from batchline.solver.native.kernel import kernel

_TAKERS_PEGGED = 8


@kernel
def _least_intake(s: Shop, taker: int, material: int) -> float:
    way = s.ways[s.items[taker].way]
    return way.smallest * share_of(s, way.inputs, way.outputs, material)


@kernel
def size_to_vessels(s: Shop, position: int) -> None:
    """Take a zero-wait lot whole, and the dregs of a vessel that no later run could take."""
    item = s.items[position]
    way = s.ways[item.way]
    for link in range(way.inputs, way.outputs):
        index, share = s.links[link].index, s.links[link].per_qty
        material, stock = s.materials[index], get(s, STOCK, index)
        if (item.tie or stock <= item.size * share + ROUNDING) and not material.zero_wait:
            continue
        whole, own = item.size, row(s, UNIT_LOT, way.unit)
        if own != NONE and s.lots[own].material == index and get(s, LOT_LEFT, own) > 0:
            whole = get(s, LOT_LEFT, own) / share
        elif material.zero_wait:
            lot = first_lot(s, index, NONE, inf)
            if (
                lot != NONE
                and get(s, LOT_LEFT, lot) > item.size * share
                and not item.flags & MODEST
            ):
                whole = get(s, LOT_LEFT, lot) / share
        elif material.in_unit or (
            material.dues == material.dues_end and stock - item.size * share > material.room
        ):
            taker = next_taker(s, position, index)
            dregs = stock - item.size * share
            if not item.flags & MODEST and (
                taker == NONE or dregs < _least_intake(s, taker, index) - ROUNDING
            ):
                whole = (stock - (0.0 if material.in_unit else material.room)) / share
        whole = min(whole, way.largest, item.most)
        if rounded_down(way, whole) >= whole - ROUNDING / share:
            item.size = max(item.size, whole)


@kernel
def leave_no_lot_waiting(s: Shop, position: int) -> int:
    """What a run leaves of a zero-wait lot is not made, or else goes to a run beside it."""
    item = s.items[position]
    way = s.ways[item.way]
    for link in range(way.inputs, way.outputs):
        index, amount = s.links[link].index, s.links[link].per_qty * item.size
        lot = first_lot(s, index, NONE, inf) if s.materials[index].zero_wait else NONE
        if lot == NONE or get(s, LOT_LEFT, lot) <= amount + ROUNDING:
            continue
        rest, maker = get(s, LOT_LEFT, lot) - amount, s.lots[lot].maker
        taker = next_taker(s, position, index)
        if item.size == 0 and taker != NONE and item.most > 0:
            continue
        if maker != NONE and not (item.flags & MODEST and taker != NONE and item.size > 0):
            most = s.items[maker].size * (1 - rest / s.lots[lot].quantity)
            if item.size == 0 or most >= s.ways[s.items[maker].way].smallest - EPSILON:
                return send_back(s, position, maker, 0.0, most)
        if item.size > 0 and taker == NONE:
            insert(s, position + 1, item.way, rest / s.links[link].per_qty * way.yields, FLOATING)
    return GO_ON


@kernel
def _next_taker_of(s: Shop, position: int, lot: int) -> int:
    """One that is tied to another batch would not help."""
    taker = next_taker(s, position, s.lots[lot].material)
    while taker != NONE and not may_draw_on(s, s.items[taker], lot):
        taker = next_taker(s, taker, s.lots[lot].material)
    return taker


@kernel
def empty_unit(s: Shop, position: int, unit: int) -> int:
    """Wait until the takers have emptied the unit. Takers that wait for this item swap with it."""
    item = s.items[position]
    way, lot = s.ways[item.way], row(s, UNIT_LOT, unit)
    while lot != NONE:
        index, left = s.lots[lot].material, get(s, LOT_LEFT, lot)
        wash_h = 0.0 if left > 0 else s.lots[lot].wash_h
        item.start_h = max(item.start_h, get(s, LOT_DRAWN_H, lot) + wash_h)
        if left > item.size * share_of(s, way.inputs, way.outputs, index) + ROUNDING:
            taker = _next_taker_of(s, position, lot)
            resume = pull(s, position, taker)
            if resume != GO_ON:
                return resume
            if s.lots[lot].is_dumped:
                spoil(s, lot)
                continue
            if taker == NONE or way.line == NONE or row(s, LOT_DISPLACER, lot) != NONE:
                return LEAVE_OUT
            takes_time = (
                s.lots[lot].wash_h > 0 or s.materials[index].is_drained or way.is_poured_into
            )
            if takes_time or s.way_lines[s.items[taker].way] == way.line:
                return LEAVE_OUT
            put(s, LOT_DISPLACER, lot, float(position))
            s.now.displaced += 1
        if left > 0:
            item.start_h = max(item.start_h, s.lots[lot].time_h)
        lot = s.lots[lot].sibling
    return GO_ON


@kernel
def _drawn_down_h(s: Shop, material: int, time_h: float, spare: float) -> float:
    """When, from this time on, the takes still to come are no more than the tank can spare."""
    while True:
        take, coming, next_h = row(s, LAST_TAKE, material), 0.0, inf
        while take != NONE and s.lots[take].latest_h > time_h + EPSILON:
            if s.lots[take].time_h > time_h + EPSILON:
                coming, next_h = coming + s.lots[take].quantity, min(next_h, s.lots[take].time_h)
            take = s.lots[take].earlier
        if coming <= max(0.0, spare) + ROUNDING:
            return time_h
        time_h = next_h


@kernel
def _peg_to_taker(s: Shop, material: int, spare: float, lead_h: float) -> None:
    """For sketches: the lot cannot arrive before the takers that make room for it have started."""
    take, coming, pegs = row(s, LAST_TAKE, material), 0.0, 0
    while take != NONE and s.lots[take].maker != NONE and pegs < _TAKERS_PEGGED:
        coming += s.lots[take].quantity
        if coming > spare + ROUNDING:
            peg, taker = s.pegs[s.now.pegs], s.items[s.lots[take].maker]
            peg.maker, peg.lag_h = s.lots[take].maker, taker.start_h - taker.end_h - lead_h
            s.now.pegs, pegs = s.now.pegs + 1, pegs + 1
        take = s.lots[take].earlier


@kernel
def _room_by_orders(s: Shop, index: int, level: float) -> tuple[float, float]:
    """The highest level up to this one that dated orders keep within the tank, and from when."""
    material = s.materials[index]
    most, from_h = material.room, 0.0
    for due in range(material.dues, material.dues_end):
        if (
            most >= level - ROUNDING
            or s.dues[due].due_h == inf
            or s.dues[due].upto > level + ROUNDING
        ):
            break
        most, from_h = material.room + s.dues[due].upto, s.dues[due].due_h
    return min(level, most), from_h


@kernel
def find_room(s: Shop, position: int) -> int:
    """Let takers and orders make room for the outputs, or else make less."""
    item = s.items[position]
    way = s.ways[item.way]
    for link in range(way.outputs, way.draws):
        index, share = s.links[link].index, s.links[link].per_qty
        material, stock = s.materials[index], get(s, STOCK, index)
        if material.room == inf:
            continue
        level = stock + (share - share_of(s, way.inputs, way.outputs, index)) * item.size
        from_h = 0.0
        if level > material.room + ROUNDING:
            taker = next_taker(s, position, index)
            if taker == NONE:
                most, from_h = _room_by_orders(s, index, level)
                if most < level - ROUNDING and material.is_made and not material.zero_wait:
                    item.most = (most - stock) / share
                    return position
            elif stock > ROUNDING and _least_intake(s, taker, index) <= stock + ROUNDING:
                last = row(s, LAST_LOT, index)
                resume = (
                    pull(s, position, taker)
                    if s.lots[last].maker != NONE or not material.zero_wait
                    else GO_ON
                )
                if resume != GO_ON:
                    return resume
        if not material.zero_wait:
            lead_h = hours_of(way, item.size) if s.links[link].fixed < 0 else s.links[link].fixed
            from_h = _drawn_down_h(
                s, index, max(from_h, item.start_h + lead_h), material.room - level
            )
            item.start_h = from_h - lead_h
            _peg_to_taker(s, index, material.room - level, lead_h)
    return GO_ON
