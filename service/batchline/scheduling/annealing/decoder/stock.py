"""Lots of material: when they are there, and taking and giving them."""

from math import inf

from batchline.scheduling.annealing.decoder.ties import tied_lot, wait_for_ties
from batchline.scheduling.annealing.layout import (
    CALLED,
    EAGER,
    EPSILON,
    FLOATING,
    LAST_LOT,
    LAST_TAKE,
    LOT_DISPLACER,
    LOT_DRAWN_H,
    LOT_LEFT,
    NOISE,
    NONE,
    OPEN,
    POURED,
    ROUNDING,
    STOCK,
    TASK_RUNS,
    UNIT_LOT,
    Item,
    Lot,
    Shop,
    WayRow,
)
from batchline.scheduling.annealing.state import (
    GO_ON,
    LEAVE_OUT,
    get,
    insert,
    pull,
    put,
    refresh,
    row,
    send_back,
)
from batchline.scheduling.annealing.ways import next_maker, share_of
from batchline.solver.native.kernel import inlined, kernel

_MOST_CALLS = 2


@inlined
def may_run_again(s: Shop, way: WayRow) -> bool:
    """Whether another run could make what this one leaves."""
    return s.materials[way.product].has_recipes or get(s, TASK_RUNS, way.task) + 1 < way.runs_left


@kernel
def _call_maker(s: Shop, position: int, index: int, amount: float) -> int:
    """A batch in place of one that has expired, which may call for its own inputs in turn."""
    item, way = s.items[position], s.ways[s.materials[index].maker]
    item.tries, item.is_waiting = item.tries + 1, True
    want = amount / share_of(s, way.outputs, way.draws, index) * way.yields
    if item.tries > _MOST_CALLS or not insert(
        s, position, s.materials[index].maker, want, FLOATING | CALLED
    ):
        return LEAVE_OUT
    refresh(s, s.items[position])
    s.items[position].fresh_h = EPSILON
    return position


@inlined
def find_inputs(s: Shop, position: int, item: Item, way: WayRow) -> int:
    """Let the makers of what is missing go first, or else make less."""
    for link in range(way.inputs, way.outputs):
        material, share = s.links[link].index, s.links[link].per_qty
        stock = get(s, STOCK, material)
        if stock >= item.size * share - EPSILON:
            continue
        # Rounded figures get some slack, but the search must not make more by using it.
        slack = (
            ROUNDING if s.makes_to_order or way.is_fixed or way.smallest == way.largest else EPSILON
        )
        if stock >= item.size * share - slack:
            if not way.is_fixed and item.size - stock / share <= ROUNDING:
                item.size = max(way.smallest, stock / share)
            continue
        feeds_a_run = stock > EPSILON and stock >= way.smallest * share - slack
        in_vessel = s.materials[material].in_unit or s.materials[material].zero_wait
        goes_now = item.flags & OPEN or (
            (in_vessel or item.flags & EAGER) and not way.is_fixed and may_run_again(s, way)
        )
        if s.materials[material].is_made and not (feeds_a_run and goes_now):
            maker = next_maker(s, position, material)
            if (
                maker == NONE
                and (item.fresh_h > 0 or s.materials[material].is_timely)
                and not item.flags & OPEN
            ):
                return _call_maker(s, position, material, item.size * share - stock)
            resume = pull(s, position, maker)
            if resume != GO_ON:
                return resume
        if way.is_fixed:
            s.now.faults += 1 - max(0.0, stock) / share / 2
        elif feeds_a_run:
            item.size = max(way.smallest, stock / share)
        else:
            return LEAVE_OUT
    return GO_ON


