"""Hours and quantities as whole numbers. Rounding only ever loosens a rule, so bounds hold."""

from collections.abc import Sequence
from math import ceil, floor
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

TICKS_PER_H = 10**6
_NOISE = 1e-3
_WEIGHT_NOISE = 1e-6
_LARGEST_SUM = 2**50
_STEPS_LOST = 20
"""By how many steps of its finest variable a row may be loosened."""
_DIVISIBLE = 720_720
"""A multiple of 1 to 16, which keeps weights in simple ratios exact."""


class Term(NamedTuple):
    """A quantity: `weight` times a variable that is at most `most`."""

    weight: float
    variable: IntVar
    most: int

    def times(self, factor: float) -> "Term":
        return self._replace(weight=self.weight * factor)


def ticks_down(hours: float) -> int:
    return floor(hours * TICKS_PER_H + _NOISE)


def ticks_up(hours: float) -> int:
    return ceil(hours * TICKS_PER_H - _NOISE)


def at_most(
    model: CpModel, terms: Sequence[Term], limit: float, only_if: Sequence[IntVar] = ()
) -> None:
    scale = _scale(terms, limit)
    weights = [floor(term.weight * scale + _WEIGHT_NOISE) for term in terms]
    slack = 1 + ceil(_WEIGHT_NOISE * sum(term.most for term in terms))
    weighted = LinearExpr.weighted_sum([term.variable for term in terms], weights)
    model.add(weighted <= ceil(limit * scale) + slack).only_enforce_if(only_if)


def at_least(
    model: CpModel, terms: Sequence[Term], limit: float, only_if: Sequence[IntVar] = ()
) -> None:
    at_most(model, [term.times(-1) for term in terms], -limit, only_if)


def _scale(terms: Sequence[Term], limit: float) -> float:
    """No larger than precision needs: with huge weights, CP-SAT's bounds creep tick by tick."""
    largest = _LARGEST_SUM / (abs(limit) + sum(abs(t.weight) * t.most for t in terms) or 1.0)
    sized = [term for term in terms if term.most > 1 and term.weight]
    if not sized:
        return largest / 2**20
    least_weight = _DIVISIBLE * ceil(sum(term.most for term in sized) / _STEPS_LOST / _DIVISIBLE)
    return min(largest, least_weight / min(abs(term.weight) for term in sized))
