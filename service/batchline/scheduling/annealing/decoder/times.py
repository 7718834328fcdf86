"""Finds a run the first stretch that is free of downtime and has its utilities."""

from math import inf

from batchline.scheduling.annealing.decoder.stock import record
from batchline.scheduling.annealing.layout import EPSILON, FIT, LAST_DRAW, NONE, Shop, WayRow
from batchline.scheduling.annealing.shifts import end_of, first_open_h
from batchline.scheduling.annealing.state import row
from batchline.scheduling.annealing.ways import hours_of
from batchline.solver.native.kernel import inlined, kernel


@kernel
def open_stretch(
    s: Shop, stop_list: int, time_h: float, hours: float
) -> tuple[float, float, float]:
    """The first start with this long before a stop, when that stop is, and the longest gap left."""
    if stop_list == NONE:
        return time_h, inf, 0.0
    stop, end = s.stop_lists[stop_list].stops, s.stop_lists[stop_list].stops_end
    above = end
    while stop < above:
        middle = (stop + above) >> 1
        if s.stops[middle].end_h <= time_h + EPSILON:
            stop = middle + 1
        else:
            above = middle
    while stop < end:
        if time_h + hours <= s.stops[stop].start_h + EPSILON:
            return time_h, s.stops[stop].start_h, s.stops[stop].longest_later_h
        time_h = max(time_h, s.stops[stop].end_h)
        stop += 1
    return time_h, inf, 0.0


@kernel
def _overdrawn_until_h(s: Shop, resource: int, time_h: float, spare: float) -> float:
    """If more than `spare` is drawn at this moment, when the first of those draws ends."""
    draw, drawn, until_h = row(s, LAST_DRAW, resource), 0.0, inf
    while draw != NONE and s.lots[draw].latest_h > time_h + EPSILON:
        lot = s.lots[draw]
        if lot.time_h <= time_h + EPSILON < lot.end_h:
            drawn, until_h = drawn + lot.quantity, min(until_h, lot.end_h)
        draw = lot.earlier
    return until_h if drawn > max(0.0, spare) + EPSILON else -inf


@kernel
def resources_free_h(s: Shop, way: WayRow, size: float, start_h: float, end_h: float) -> float:
    """The start, or a later time before which the work cannot have its resources."""
    free_h = start_h
    for link in range(way.draws, way.clocks):
        resource = s.links[link].index
        spare = s.capacities[resource] - s.links[link].fixed - s.links[link].per_qty * size
        free_h = max(free_h, _overdrawn_until_h(s, resource, start_h, spare))
        draw = row(s, LAST_DRAW, resource)
        while draw != NONE and s.lots[draw].latest_h > start_h and free_h == start_h:
            if start_h < s.lots[draw].time_h < end_h - EPSILON:
                free_h = max(free_h, _overdrawn_until_h(s, resource, s.lots[draw].time_h, spare))
            draw = s.lots[draw].earlier
            s.steps += 1
    return free_h


@inlined
def first_fit(
    s: Shop, way: WayRow, size: float, start_h: float, is_eager: bool
) -> tuple[float, float]:
    """A start, and when the run must end: too soon for all of it if waiting would be no use."""
    close_h = inf
    while True:
        start_h = start_h if way.breaks == FIT else first_open_h(s, way.calendar, start_h)
        if way.stop_list != NONE and start_h < inf:
            least_h = end_of(s, way, start_h, way.smallest) - start_h
            free_h, close_h, later_h = open_stretch(s, way.stop_list, start_h, least_h)
            if free_h > start_h and way.breaks != FIT:
                start_h = free_h
                continue
            start_h, may_wait = free_h, not is_eager and later_h >= hours_of(way, size) - EPSILON
            if may_wait and end_of(s, way, start_h, size) > close_h + EPSILON:
                start_h = close_h
                continue
        free_h = start_h
        if way.draws < way.clocks:
            free_h = resources_free_h(s, way, size, start_h, end_of(s, way, start_h, size))
        if free_h <= start_h:
            return start_h, min(close_h, s.horizon_h)
        start_h = free_h


@inlined
def draw_resources(s: Shop, way: WayRow, size: float, start_h: float, end_h: float) -> None:
    for link in range(way.draws, way.clocks):
        draw = s.links[link].fixed + s.links[link].per_qty * size
        record(s, LAST_DRAW, s.links[link].index, draw, start_h, end_h)
