"""Adds, resizes and removes lots, in a way that can be undone."""

from math import ceil

from batchline.planning.search.annealing.layout import (
    DUST,
    MOST_EDITS,
    MOST_LOTS,
    NONE,
    Cell,
    Draft,
    Stretch,
    WayRow,
)
from batchline.solver.native.dice import drawn_below, next_seed
from batchline.solver.native.kernel import inlined, kernel


@inlined
def below(d: Draft, limit: int) -> int:
    d.seed = next_seed(d.seed)
    return drawn_below(d.seed, limit)


@inlined
def share(d: Draft) -> float:
    """Above 0, and below 1."""
    return (below(d, 1 << 31) + 0.5) / (1 << 31)


@inlined
def cell_of(d: Draft, material: int, period: int) -> Cell:
    return d.cells[material * d.periods + period]


@inlined
def stretch_of(d: Draft, period: int, block: int, line: int) -> Stretch:
    return d.stretches[(period * d.lines + line) * d.blocks + block]


@inlined
def way_of(d: Draft, lot: int) -> WayRow:
    return d.ways[d.lots[lot].way]


@inlined
def runs_for(way: WayRow, quantity: float) -> int:
    return 1 if quantity <= way.most else ceil(min(quantity / way.most - 1e-9, 1e6))


@inlined
def is_exhausted(d: Draft) -> bool:
    """Further edits of the move are then left out, and the move is refused."""
    return d.edit_count >= MOST_EDITS or d.lot_count >= MOST_LOTS


@inlined
def touch_period(d: Draft, period: int) -> None:
    d.period_rows[period].is_changed = True
    d.changed_from, d.changed_to = min(d.changed_from, period), max(d.changed_to, period)


@inlined
def touch_material(d: Draft, material: int, period: int) -> None:
    row = d.materials[material]
    if row.changed_from == NONE:
        d.changed_materials[d.changed_material_count] = material
        d.changed_material_count += 1
        row.changed_from = row.changed_to = period
    row.changed_from, row.changed_to = min(row.changed_from, period), max(row.changed_to, period)


@kernel
def _set_quantity(d: Draft, number: int, quantity: float) -> None:
    lot, way = d.lots[number], way_of(d, number)
    runs = runs_for(way, quantity) if quantity else 0
    more, more_runs = quantity - lot.quantity, runs - lot.runs
    lot.quantity, lot.runs = quantity, runs
    for index in range(way.flows, way.flows_end):
        flow = d.flows[index]
        cell = cell_of(d, flow.material, lot.period)
        cell.made += flow.made * more
        cell.taken += flow.taken * more
        touch_material(d, flow.material, lot.period)
    for index in range(way.uses, way.uses_end):
        use = d.uses[index]
        limit = d.limits[lot.period * d.limit_count + use.limit]
        limit.load += use.per_run * more_runs + use.per_qty * more
    if more_runs and way.most_runs != NONE:
        place = lot.period * d.tasks + way.task
        over = d.task_runs[place] - way.most_runs
        d.task_runs[place] += more_runs
        d.period_rows[lot.period].extra_runs += max(0, over + more_runs) - max(0, over)
    d.line_rows[lot.period * d.lines + way.line].is_changed = True
    touch_period(d, lot.period)


@inlined
def _link(d: Draft, number: int, block: int, before: int) -> None:
    lot, line = d.lots[number], way_of(d, number).line
    stretch = stretch_of(d, lot.period, block, line)
    lot.block, lot.before = block, before
    if before == NONE:
        lot.after, stretch.first = stretch.first, number
    else:
        lot.after, d.lots[before].after = d.lots[before].after, number
    if lot.after == NONE:
        stretch.last = number
    else:
        d.lots[lot.after].before = number
    d.line_rows[lot.period * d.lines + line].is_changed = True
    touch_period(d, lot.period)


@inlined
def _unlink(d: Draft, number: int) -> None:
    lot = d.lots[number]
    stretch = stretch_of(d, lot.period, lot.block, way_of(d, number).line)
    if lot.before == NONE:
        stretch.first = lot.after
    else:
        d.lots[lot.before].after = lot.after
    if lot.after == NONE:
        stretch.last = lot.before
    else:
        d.lots[lot.after].before = lot.before


@inlined
def _swap_places(d: Draft, number: int, place: int) -> None:
    other, own = d.live[place], d.lots[number].place
    d.live[place], d.live[own] = number, other
    d.lots[other].place, d.lots[number].place = own, place


@kernel
def _enter(d: Draft, number: int, way: int, period: int, block: int, before: int) -> None:
    lot, cell = d.lots[number], cell_of(d, d.ways[way].product, period)
    lot.way, lot.period, lot.quantity, lot.runs = way, period, 0.0, 0
    lot.next_in_cell, cell.lots = cell.lots, number
    _swap_places(d, number, d.lot_count)
    d.lot_count += 1
    _link(d, number, block, before)


@kernel
def _leave(d: Draft, number: int) -> None:
    lot = d.lots[number]
    _set_quantity(d, number, 0.0)
    _unlink(d, number)
    cell = cell_of(d, way_of(d, number).product, lot.period)
    if cell.lots == number:
        cell.lots = lot.next_in_cell
    else:
        other = cell.lots
        while d.lots[other].next_in_cell != number:
            other = d.lots[other].next_in_cell
        d.lots[other].next_in_cell = lot.next_in_cell
    d.lot_count -= 1
    _swap_places(d, number, d.lot_count)
    lot.block = NONE


@inlined
def _remember(d: Draft, number: int) -> None:
    lot, edit = d.lots[number], d.edits[d.edit_count]
    edit.lot, edit.way, edit.period, edit.block = number, lot.way, lot.period, lot.block
    edit.before, edit.quantity = lot.before, lot.quantity
    d.edit_count += 1


@kernel
def add_lot(d: Draft, way: int, period: int, block: int, before: int, quantity: float) -> int:
    """After the lot `before`, or first. It is made larger if its least size demands that."""
    if is_exhausted(d):
        return NONE
    number, row = d.live[d.lot_count], d.ways[way]
    _remember(d, number)
    _enter(d, number, way, period, block, before)
    _set_quantity(d, number, max(quantity, runs_for(row, quantity) * row.least))
    return number


@kernel
def resize(d: Draft, number: int, quantity: float) -> None:
    """A lot of nothing is removed."""
    if is_exhausted(d):
        return
    _remember(d, number)
    way = way_of(d, number)
    if quantity <= DUST * max(1.0, d.lots[number].quantity):
        _leave(d, number)
    else:
        _set_quantity(d, number, max(quantity, runs_for(way, quantity) * way.least))


@kernel
def reorder(d: Draft, number: int, block: int, before: int) -> None:
    """Within its period."""
    if not is_exhausted(d) and before != number:
        _remember(d, number)
        _unlink(d, number)
        _link(d, number, block, before)


@kernel
def undo_edits(d: Draft) -> None:
    while d.edit_count:
        d.edit_count -= 1
        edit = d.edits[d.edit_count]
        lot = d.lots[edit.lot]
        if edit.block == NONE:
            _leave(d, edit.lot)
            continue
        if lot.block == NONE:
            _enter(d, edit.lot, edit.way, edit.period, edit.block, edit.before)
        elif (lot.block, lot.before) != (edit.block, edit.before):
            _unlink(d, edit.lot)
            _link(d, edit.lot, edit.block, edit.before)
        if lot.quantity != edit.quantity:
            _set_quantity(d, edit.lot, edit.quantity)
