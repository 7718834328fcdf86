"""Material that keeps only so long, and orders that may not be made too soon."""

from math import inf

from batchline.scheduling.annealing.decoder.stock import first_lot
from batchline.scheduling.annealing.decoder.ties import tied_lot
from batchline.scheduling.annealing.layout import (
    CALLED,
    EPSILON,
    FLOATING,
    LAST_LOT,
    LOT_DRAWN_H,
    LOT_LEFT,
    NOISE,
    NONE,
    PAUSE,
    PRODUCT_WANTED,
    ROUNDING,
    RUN,
    STOCK,
    Item,
    Lot,
    Shop,
    WayRow,
)
from batchline.scheduling.annealing.shifts import start_before
from batchline.scheduling.annealing.state import (
    GIVE_UP,
    GO_ON,
    get,
    insert,
    put,
    refresh,
    row,
    send_back,
    touch,
)
from batchline.scheduling.annealing.ways import hours_of
from batchline.solver.native.kernel import kernel

_MOST_FRUITLESS_PUSHES = 2


@kernel
def spoil(s: Shop, number: int) -> None:
    """In a unit, it stays for good, unless it was there or under way at the opening."""
    lot = s.lots[number]
    put(s, STOCK, lot.material, get(s, STOCK, lot.material) - get(s, LOT_LEFT, number))
    put(s, LOT_LEFT, number, 0.0)
    put(s, LOT_DRAWN_H, number, max(lot.time_h, lot.expires_h) if lot.is_dumped else inf)
    s.now.holding -= s.materials[lot.material].in_unit and lot.maker != NONE


@kernel
def write_off(s: Shop, item: Item, way: WayRow) -> None:
    """What has expired by the time that the run would take it."""
    for link in range(way.inputs, way.outputs):
        index = s.links[link].index
        lot = row(s, LAST_LOT, index) if s.materials[index].perishes else NONE
        while lot != NONE:
            if get(s, LOT_LEFT, lot) > 0 and s.lots[lot].expires_h < item.fresh_h - EPSILON:
                spoil(s, lot)
            lot = s.lots[lot].earlier


@kernel
def _make_rest_afresh(s: Shop, position: int, lot: Lot, left: float) -> int:
    """What the lot's earlier takers leave becomes a batch of its own."""
    maker = s.items[lot.maker]
    way = s.ways[maker.way]
    rest = min(maker.want, maker.size * way.yields * left / lot.quantity)
    is_whole = way.kind != RUN or maker.want - rest < way.smallest * way.yields
    if is_whole or not insert(s, position, maker.way, rest, FLOATING | CALLED):
        return GO_ON
    refresh(s, s.items[position])
    s.items[position].fresh_h = EPSILON
    maker.want -= rest
    touch(s, lot.maker, lot.maker + 1)
    return lot.maker


@kernel
def _oldest_drawn(s: Shop, item: Item, index: int) -> int:
    oldest, tie = NONE, item.tie
    while tie:
        lot = tied_lot(s, tie) if s.ties[tie].material == index else NONE
        if lot != NONE and (oldest == NONE or s.lots[lot].expires_h < s.lots[oldest].expires_h):
            oldest = lot
        tie = s.ties[tie].following
    return first_lot(s, index, s.ways[item.way].unit, item.start_h) if oldest == NONE else oldest


@kernel
def _freshen(s: Shop, position: int, index: int, amount: float, until_h: float) -> int:
    item, material = s.items[position], s.materials[index]
    number = _oldest_drawn(s, item, index)
    over_h = -inf if number == NONE else until_h - s.lots[number].expires_h
    if over_h <= (ROUNDING if s.ways[item.way].is_fixed else EPSILON):
        return GO_ON
    lot, left = s.lots[number], get(s, LOT_LEFT, number)
    item.fruitless += over_h >= item.stale_h - EPSILON
    item.stale_h = over_h
    is_hopeless = item.fruitless >= _MOST_FRUITLESS_PUSHES
    is_spare = left < lot.quantity - ROUNDING and get(s, STOCK, index) - left >= amount - ROUNDING
    is_begun = left < lot.quantity - ROUNDING and lot.time_h + over_h > lot.first_taken_h + EPSILON
    if is_begun and lot.maker != NONE and not (material.in_unit or is_spare):
        resume = _make_rest_afresh(s, position, lot, left)
        if resume != GO_ON:
            return resume
    if lot.maker == NONE or (not material.in_unit and (is_spare or is_hopeless)):
        item.fresh_h, item.fruitless, item.stale_h = until_h, 0, inf
        return position
    if is_hopeless and s.is_strict:
        return GIVE_UP
    return send_back(s, position, lot.maker, s.items[lot.maker].start_h + over_h, inf)


@kernel
def keep_fresh(s: Shop, position: int) -> int:
    """A batch that would be too old is made later, or else is passed over."""
    item = s.items[position]
    way = s.ways[item.way]
    for link in range(way.inputs, way.outputs):
        index, until_h = s.links[link].index, item.end_h if s.links[link].fixed else item.start_h
        if s.materials[index].perishes:
            resume = _freshen(s, position, index, item.size * s.links[link].per_qty, until_h)
            if resume != GO_ON:
                return resume
    return GO_ON


@kernel
def release_for_orders_h(s: Shop, item: Item, way: WayRow, wanted: float) -> float:
    """The first start at which the run is of use to all the orders that it is for."""
    product, before = s.materials[way.product], get(s, PRODUCT_WANTED, way.product)
    upto, start_h = before + min(wanted, item.size * way.yields), 0.0
    for number in range(product.releases, product.releases_end):
        release = s.releases[number]
        if release.after < upto - NOISE and release.upto > before + NOISE:
            calendar = way.calendar if way.breaks == PAUSE else NONE
            fresh_h = start_before(s, calendar, release.end_h, hours_of(way, item.size))
            start_h = max(start_h, max(release.start_h, fresh_h))
    return start_h
