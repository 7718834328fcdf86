"""What comes between a line's last run and the next, where that is more than a plain pause.

A changeover may need open hours, a crew or an empty vessel. A line's own clean is no item of the
list: it belongs to the run after it, and so moves with that.
"""

from math import inf

from batchline.scheduling.annealing.decoder.stock import first_lot
from batchline.scheduling.annealing.decoder.storage import empty_unit
from batchline.scheduling.annealing.decoder.times import (
    draw_resources,
    open_stretch,
    resources_free_h,
)
from batchline.scheduling.annealing.layout import (
    ANY_GROUP,
    CLEANED,
    EPSILON,
    LINE_CLEAN_END_H,
    LINE_FREE_H,
    LINE_GROUPS,
    LINE_WAY,
    NONE,
    ROUNDING,
    UNIT_FREE_H,
    Item,
    Shop,
    WayRow,
)
from batchline.scheduling.annealing.shifts import (
    end_after,
    first_open_h,
    size_between,
    start_before,
)
from batchline.scheduling.annealing.state import GO_ON, LEAVE_OUT, get, put, row
from batchline.solver.native.kernel import kernel

_MOST_LATER_CLEANS = 3


@kernel
def filling_h(s: Shop, way: WayRow) -> float:
    """For how long the run's unit is being filled before it starts."""
    hours = 0.0
    for link in range(way.inputs, way.outputs if way.is_poured_into else way.inputs):
        lot = first_lot(s, s.links[link].index, NONE, inf)
        hours = max(hours, 0.0 if lot == NONE else s.lots[lot].pouring_h)
    return hours


@kernel
def _first_slot_h(s: Shop, work: WayRow, calendar: int, from_h: float, hours: float) -> float:
    """When a changeover or a clean can start and have its crew throughout."""
    while True:
        start_h = first_open_h(s, calendar, from_h)
        end_h = end_after(s, calendar, start_h, hours)
        if end_h == inf:
            return inf
        from_h = resources_free_h(s, work, 0.0, start_h, end_h)
        if work.stop_list != NONE:
            from_h = max(from_h, open_stretch(s, work.stop_list, start_h, end_h - start_h)[0])
        if from_h <= start_h:
            return start_h


@kernel
def _vacate(s: Shop, position: int, unit: int) -> int:
    """Raises the item's `prepared_h` to when the unit is empty and washed."""
    item = s.items[position]
    start_h, item.start_h = item.start_h, max(item.prepared_h, get(s, UNIT_FREE_H, unit))
    resume = empty_unit(s, position, unit)
    if resume in (GO_ON, LEAVE_OUT):
        item.prepared_h, item.start_h = item.start_h, start_h
    return resume


@kernel
def _clean(s: Shop, position: int, item: Item, way: WayRow) -> int:
    clean = s.ways[way.own_clean]
    item.prepared_h = max(
        max(item.prepared_h, get(s, LINE_CLEAN_END_H, way.line)),
        max(item.clean_from_h, s.now.stopped_h),
    )
    for unit in range(s.units):
        resume = _vacate(s, position, unit) if s.unit_lines[unit] == way.line else GO_ON
        if resume != GO_ON:
            return resume
    item.preparing, item.pause_h = way.own_clean, clean.fixed_h
    item.prepared_h = _first_slot_h(s, clean, clean.calendar, item.prepared_h, clean.fixed_h)
    item.ready_h = end_after(s, clean.calendar, item.prepared_h, clean.fixed_h)
    return GO_ON


@kernel
def _change_over(s: Shop, position: int, item: Item, way: WayRow) -> int:
    last = s.ways[row(s, LINE_WAY, way.line)]
    resume = _vacate(s, position, last.unit) if last.changes_empty else GO_ON
    if resume != GO_ON:
        return resume
    item.preparing = s.crews[last.pauses + way.family] - 1 if s.has_crews else NONE
    if item.preparing != NONE:
        crew, from_h = s.ways[item.preparing], max(0.0, item.prepared_h)
        item.prepared_h = _first_slot_h(s, crew, way.calendar, from_h, item.pause_h)
    item.ready_h = end_after(s, way.calendar, item.prepared_h, item.pause_h)
    return GO_ON