@kernel
def first_lot(s: Shop, material: int, unit: int, by_h: float) -> int:
    """The lot to draw on: one in this very unit, or else what expires first, or the oldest."""
    found, found_h, expires_h = NONE, inf, inf
    lot, unseen = row(s, LAST_LOT, material), get(s, STOCK, material) + ROUNDING
    while lot != NONE and unseen > 2 * ROUNDING - EPSILON:
        left = get(s, LOT_LEFT, lot)
        if left > 0:
            if unit != NONE and s.lots[lot].unit == unit and s.lots[lot].time_h <= by_h + ROUNDING:
                return lot
            is_sooner = (s.lots[lot].expires_h, s.lots[lot].time_h) <= (expires_h, found_h)
            if is_sooner and s.lots[lot].time_h <= by_h + ROUNDING:
                found, found_h, expires_h = lot, s.lots[lot].time_h, s.lots[lot].expires_h
            unseen -= left
        lot = s.lots[lot].earlier
    return found


@kernel
def stock_by(s: Shop, material: int, time_h: float) -> tuple[float, float]:
    """What is there by this time, and when more comes."""
    lot, unseen = row(s, LAST_LOT, material), get(s, STOCK, material)
    stock, next_h = unseen, inf
    while lot != NONE and unseen > EPSILON and s.lots[lot].latest_h > time_h + EPSILON:
        left = get(s, LOT_LEFT, lot)
        if left > 0 and s.lots[lot].time_h > time_h + EPSILON:
            stock, next_h = stock - left, min(next_h, s.lots[lot].time_h)
        unseen -= left
        lot = s.lots[lot].earlier
    return stock, next_h


@inlined
def ready_h(s: Shop, material: int, amount: float, time_h: float) -> float:
    """When, from this time on, there is this much."""
    last = row(s, LAST_LOT, material)
    if last == NONE or s.lots[last].latest_h <= time_h:
        return time_h
    if s.lots[last].earlier == NONE:
        return s.lots[last].time_h
    while True:
        stock, next_h = stock_by(s, material, time_h)
        if (stock >= amount - ROUNDING and stock > EPSILON) or next_h == inf:
            return time_h
        time_h = next_h


@inlined
def wait_for_inputs(s: Shop, item: Item, way: WayRow, is_eager: bool) -> None:
    size = way.smallest if is_eager else item.size
    for link in range(way.inputs, way.outputs):
        item.start_h = ready_h(s, s.links[link].index, size * s.links[link].per_qty, item.start_h)
    if item.tie:
        wait_for_ties(s, item)


@kernel
def size_in_stock(s: Shop, way: WayRow, time_h: float) -> float:
    size = inf
    for link in range(way.inputs, way.outputs):
        size = min(size, stock_by(s, s.links[link].index, time_h)[0] / s.links[link].per_qty)
    return max(size, way.smallest)


@inlined
def record(s: Shop, last: int, index: int, quantity: float, time_h: float, end_h: float) -> int:
    """Add a lot, a take or a draw to the chain that ends at `last`."""
    number, earlier = s.now.lots, row(s, last, index)
    s.now.lots += 1
    lot = s.lots[number]
    lot.earlier, lot.material, lot.quantity = earlier, index, quantity
    lot.time_h, lot.end_h = time_h, end_h
    lot.latest_h = end_h if earlier == NONE else max(end_h, s.lots[earlier].latest_h)
    put(s, last, index, float(number))
    return number


@kernel
def _delay_maker(s: Shop, position: int, lot: int) -> int:
    """The lot has nowhere to wait for its taker."""
    maker, wait_h = s.lots[lot].maker, s.items[position].start_h - s.lots[lot].time_h
    if maker == NONE or wait_h <= EPSILON:
        return GO_ON
    return send_back(s, position, maker, s.items[maker].start_h + wait_h, inf)


@kernel
def _draw_from_vessel(s: Shop, position: int, lot: int, until_h: float) -> int:
    start_h, is_emptied = s.items[position].start_h, get(s, LOT_LEFT, lot) == 0
    s.now.holding -= is_emptied and s.lots[lot].maker != NONE
    if s.lots[lot].unit == NONE:
        return _delay_maker(s, position, lot)
    put(s, LOT_DRAWN_H, lot, max(until_h, get(s, LOT_DRAWN_H, lot)))
    displacer = row(s, LOT_DISPLACER, lot)
    if displacer == NONE:
        return GO_ON
    s.now.displaced -= is_emptied
    if s.items[displacer].start_h < start_h - EPSILON:
        return send_back(s, position, displacer, start_h, inf)
    return GO_ON


