"""Estimates a move from the lines' loads, and learns which estimates are worth timing."""

from math import inf

from batchline.scheduling.annealing.layout import (
    DECODED,
    EPSILON,
    GRADES,
    MOST_CELLS,
    SKETCHED,
    Shop,
)
from batchline.scheduling.annealing.state import random_share
from batchline.solver.native.kernel import inlined, kernel

_NEUTRAL = GRADES - 1
_LEAST_CHANCE = 0.002
_LEAST_NEUTRAL_CHANCE = 0.05
_SURE_SHARE = 0.2
"""A grade is always timed if it is accepted this often, beside moves that look acceptable."""


@kernel
def _block_rise_h(
    s: Shop, block: int, line: int, hours: float, other: int, other_h: float
) -> float:
    if (block + 1) * s.lines > MOST_CELLS:
        return 0.0
    length_h = 0.0
    for each in range(s.lines):
        added_h = (hours if each == line else 0.0) + (other_h if each == other else 0.0)
        length_h = max(length_h, s.loads_h[block * s.lines + each] + added_h)
    return length_h - s.blocks[block].length_h + (s.clean_h if length_h > s.clean_every_h else 0.0)


@inlined
def _load_rise(s: Shop, block: int, line: int, hours: float, other: int, other_h: float) -> float:
    """Of the energy, where two lines of a block get more work."""
    weights = s.weights
    if block < s.blocks_count - 1:
        rise_h = _block_rise_h(s, block, line, hours, other, other_h)
        return rise_h * (weights.cost + weights.overhang * s.lines)
    if line == other:
        hours, other_h = hours + other_h, 0.0
    rise, end_h = 0.0, 0.0
    for was_h, added_h in ((s.line_ends_h[line], hours), (s.line_ends_h[other], other_h)):
        rise += max(was_h + added_h, weights.target_h) - max(was_h, weights.target_h)
        end_h = max(end_h, was_h + added_h)
    later_h = end_h - s.kept_totals.makespan_h
    return rise * weights.overhang + weights.cost * (later_h if s.lines == 1 else max(0.0, later_h))


@inlined
def load_rise(
    s: Shop, block: int, line: int, hours: float, other_block: int, other: int, other_h: float
) -> float:
    rise = s.weights.work * (hours + other_h)
    s.slack = max(0.0, -rise) + s.weights.temperature
    if not (s.is_one_stage and s.makes_to_order):
        return rise
    if block == other_block:
        return rise + _load_rise(s, block, line, hours, other, other_h)
    rise += _load_rise(s, block, line, hours, line, 0.0)
    return rise + _load_rise(s, other_block, other, other_h, other, 0.0)


@inlined
def is_worth_timing(s: Shop, rise: float) -> bool:
    """Moves that look neutral have a grade of their own, since most of them are."""
    s.grade, excess = 0, (rise - s.allowance) / s.weights.temperature
    while excess > 0.25 and s.grade < GRADES - 2:
        s.grade, excess = s.grade + 1, excess / 2
    s.grade = _NEUTRAL if abs(rise) < EPSILON else s.grade
    if s.grade == 0 or not (s.is_strict or s.is_sketching):
        return rise < inf
    screens = s.decks[SKETCHED if s.is_sketching else DECODED].screens
    own, usual = screens[s.move * GRADES + s.grade], screens[s.move * GRADES]
    chance = (own.accepted + 0.02) * (usual.tried + 1) / ((own.tried + 1) * (usual.accepted + 0.1))
    least = _LEAST_NEUTRAL_CHANCE if s.grade == _NEUTRAL else _LEAST_CHANCE
    return random_share(s) < max(least, chance / _SURE_SHARE)
