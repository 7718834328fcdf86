"""Cleans and maintenance: placing them, and calling for one when a run needs it."""

from math import inf

from batchline.scheduling.annealing.decoder.appointments import keep_appointments
from batchline.scheduling.annealing.decoder.storage import empty_unit
from batchline.scheduling.annealing.decoder.times import open_stretch
from batchline.scheduling.annealing.layout import (
    ANY_GROUP,
    CLEAN,
    CLOCK_END_H,
    CLOCK_ITEM,
    EPSILON,
    LINE_CLEAN,
    LINE_CLEAN_END_H,
    LINE_FREE_H,
    LINE_GROUPS,
    NEXT_APPOINTMENT,
    NONE,
    PAUSE,
    ROUNDING,
    UNIT_FREE_H,
    Item,
    Shop,
    WayRow,
)
from batchline.scheduling.annealing.shifts import end_after, first_open_h, size_between
from batchline.scheduling.annealing.state import (
    GIVE_UP,
    GO_ON,
    LEAVE_OUT,
    get,
    insert,
    put,
    row,
    send_back,
)
from batchline.scheduling.annealing.ways import hours_of
from batchline.solver.native.kernel import inlined, kernel

_MOST_CALLS = 4


@kernel
def call_stop(s: Shop, position: int, stop: int) -> int:
    """Put a stop before the run, or before the batches that are waiting in their vessels."""
    item = s.items[position]
    item.tries += 1
    if stop == NONE or item.tries > s.most_pushes + _MOST_CALLS:
        return LEAVE_OUT
    place = position
    if s.now.holding and s.ways[stop].unit == NONE and item.tries < _MOST_CALLS:
        place = s.now.empty_at
    item.is_waiting = place == position
    return place if insert(s, place, stop, 0.0, 0) else GIVE_UP


@kernel
def _reset_clock(s: Shop, position: int, clock: int, is_eager: bool) -> int:
    item = s.items[position]
    way, stop = s.ways[item.way], s.clocks[clock].way
    deadline_h = get(s, CLOCK_END_H, clock) + s.clocks[clock].every_h
    fresh = row(s, CLOCK_ITEM, clock)
    if fresh != NONE and way.breaks == PAUSE and not way.is_fixed and s.items[fresh].tries > 2:
        # With its pauses, the run is longer than the interval wherever it starts.
        item.most = min(size_between(s, way, item.start_h, deadline_h), item.size - EPSILON)
        s.items[fresh].tries = 0
        return position
    if fresh != NONE:
        return send_back(s, position, fresh, s.items[fresh].start_h + item.end_h - deadline_h, inf)
    if not way.is_fixed:
        free_h = get(s, LINE_FREE_H, way.line)
        if s.ways[stop].unit == NONE:
            free_h = s.now.zone_end_h if stop == s.clean_way else s.now.makespan_h
        after_h = s.horizon_h - max(free_h, s.now.opens_h) - s.ways[stop].fixed_h
        fitting = size_between(s, way, item.start_h, deadline_h)
        is_last = after_h < max(hours_of(way, way.smallest), deadline_h - item.start_h)
        if is_last or (is_eager and fitting >= max(way.smallest, EPSILON)):
            item.most = fitting
            return position
    return call_stop(s, position, stop)


@inlined
def keep_clocks(s: Shop, position: int, item: Item, way: WayRow, is_eager: bool) -> int:
    """The run ends within the interval of each clean or job that recurs."""
    slack_h = ROUNDING if way.is_fixed else EPSILON
    for link in range(way.clocks, way.hosts):
        clock = s.links[link].index
        if item.end_h > get(s, CLOCK_END_H, clock) + s.clocks[clock].every_h + slack_h:
            return _reset_clock(s, position, clock, is_eager)
    for link in range(way.clocks, way.hosts):
        if get(s, CLOCK_ITEM, s.links[link].index) != NONE:
            put(s, CLOCK_ITEM, s.links[link].index, float(NONE))
    return GO_ON


@kernel
def _unit_idle_h(s: Shop, position: int, unit: int) -> float:
    for earlier in range(position - 1, -1, -1):
        if s.ways[s.items[earlier].way].unit == unit and s.items[earlier].size > 0:
            return s.items[earlier].end_h
    return 0.0


