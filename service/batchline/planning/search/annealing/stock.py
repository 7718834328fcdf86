"""What a material's stock, sales and shortfall cost. Each period sells as much as is safe."""

from math import inf

from batchline.planning.search.annealing.edits import cell_of
from batchline.planning.search.annealing.layout import DUST, Draft
from batchline.solver.native.kernel import inlined, kernel

_SAFETY_SHARE = 0.02
"""Of the price of a firm shortfall."""
_IMPOSSIBLE = 4.0
"""The price of stock that is not there or has no room, in shortfalls."""


@inlined
def _note_needs(d: Draft, material: int) -> None:
    needed = -inf
    for period in range(d.periods - 1, -1, -1):
        cell = cell_of(d, material, period)
        cell.needed = needed = max(needed, cell.safe)
        needed -= cell.received + cell.made - cell.taken - cell.demand


@inlined
def fresh_limit(d: Draft, material: int, period: int) -> float:
    cell = cell_of(d, material, period)
    fresh = d.materials[material].min_stock + cell.fresh_given
    for made_in in range(cell.fresh_from, period + 1):
        fresh += cell_of(d, material, made_in).made
    return fresh


@kernel
def stock_cost_change(d: Draft, material: int, keeps: bool) -> float:
    """From the first period that changed, until the stock is as it was again."""
    row, first, last = d.materials[material], d.materials[material].changed_from, d.periods - 1
    sells_more = d.extra_sales > 0 and row.price > 0
    if sells_more:
        _note_needs(d, material)
        first = 0
    settled = last if row.is_perishable else row.changed_to
    stock, backlog, change = row.initial, 0.0, 0.0
    if first:
        stock, backlog = (
            cell_of(d, material, first - 1).stock,
            cell_of(d, material, first - 1).backlog,
        )
    for period in range(first, d.periods):
        cell = cell_of(d, material, period)
        stock += cell.received + cell.made - cell.taken - cell.demand - backlog
        owed, backlog, cost, lost = cell.demand + backlog, 0.0, 0.0, 0.0
        short = max(0.0, cell.target - cell.made - DUST)
        if stock < cell.safe - DUST:
            if row.purchase_cost < inf:
                cost, stock = row.purchase_cost * (cell.safe - stock), cell.safe
            elif period < last and d.backlog_fraction:
                allowed = owed - (1 - d.backlog_fraction) * cell.demand
                backlog = min(cell.safe - stock, allowed)
                cost, stock = d.backlog_cost * backlog, stock + backlog
            if stock < row.floor:
                lost, stock = row.floor - stock, row.floor
                short += lost + _IMPOSSIBLE * max(0.0, lost + backlog - owed)
                cost += row.price * lost
            short += max(0.0, cell.wanted - stock) + _SAFETY_SHARE * (cell.safe - stock)
        limit = min(cell.ceiling, fresh_limit(d, material, period) if row.is_perishable else inf)
        if d.extra_sales:
            kept = min(limit, row.room, cell.needed if sells_more else inf)
            extra = max(0.0, min(d.extra_sales * cell.demand, stock - kept))
            cost, stock = cost - row.price * extra, stock - extra
        if stock > min(limit, row.room) + DUST:
            if row.is_perishable:
                stock = min(limit, row.room)
            else:
                short += stock - row.room + _IMPOSSIBLE * max(0.0, stock - limit)
        cost += row.storage_cost * stock + row.short_price * short
        change += cost - cell.cost
        is_same = abs(stock - cell.stock) + abs(backlog - cell.backlog) < DUST
        if keeps:
            cell.stock, cell.backlog, cell.lost, cell.cost = stock, backlog, lost, cost
        if is_same and period >= settled:
            break
    return change


@inlined
def spare_stock(d: Draft, material: int, first: int, stop: int) -> float:
    """What could be made in period `stop` instead of `first`, with nothing more short or late."""
    spare = inf
    for period in range(first, stop):
        cell = cell_of(d, material, period)
        spare = min(spare, cell.stock - cell.safe)
    return max(0.0, spare)
