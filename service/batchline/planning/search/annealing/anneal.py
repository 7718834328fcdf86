"""One burst of moves at one temperature."""

from math import inf, log

from batchline.planning.search.annealing import arranging, moves, sizing
from batchline.planning.search.annealing.edits import (
    add_lot,
    below,
    is_exhausted,
    share,
    stretch_of,
    touch_material,
    touch_period,
    undo_edits,
)
from batchline.planning.search.annealing.hours import price_period, settle_period
from batchline.planning.search.annealing.layout import DECK_SIZE, NONE, Draft
from batchline.planning.search.annealing.stock import stock_cost_change
from batchline.solver.native.kernel import kernel


@kernel
def _propose(d: Draft) -> None:
    kind = d.deck[below(d, DECK_SIZE)] if d.lot_count else moves.SUPPLY
    if kind == moves.SUPPLY:
        sizing.supply(d)
    elif kind == moves.SHIFT:
        sizing.shift(d)
    elif kind == moves.EXCHANGE:
        sizing.exchange(d)
    elif kind == moves.RELOCATE:
        sizing.relocate(d)
    elif kind == moves.RESIZE:
        sizing.make_more_or_less(d)
    else:
        _rearrange(d, kind)
    place = 0
    while place < d.changed_material_count:
        row = d.materials[d.changed_materials[place]]
        if row.is_intermediate and (row.purchase_cost == inf or below(d, 2)) and below(d, 16):
            sizing.follow_upstream(d, d.changed_materials[place])
        place += 1


@kernel
def _rearrange(d: Draft, kind: int) -> None:
    if kind == moves.RESEQUENCE:
        arranging.resequence(d)
    elif kind == moves.SWAP_LOTS:
        arranging.swap_lots(d)
    elif kind == moves.MOVE_CAMPAIGNS:
        arranging.move_campaigns(d)
    elif kind == moves.MOVE_BLOCK:
        arranging.move_block(d)
    elif kind == moves.DISSOLVE_BLOCK:
        arranging.dissolve_block(d)
    elif kind == moves.REPEAT_BLOCK:
        arranging.repeat_block(d)
    elif kind == moves.SWAP_BLOCKS:
        arranging.swap_blocks(d)
    elif kind == moves.SWAP_PERIODS:
        arranging.swap_periods(d)
    else:
        arranging.toggle_clean(d)


@kernel
def _cost_change(d: Draft) -> float:
    change, period = 0.0, d.changed_from
    while period <= d.changed_to and change < inf:
        if d.period_rows[period].is_changed:
            change += price_period(d, period) - d.period_rows[period].kept.cost
        period += 1
    for place in range(d.changed_material_count if change < inf else 0):
        change += stock_cost_change(d, d.changed_materials[place], False)
    return change


@kernel
def _settle(d: Draft, keeps: bool) -> None:
    if not keeps:
        undo_edits(d)
    for place in range(d.changed_material_count):
        if keeps:
            stock_cost_change(d, d.changed_materials[place], True)
        d.materials[d.changed_materials[place]].changed_from = NONE
    for period in range(d.changed_from, d.changed_to + 1):
        if d.period_rows[period].is_changed:
            settle_period(d, period, keeps)
    d.edit_count = d.changed_material_count = 0
    d.changed_from, d.changed_to = d.periods, NONE


@kernel
def _take_given_lots(d: Draft) -> None:
    """Those that the caller has put in `picked`, each at the end of its line and block."""
    for place in range(d.given_count):
        given = d.picked[place]
        last = stretch_of(d, given.period, given.block, d.ways[given.way].line).last
        add_lot(d, given.way, given.period, given.block, last, given.quantity)
        d.edit_count = 0
    d.given_count = 0


@kernel
def _price_afresh(d: Draft) -> None:
    """The prices of hours change between bursts."""
    for period in range(d.periods):
        touch_period(d, period)
        for line in range(d.lines):
            d.line_rows[period * d.lines + line].is_changed = True
    for material in range(d.material_count):
        touch_material(d, material, 0)
        touch_material(d, material, d.periods - 1)
    d.cost = 0.0
    for period in range(d.periods):
        d.cost += price_period(d, period)
    _settle(d, True)
    for place in range(d.material_count * d.periods):
        d.cost += d.cells[place].cost


@kernel
def anneal_lots(d: Draft) -> bool:
    """False if the lots that were given break a rule."""
    _take_given_lots(d)
    _price_afresh(d)
    for _ in range(d.moves if d.cost < inf else 0):
        _propose(d)
        if d.changed_to != NONE:
            change = inf if is_exhausted(d) else _cost_change(d)
            keeps = change <= 0 or change < -d.temperature * log(share(d))
            d.cost += change if keeps else 0.0
            _settle(d, keeps)
    return d.cost < inf
