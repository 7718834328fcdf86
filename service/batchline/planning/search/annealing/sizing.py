"""Moves that change how much is made when."""

from math import floor, inf

from batchline.planning.search.annealing.edits import below, cell_of, share, stretch_of, way_of
from batchline.planning.search.annealing.hours import spare_h
from batchline.planning.search.annealing.layout import DUST, NONE, Draft, WayRow
from batchline.planning.search.annealing.places import (
    amount_of,
    block_for,
    give,
    grow,
    lot_before,
    lot_in,
    near_period,
    place_for,
    random_lot,
    random_way,
)
from batchline.planning.search.annealing.stock import fresh_limit, spare_stock
from batchline.solver.native.kernel import inlined, kernel


@inlined
def _made_in(way: WayRow, hours: float) -> float:
    """More or less of its product."""
    if way.h_per_qty:
        return way.yields * hours / (way.h_per_qty + way.fixed_h / way.most)
    return way.yields * min(way.most, 1e30) * floor(hours / way.fixed_h)


@inlined
def _room(d: Draft, way: int, period: int, block: int) -> float:
    return _made_in(d.ways[way], spare_h(d, period, block, d.ways[way].line))


@kernel
def _part(d: Draft, number: int, most: float, way: int, period: int, block: int) -> float:
    """An amount to take from a lot at which something changes: a place fills, or a run goes."""
    lot, own, choice = d.lots[number], way_of(d, number), below(d, 8)
    amount = most
    if choice < 2:
        amount = -_room(d, lot.way, lot.period, lot.block)
    elif choice < 4:
        amount = _room(d, way, period, block)
    elif choice == 4 and lot.runs > 1:
        amount = (lot.quantity - (lot.runs - 1) * own.most) * own.yields
    elif choice == 4:
        amount = most * share(d) ** 2
    elif choice == 5:
        amount = cell_of(d, own.product, min(lot.period + below(d, 3), d.periods - 1)).demand
    return amount if DUST < amount < most else most


@kernel
def shift_to(d: Draft, number: int, period: int) -> float:
    """Moves some of a lot there, and returns the hours that this frees."""
    lot, own, most = d.lots[number], way_of(d, number), amount_of(d, number)
    way, block = place_for(d, lot.way, period)
    if period > lot.period and not (d.backlog_fraction and below(d, 4) == 0):
        most = min(most, spare_stock(d, own.product, lot.period, period))
    if most <= DUST or block == NONE or (way, period, block) == (lot.way, lot.period, lot.block):
        return 0.0
    amount = _part(d, number, most, way, period, block)
    grow(d, number, -amount)
    give(d, way, period, block, amount)
    return amount / own.yields * own.h_per_qty


@kernel
def shift(d: Draft) -> None:
    number = random_lot(d)
    period = d.lots[number].period
    shift_to(d, number, near_period(d, period) if below(d, 6) else period)


@kernel
def exchange(d: Draft) -> None:
    """Some of a lot goes to another period, and as many hours of another lot come back."""
    number = random_lot(d)
    home, home_block, line = d.lots[number].period, d.lots[number].block, way_of(d, number).line
    period = near_period(d, home)
    hours = shift_to(d, number, period)
    if not hours:
        return
    block = d.lots[d.edits[d.edit_count - 1].lot].block
    other = random_lot_of(d, period, block, line)
    if other == NONE or other == d.edits[d.edit_count - 1].lot:
        return
    way, most = way_of(d, other), amount_of(d, other)
    if home > period:
        most = min(most, spare_stock(d, way.product, period, home))
    amount, back = _made_in(way, hours), lot_in(d, way.product, home)
    if back != NONE:
        amount = most if below(d, 4) == 0 else min(amount, most)
        grow(d, back, amount)
        grow(d, other, -amount)
    elif most > DUST:
        own = d.lots[other].way
        grow(d, other, -most)
        give(d, own, home, home_block if below(d, 2) else block_for(d, own, home, NONE), most)


@inlined
def random_lot_of(d: Draft, period: int, block: int, line: int) -> int:
    number = NONE if block == NONE else stretch_of(d, period, block, line).first
    chosen, count = NONE, 0
    while number != NONE:
        count += 1
        chosen = number if below(d, count) == 0 else chosen
        number = d.lots[number].after
    return chosen


@kernel
def move_lot(d: Draft, number: int, way: int, period: int, block: int) -> None:
    """The whole lot goes, and the product's lot before it makes just enough until the next."""
    home, product, amount = d.lots[number].period, way_of(d, number).product, amount_of(d, number)
    grow(d, number, -amount)
    if period > home:
        early = max(0.0, amount - spare_stock(d, product, home, period))
        before = lot_before(d, product, home + 1)
        if before == NONE:
            give(d, way, period, block, amount)
        else:
            grow(d, before, early)
            give(d, way, period, block, amount - early)
        return
    before = lot_before(d, product, period)
    if period < home and before != NONE and cell_of(d, product, period).lots == NONE:
        late = min(amount_of(d, before), spare_stock(d, product, d.lots[before].period, period))
        grow(d, before, -late)
        amount += late
    give(d, way, period, block, amount)


