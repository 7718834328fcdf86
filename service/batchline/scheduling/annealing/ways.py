"""Sums on a way's row, and looking ahead in the list for a way."""

from math import ceil, floor, inf

from batchline.scheduling.annealing.layout import (
    ANY_GROUP,
    EPSILON,
    GROUP_BITS,
    NONE,
    RUN,
    Shop,
    WayRow,
)
from batchline.solver.native.kernel import inlined, kernel

_STEP_NOISE = 1e-6


@inlined
def hours_of(way: WayRow, size: float) -> float:
    return way.fixed_h + way.h_per_qty * size


@inlined
def size_within(way: WayRow, hours: float) -> float:
    if way.h_per_qty > 0:
        return (hours - way.fixed_h) / way.h_per_qty
    return inf if hours >= way.fixed_h - EPSILON else -1.0


@inlined
def rounded_up(way: WayRow, size: float) -> float:
    return ceil(size / way.step - _STEP_NOISE) * way.step if way.step else size


@inlined
def rounded_down(way: WayRow, size: float) -> float:
    return floor(size / way.step + _STEP_NOISE) * way.step if way.step else size


@inlined
def changeover_h(s: Shop, before: WayRow, after: WayRow) -> float:
    return 0.0 if before.task == after.task else s.pauses[before.pauses + after.family]


@inlined
def common_groups(first: int, second: int) -> int:
    if ANY_GROUP in (first, second) or first >> GROUP_BITS == second >> GROUP_BITS:
        return first & second
    return first & second & ((1 << GROUP_BITS) - 1)


@inlined
def fits_groups(block: int, own: int) -> bool:
    return own == ANY_GROUP or common_groups(block, own) != 0


@inlined
def share_of(s: Shop, first: int, end: int, index: int) -> float:
    """What the links in this range take or give of a material, for each unit of size."""
    for link in range(first, end):
        if s.links[link].index == index:
            return s.links[link].per_qty
    return 0.0


@kernel
def next_taker(s: Shop, position: int, material: int) -> int:
    for later in range(position + 1, s.count):
        way = s.ways[s.items[later].way]
        if share_of(s, way.inputs, way.outputs, material) > 0:
            s.steps += (later - position) // 2
            return later
    s.steps += (s.count - position) // 2
    return NONE


@kernel
def next_maker(s: Shop, position: int, material: int) -> int:
    for later in range(position + 1, s.count):
        way = s.ways[s.items[later].way]
        if way.kind == RUN and share_of(s, way.outputs, way.draws, material) > 0:
            s.steps += (later - position) // 2
            return later
    s.steps += (s.count - position) // 2
    return NONE


@kernel
def next_item(s: Shop, position: int, way: int) -> int:
    for later in range(position + 1, s.count):
        if s.items[later].way == way:
            return later
    return NONE