@kernel
def prepare_line(s: Shop, position: int) -> int:
    """Delays the run, whose unit is free at its `start_h`, until its line is ready too."""
    item, resume = s.items[position], GO_ON
    way = s.ways[item.way]
    item.prepared_h = item.ready_h = get(s, LINE_FREE_H, way.line)
    needs_clean = item.pause_h == inf or item.clean_from_h > -inf or item.flags & CLEANED != 0
    if way.own_clean != NONE and needs_clean:
        resume = _clean(s, position, item, way)
    elif 0 < item.pause_h < inf:
        resume = _change_over(s, position, item, way)
    if resume != GO_ON:
        return resume
    item.start_h = max(item.start_h, item.ready_h) + filling_h(s, way)
    return GO_ON if item.start_h < inf else LEAVE_OUT


@kernel
def _clean_last_thing(s: Shop, item: Item, way: WayRow) -> None:
    """The later a clean ends, the longer the block after it."""
    clean = s.ways[way.own_clean]
    start_h = start_before(s, clean.calendar, item.start_h - filling_h(s, way), clean.fixed_h)
    is_later = start_h > item.prepared_h + EPSILON
    if is_later and _first_slot_h(s, clean, clean.calendar, start_h, clean.fixed_h) == start_h:
        item.prepared_h = start_h
        item.ready_h = end_after(s, clean.calendar, start_h, clean.fixed_h)


@kernel
def keep_own_clock(s: Shop, position: int, is_eager: bool) -> int:
    """A run that would end too long after its line's clean gets one, or a later one, or is cut."""
    item = s.items[position]
    way = s.ways[item.way]
    clean, is_cleaned = s.ways[way.own_clean], item.preparing == way.own_clean
    if is_cleaned:
        _clean_last_thing(s, item, way)
    deadline_h = (
        item.ready_h if is_cleaned else get(s, LINE_CLEAN_END_H, way.line)
    ) + clean.every_h
    if item.end_h <= deadline_h + (ROUNDING if way.is_fixed else EPSILON):
        return GO_ON
    fitting = min(size_between(s, way, item.start_h, deadline_h), item.size - EPSILON)
    item.tries += is_cleaned
    if way.is_fixed and item.tries > _MOST_LATER_CLEANS:
        return LEAVE_OUT
    if not way.is_fixed and (
        item.tries > _MOST_LATER_CLEANS or (is_eager and fitting >= max(way.smallest, EPSILON))
    ):
        item.most, item.tries = fitting, 0
    elif is_cleaned:
        end_h = item.end_h - clean.every_h
        opens_h = first_open_h(s, clean.calendar, end_h)
        if opens_h > end_h:
            # It has to end in the next shift, where the run may leave time for only a part of it.
            spare_h = open_stretch(s, way.stop_list, item.start_h, 0.0)[1] - item.end_h
            before_h = clean.fixed_h - spare_h if EPSILON < spare_h < clean.fixed_h else 0.0
            from_h = start_before(s, clean.calendar, end_h, before_h) if before_h else opens_h
        else:
            from_h = start_before(s, clean.calendar, end_h, clean.fixed_h)
        item.clean_from_h = from_h
    else:
        item.clean_from_h = 0.0
    return position


@kernel
def book_preparation(s: Shop, item: Item, way: WayRow) -> None:
    draw_resources(s, s.ways[item.preparing], 0.0, item.prepared_h, item.ready_h)
    if item.preparing == way.own_clean:
        put(s, LINE_CLEAN_END_H, way.line, item.ready_h)
        put(s, LINE_GROUPS, way.line, float(ANY_GROUP))
        s.now.own_cleans += 1