@kernel
def relocate(d: Draft) -> None:
    number = random_lot(d)
    period = near_period(d, d.lots[number].period)
    way, block = place_for(d, d.lots[number].way, period)
    if block != NONE:
        move_lot(d, number, way, period, block)


@kernel
def merge_lot(d: Draft, number: int) -> None:
    """Into the product's lot before it."""
    amount, before = (
        amount_of(d, number),
        lot_before(d, way_of(d, number).product, d.lots[number].period),
    )
    if before != NONE:
        grow(d, number, -amount)
        grow(d, before, amount)


@kernel
def split_into(d: Draft, way: int, period: int, block: int) -> None:
    """A lot there takes over all that it can from the product's lot before it."""
    product = d.ways[way].product
    before = lot_before(d, product, period)
    if before != NONE and block != NONE:
        amount = min(amount_of(d, before), spare_stock(d, product, d.lots[before].period, period))
        grow(d, before, -amount)
        give(d, way, period, block, amount)


@kernel
def make_more_or_less(d: Draft) -> None:
    number, choice = random_lot(d), below(d, 4)
    lot, way, amount = d.lots[number], way_of(d, number), amount_of(d, number)
    if choice == 0:
        amount = -min(amount, spare_stock(d, way.product, lot.period, d.periods))
    elif choice == 1:
        amount = -amount if below(d, 2) else amount * (2 * share(d) - 1) * share(d)
    else:
        amount = max(-amount, min(amount, _room(d, lot.way, lot.period, lot.block)))
    other = random_lot_of(d, lot.period, lot.block, way.line)
    grow(d, number, amount)
    if other != number and way.h_per_qty and below(d, 2):
        hours = amount / way.yields * way.h_per_qty
        grow(d, other, max(-amount_of(d, other), -_made_in(way_of(d, other), hours)))


@kernel
def supply(d: Draft) -> None:
    """Makes what some material is short of, or else what could be sold besides."""
    material, first = below(d, d.material_count), below(d, d.periods)
    row, amount, period = d.materials[material], 0.0, first
    if row.makers == row.makers_end:
        return
    while amount <= DUST and period < min(first + 4, d.periods):
        cell = cell_of(d, material, period)
        amount = max(cell.lost + cell.backlog + cell.safe - cell.stock, cell.target - cell.made)
        period += 1
    period -= 1
    if amount <= DUST:
        cell, period = cell_of(d, material, first), first
        bought = cell.taken + cell.demand - cell.made if row.purchase_cost < inf else 0.0
        amount = max(bought, d.extra_sales * cell.demand, cell.stock - row.room)
    if amount <= DUST:
        return
    while period and below(d, 3) == 0:
        period -= 1
    way = random_way(d, material)
    if d.ways[way].product == material:
        way, block = place_for(d, way, period)
    else:
        block, amount = block_for(d, way, period, NONE), amount * _per_unit(d, way, material)
    if block != NONE:
        room = _room(d, way, period, block)
        amount = min(amount, room) if room > DUST and below(d, 2) else amount
        give(d, way, period, block, min(amount, d.ways[way].most) if below(d, 4) == 0 else amount)


@inlined
def _per_unit(d: Draft, way: int, material: int) -> float:
    """The way's own product, for each unit of this material that it makes or takes."""
    row = d.ways[way]
    for index in range(row.flows, row.flows_end):
        if d.flows[index].material == material:
            return row.yields / max(d.flows[index].made, d.flows[index].taken)
    return 1.0


@kernel
def follow_upstream(d: Draft, material: int) -> None:
    """Makes an intermediate when the lots that take it now need it, and no longer when not."""
    row, ahead = d.materials[material], 0.0
    first, latest = row.changed_from, lot_before(d, material, row.changed_from)
    stock = cell_of(d, material, first - 1).stock if first else row.initial
    for period in range(first, d.periods):
        cell = cell_of(d, material, period)
        stock += cell.received + cell.made - cell.taken - cell.demand
        latest = latest if cell.lots == NONE else lot_in(d, material, period)
        limit = min(cell.ceiling, fresh_limit(d, material, period) if row.is_perishable else inf)
        is_near = (
            latest != NONE
            and d.lots[latest].block != NONE
            and d.lots[latest].period >= cell.fresh_from
        )
        made = cell.made
        if stock < cell.safe - DUST:
            amount = cell.safe - stock
            if cell.lots == NONE and is_near and not row.is_perishable and below(d, 2):
                grow(d, latest, amount)
                stock += amount
            else:
                way, block = place_for(d, random_way(d, material), period)
                give(d, way, period, block, amount * _per_unit(d, way, material))
            ahead += amount
        elif cell.lots != NONE:
            unneeded = max(min(ahead, stock - cell.safe), stock - limit)
            grow(d, latest, -max(0.0, min(unneeded, amount_of(d, latest))))
            ahead = max(0.0, ahead + cell.made - made)
        stock += cell.made - made
        stock = min(stock, limit) if row.is_perishable else stock
        if period >= row.changed_to and abs(stock - cell.stock) < DUST:
            return
