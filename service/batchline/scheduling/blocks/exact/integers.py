"""Hours and quantities as whole numbers. Rounding only ever loosens a rule, so bounds hold."""

from collections.abc import Sequence
from math import ceil, floor
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

TICKS_PER_H = 10**6
_NOISE = 1e-3
_LARGEST_SUM = 2**50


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
    scale = _LARGEST_SUM / (abs(limit) + sum(abs(t.weight) * t.most for t in terms) or 1.0)
    if all(term.most == 1 for term in terms):
        scale /= 2**20
    weights = [floor(term.weight * scale) for term in terms]
    weighted = LinearExpr.weighted_sum([term.variable for term in terms], weights)
    model.add(weighted <= ceil(limit * scale) + 1).only_enforce_if(only_if)


def at_least(
    model: CpModel, terms: Sequence[Term], limit: float, only_if: Sequence[IntVar] = ()
) -> None:
    at_most(model, [term.times(-1) for term in terms], -limit, only_if)