@inlined
def _peg(s: Shop, lot: Lot) -> None:
    peg = s.pegs[s.now.pegs]
    peg.maker, peg.lag_h = (
        lot.maker,
        lot.time_h - (0.0 if lot.maker == NONE else s.items[lot.maker].end_h),
    )
    s.now.pegs += lot.maker != NONE or lot.time_h > 0


@inlined
def _take(s: Shop, position: int, item: Item, link: int, lot: int, taken: float) -> int:
    material, left = s.materials[s.links[link].index], get(s, LOT_LEFT, lot)
    _peg(s, s.lots[lot])
    if left == s.lots[lot].quantity:
        s.lots[lot].first_taken_h = item.start_h
    put(s, LOT_LEFT, lot, left - taken if left - taken > ROUNDING else 0.0)
    if not (material.in_unit or material.zero_wait):
        return GO_ON
    return _draw_from_vessel(s, position, lot, item.end_h if s.links[link].fixed else item.start_h)


@inlined
def take_inputs(s: Shop, position: int, item: Item, way: WayRow) -> int:
    for link in range(way.inputs, way.outputs):
        index, amount = s.links[link].index, s.links[link].per_qty * item.size
        material, lot = s.materials[index], row(s, LAST_LOT, index)
        if material.is_traced:
            s.lots[record(s, LAST_TAKE, index, amount, item.start_h, item.start_h)].maker = position
            is_over = not material.zero_wait and get(s, STOCK, index) > material.room + ROUNDING
            resume = _delay_maker(s, position, lot) if is_over and lot != NONE else GO_ON
            if resume != GO_ON:
                return resume
        tie = item.tie
        while amount > 0:
            while tie and s.ties[tie].material != index:
                tie = s.ties[tie].following
            wanted = amount
            if tie:
                lot, part = tied_lot(s, tie), s.ties[tie].per_qty * item.size
                wanted, tie = part if part < amount - ROUNDING else amount, s.ties[tie].following
            elif item.tie or (
                lot != NONE and get(s, LOT_LEFT, lot) < get(s, STOCK, index) - EPSILON
            ):
                lot = first_lot(s, index, way.unit, item.start_h)
            left = 0.0 if lot == NONE else get(s, LOT_LEFT, lot)
            taken = left if 0 < left < wanted - ROUNDING else wanted
            put(s, STOCK, index, get(s, STOCK, index) - taken)
            amount -= taken
            resume = _take(s, position, item, link, lot, taken) if left > 0 else GO_ON
            if resume != GO_ON:
                return resume
    return GO_ON


@inlined
def give_outputs(s: Shop, position: int, item: Item, way: WayRow) -> None:
    held = NONE
    for link in range(way.outputs, way.draws):
        index, amount = s.links[link].index, s.links[link].per_qty * item.size
        time_h = item.end_h if s.links[link].fixed < 0 else item.start_h + s.links[link].fixed
        number = record(s, LAST_LOT, index, amount, time_h, time_h)
        lot, material, before = s.lots[number], s.materials[index], get(s, STOCK, index)
        lot.maker, lot.unit, lot.begun_h, lot.wash_h = position, NONE, item.start_h, way.wash_h
        lot.expires_h, lot.batch = item.end_h + material.hold_h, item.batch
        lot.pouring_h = time_h - item.start_h if s.links[link].fixed == POURED else 0.0
        s.state[LOT_LEFT + number] = amount
        put(s, STOCK, index, before + amount)
        s.now.holding += material.in_unit or material.zero_wait
        if material.in_unit:
            lot.unit, lot.sibling, held = way.unit, held, number
            s.state[LOT_DRAWN_H + number] = item.end_h if way.wash_h else 0.0
            s.state[LOT_DISPLACER + number] = NONE
        for due in range(material.dues, material.dues_end):
            if before < s.dues[due].upto - NOISE <= before + amount and not material.is_traced:
                s.now.lateness_h += s.dues[due].weight * max(0.0, time_h - s.dues[due].due_h)
    if held != NONE:
        put(s, UNIT_LOT, way.unit, float(held))