@inlined
def _is_stopped_by(s: Shop, stop: WayRow, unit: int) -> bool:
    if stop.kind == CLEAN:
        return s.own_cleans[s.unit_lines[unit]] == NONE
    if stop.kind == LINE_CLEAN:
        return s.unit_lines[unit] == stop.cleaned_line
    return stop.unit in (NONE, unit)


@kernel
def _clear_of_downtime_h(s: Shop, clean: WayRow, start_h: float) -> float:
    while True:
        start_h = first_open_h(s, clean.calendar, start_h)
        hours = end_after(s, clean.calendar, start_h, clean.fixed_h) - start_h
        if not hours < inf:
            return inf
        free_h = open_stretch(s, clean.stop_list, start_h, hours)[0]
        if free_h <= start_h:
            return start_h
        start_h = free_h


@kernel
def _find_start(s: Shop, position: int) -> int:
    item = s.items[position]
    way = s.ways[item.way]
    if way.kind == LINE_CLEAN:
        free_h = max(get(s, LINE_FREE_H, way.cleaned_line), s.now.stopped_h)
    elif way.kind == CLEAN:
        free_h = max(s.now.zone_end_h, s.now.opens_h)
    elif way.unit == NONE:
        free_h = max(max(s.now.makespan_h, s.now.jobs_end_h), s.now.opens_h)
    else:
        free_h = max(_unit_idle_h(s, position, way.unit), get(s, UNIT_FREE_H, way.unit))
        free_h = max(free_h, s.now.opens_h)
    item.start_h = max(item.release_h, way.earliest_h, free_h)
    for unit in range(s.units if s.has_washes or not s.is_one_stage else 0):
        if _is_stopped_by(s, way, unit):
            item.start_h = max(item.start_h, get(s, UNIT_FREE_H, unit) if s.has_washes else 0.0)
            resume = empty_unit(s, position, unit)
            if resume != GO_ON:
                return resume
    if way.kind == CLEAN and not way.is_fixed:
        item.start_h = _clear_of_downtime_h(s, way, item.start_h)
    if item.start_h == inf:
        item.start_h = way.earliest_h
        return LEAVE_OUT
    item.end_h = end_after(s, way.calendar, item.start_h, way.fixed_h)
    return keep_appointments(s, position, False) if s.has_appointments else GO_ON


@kernel
def place_stop(s: Shop, position: int) -> int:
    item = s.items[position]
    way = s.ways[item.way]
    item.size, item.preparing = 0.0, NONE
    resume = LEAVE_OUT if item.most == 0 else _find_start(s, position)
    if resume == LEAVE_OUT and way.chain == NONE:
        return GO_ON
    if resume == LEAVE_OUT:
        s.now.faults += 1.0
    elif resume != GO_ON:
        return resume
    if item.start_h > way.latest_h + ROUNDING:
        s.now.faults += 2 - 1 / (1 + item.start_h - way.latest_h)
    item.size, item.start_h = 1.0, min(item.start_h, way.latest_h)
    item.end_h = end_after(s, way.calendar, item.start_h, way.fixed_h)
    s.now.work_h += way.fixed_h
    if way.chain != NONE:
        put(s, NEXT_APPOINTMENT, way.chain, float(way.following))
    if way.kind == LINE_CLEAN:
        put(s, LINE_CLEAN_END_H, way.cleaned_line, item.end_h)
        put(s, LINE_GROUPS, way.cleaned_line, float(ANY_GROUP))
        s.now.jobs_end_h = max(s.now.jobs_end_h, item.end_h)
        return GO_ON
    if way.clock != NONE:
        put(s, CLOCK_END_H, way.clock, item.end_h)
        put(s, CLOCK_ITEM, way.clock, float(NONE if way.is_fixed else position))
    if way.unit == NONE:
        s.now.opens_h = max(s.now.opens_h, item.end_h)
    else:
        put(s, UNIT_FREE_H, way.unit, item.end_h)
    if way.kind == CLEAN:
        s.now.cleaned_from_h, s.now.groups = item.start_h, ANY_GROUP
        s.now.cleans += 1
    else:
        s.now.jobs_end_h = max(s.now.jobs_end_h, item.end_h)
        s.now.stopped_h = max(s.now.stopped_h, item.end_h if way.unit == NONE else 0.0)
        s.now.running_h += way.fixed_h
    return GO_ON
