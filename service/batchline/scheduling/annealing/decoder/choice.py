"""Picks the way for a run that has none of its own: the one that looks like finishing first."""

from math import inf

from batchline.scheduling.annealing.decoder.lines import line_ready_h, may_run, pause_before_h
from batchline.scheduling.annealing.decoder.preparing import filling_h
from batchline.scheduling.annealing.decoder.stock import ready_h
from batchline.scheduling.annealing.decoder.times import open_stretch
from batchline.scheduling.annealing.layout import (
    CLOCK_END_H,
    EPSILON,
    LOT_DRAWN_H,
    LOT_LEFT,
    NONE,
    ROUNDING,
    STOCK,
    UNIT_LOT,
    Shop,
    WayRow,
)
from batchline.scheduling.annealing.shifts import end_of
from batchline.scheduling.annealing.state import get, row, touch
from batchline.scheduling.annealing.ways import hours_of, share_of
from batchline.solver.native.kernel import kernel

_LAST_RESORT_H = 1e7


@kernel
def _finish_h(s: Shop, way: WayRow, present: WayRow, wanted: float) -> float:
    size = max(way.smallest, min(wanted / way.yields, way.largest))
    pause_h = pause_before_h(s, way)
    start_h = line_ready_h(s, way, pause_h)
    penalty_h = s.round.reluctance * (0.0 if pause_h == inf or way.holds_batch else pause_h)
    lot = row(s, UNIT_LOT, way.unit)
    if lot != NONE:
        start_h = max(
            start_h, max(get(s, LOT_DRAWN_H, lot), s.lots[lot].time_h) + s.lots[lot].wash_h
        )
        taken = size * share_of(s, way.inputs, way.outputs, s.lots[lot].material)
        left = get(s, LOT_LEFT, lot)
        if left > taken + ROUNDING and s.lots[lot].is_dumped and left < way.smallest:
            start_h = max(start_h, s.lots[lot].expires_h + s.lots[lot].wash_h)
        elif left > taken + ROUNDING:
            penalty_h += _LAST_RESORT_H
    start_h += filling_h(s, way) if way.is_poured_into else 0.0
    for link in range(way.inputs, way.outputs):
        index, share = s.links[link].index, s.links[link].per_qty
        is_planned = (
            s.materials[index].is_made and share_of(s, present.inputs, present.outputs, index) > 0
        )
        if not is_planned and get(s, STOCK, index) < max(EPSILON, way.smallest * share - ROUNDING):
            return inf
        start_h = ready_h(s, index, size * share, start_h)
    start_h = open_stretch(s, way.stop_list, start_h, hours_of(way, way.smallest))[0]
    if start_h + hours_of(way, way.smallest) > s.horizon_h + EPSILON:
        return inf
    for link in range(way.clocks, way.hosts):
        clock = s.links[link].index
        if start_h + hours_of(way, size) > get(s, CLOCK_END_H, clock) + s.clocks[clock].every_h:
            penalty_h += s.ways[s.clocks[clock].way].fixed_h
    runs = max(1.0, wanted / way.yields / max(size, EPSILON))
    return end_of(s, way, start_h, size) + hours_of(way, size) * (runs - 1) + penalty_h


@kernel
def choose_way(s: Shop, position: int, wanted: float) -> None:
    item = s.items[position]
    present = s.ways[item.way]
    product = s.materials[present.product]
    best, best_h = item.way, inf
    for index in range(product.ways, product.ways_end):
        if may_run(s, s.ways[index]):
            finish_h = _finish_h(s, s.ways[index], present, wanted)
            if finish_h < best_h - EPSILON:
                best, best_h = index, finish_h
    s.steps += (product.ways_end - product.ways) // 2
    if best != item.way:
        item.way = best
        touch(s, position, position + 1)
