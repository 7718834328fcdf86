"""How late each kept run could be, on a plant with shifts, vessels or hold times."""

from math import inf

from batchline.scheduling.annealing.layout import NONE, Shop, Spot
from batchline.scheduling.annealing.shifts import start_before
from batchline.solver.native.kernel import kernel


@kernel
def _hold_back(s: Shop, spot: Spot, end_h: float, on_time_by_h: float) -> None:
    spot.tail_h = max(spot.tail_h, s.kept_totals.makespan_h - max(end_h, spot.end_h))
    spot.on_time_by_h = min(spot.on_time_by_h, on_time_by_h)


@kernel
def _pass_back(s: Shop, spot: Spot) -> None:
    way, makespan_h = s.ways[spot.way], s.kept_totals.makespan_h
    for peg in range(spot.pegs, spot.pegs_end):
        maker = s.spots[max(0, s.kept_pegs[peg].maker)]
        is_drawn = s.kept_pegs[peg].maker != NONE and s.materials[maker.product].is_drained
        if is_drawn and maker.after != NONE and s.spots[maker.after].position > spot.position:
            _hold_back(s, spot, s.spots[maker.after].last_start_h - s.ways[maker.way].wash_h, inf)
    spot.on_time_by_h = max(spot.on_time_by_h, spot.end_h)
    spot.last_start_h = start_h = start_before(
        s, way.calendar, makespan_h - spot.tail_h, spot.hours
    )
    on_time_h = start_before(s, way.calendar, spot.on_time_by_h, spot.hours)
    if spot.before != NONE:
        before, pause_h = s.spots[spot.before], spot.pause_h
        end_h = start_before(s, way.calendar, start_h, pause_h)
        _hold_back(s, before, end_h, start_before(s, way.calendar, on_time_h, pause_h))
    for peg in range(spot.pegs, spot.pegs_end):
        if s.kept_pegs[peg].maker != NONE:
            maker = s.spots[s.kept_pegs[peg].maker]
            _hold_back(
                s, maker, start_h - s.kept_pegs[peg].lag_h, on_time_h - s.kept_pegs[peg].lag_h
            )
            maker.onward_h = min(maker.onward_h, spot.turn_h)


@kernel
def find_latest_times(s: Shop) -> None:
    """And puts off the turn of a timely material's maker until its first taker's."""
    for number in range(s.kept_count):
        spot = s.spots[number]
        spot.tail_h, spot.onward_h, spot.on_time_by_h = 0.0, inf, spot.due_h
    stop_h = inf
    for position in range(s.kept_count - 1, -1, -1):
        spot = s.spots[position]
        if spot.line == NONE:
            stop_h = spot.turn_h
        elif spot.made > 0:
            if spot.onward_h < inf and s.materials[spot.product].is_timely:
                next_h = inf if spot.after == NONE else s.spots[spot.after].turn_h
                spot.turn_h = max(spot.turn_h, min(spot.onward_h, next_h, stop_h))
            _pass_back(s, spot)
    s.steps += 2 * s.kept_count
