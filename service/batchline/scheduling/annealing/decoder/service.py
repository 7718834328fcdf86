"""Serves orders from stock, as the verifier does."""

from math import inf

from batchline.scheduling.annealing.layout import (
    EPSILON,
    LAST_LOT,
    LOT_LEFT,
    NOISE,
    NONE,
    ROUNDING,
    RUN,
    STOCK,
    DueRow,
    Lot,
    Shop,
)
from batchline.scheduling.annealing.state import get, row
from batchline.solver.native.kernel import inlined, kernel


@inlined
def _miss(s: Shop, due: DueRow, short: float, late_h: float) -> None:
    s.score.shortfall += due.short_price * short
    s.score.lateness_h += due.weight * late_h
    if s.ranks:
        s.score.by_priority[2 * due.rank] += due.short_weight * short
        s.score.by_priority[2 * due.rank + 1] += due.late_weight * late_h


@inlined
def serve_in_turn(s: Shop, index: int, events: int) -> int:
    """Walks back, as only stock that no later run needs is free. Lists departures after events."""
    material, level = s.materials[index], get(s, STOCK, index)
    closing, event, time_h, departures = level, 0, inf, 0
    for number in range(material.dues_end - 1, material.dues - 1, -1):
        due = s.dues[number]
        served = min(due.upto, closing)
        if served <= due.after + NOISE:
            _miss(s, due, due.upto - due.after, 0.0)
            continue
        if served < due.upto - NOISE:
            _miss(s, due, due.upto - served, 0.0)
        while event < events and level >= served - NOISE:
            time_h = s.times[event]
            while event < events and s.times[event] >= time_h - ROUNDING:
                level -= s.amounts[event]
                event += 1
        if time_h > due.due_h + EPSILON:
            _miss(s, due, 0.0, time_h - due.due_h)
        if material.room < inf and due.due_h < inf:
            s.times[events + departures] = max(time_h, due.due_h)
            s.amounts[events + departures] = due.after - served
            departures += 1
    return departures


@kernel
def _list_lots(s: Shop, index: int) -> int:
    """Those with something left, in `s.places` by their time, with that in `s.lefts`."""
    lot, count = row(s, LAST_LOT, index), 0
    while lot != NONE:
        s.lefts[lot], place = get(s, LOT_LEFT, lot), count
        if s.lefts[lot] > 0:
            while place and s.lots[s.places[place - 1]].time_h >= s.lots[lot].time_h:
                s.places[place] = s.places[place - 1]
                place -= 1
            s.places[place] = lot
            count += 1
        lot = s.lots[lot].earlier
    return count


@inlined
def _suits(lot: Lot, due: DueRow, leaves_h: float) -> bool:
    is_fresh = lot.time_h <= leaves_h + ROUNDING and leaves_h <= lot.expires_h + ROUNDING
    return is_fresh and lot.begun_h >= due.earliest_h - ROUNDING


@kernel
def _leaving_h(s: Shop, due: DueRow, count: int) -> float:
    best_h, most = inf, 0.0
    for last in range(count):
        time_h, amount = (
            max(s.lots[s.places[last]].time_h, due.due_h if due.due_h < inf else -inf),
            0.0,
        )
        if s.lefts[s.places[last]] <= 0:
            continue
        for place in range(last + 1):
            amount += s.lefts[s.places[place]] * _suits(s.lots[s.places[place]], due, time_h)
        s.steps += last // 2
        if amount > most + ROUNDING:
            best_h, most = time_h, amount
        if most >= due.upto - due.after - ROUNDING:
            break
    return best_h


@kernel
def _next_lot(s: Shop, due: DueRow, count: int, leaves_h: float) -> int:
    """What expires first, or last for an order that gives way to a lower priority."""
    found = NONE
    for place in range(count):
        lot = s.places[place]
        if s.lefts[lot] > 0 and _suits(s.lots[lot], due, leaves_h):
            is_sooner = found != NONE and s.lots[lot].expires_h < s.lots[found].expires_h
            found = lot if found == NONE or is_sooner != due.gives_way else found
    return found


@kernel
def _count_needless(s: Shop, count: int) -> int:
    """Runs that no order can use, which the verifier rejects while an order is short."""
    needless = 0
    for place in range(count):
        lot, left = s.lots[s.places[place]], s.lefts[s.places[place]]
        if lot.maker != NONE and s.ways[s.items[lot.maker].way].kind == RUN:
            item = s.items[lot.maker]
            way = s.ways[item.way]
            spare = min(item.size - way.smallest, left / lot.quantity * item.size)
            is_wasted = left >= lot.quantity - EPSILON or spare > way.step + 10 * ROUNDING
            needless += way.only_serves_orders and is_wasted
    return needless


@kernel
def serve_by_lot(s: Shop, index: int, events: int) -> int:
    """Lists departures after the events."""
    material, count, departures = s.materials[index], _list_lots(s, index), 0
    is_short = False
    for number in range(material.dues, material.dues_end):
        due = s.dues[number]
        is_last = due.gives_way and due.due_h == inf and not material.perishes
        leaves_h = inf if is_last else _leaving_h(s, due, count)
        short, ready_h = due.upto - due.after, -inf
        while short > ROUNDING:
            lot = _next_lot(s, due, count, leaves_h)
            if lot == NONE:
                break
            taken = min(short, s.lefts[lot])
            s.lefts[lot], short = s.lefts[lot] - taken, short - taken
            ready_h = max(ready_h, s.lots[lot].time_h)
        is_short = is_short or short > ROUNDING
        _miss(s, due, short * (short > ROUNDING), max(0.0, ready_h - due.due_h))
        if material.room < inf and due.due_h < inf:
            s.times[events + departures] = max(ready_h, due.due_h)
            s.amounts[events + departures] = short - (due.upto - due.after)
            departures += 1
    if is_short:
        s.score.faults += _count_needless(s, count)
    return departures
