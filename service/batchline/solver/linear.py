"""Linear expressions that are cheap to build: MathOpt's own cost several times as much."""

from __future__ import annotations

from collections.abc import Iterable
from math import inf
from typing import NamedTuple


class Row(NamedTuple):
    terms: dict[int, float]
    lower: float
    upper: float


class Expression:
    """A weighted sum of a model's variables, keyed by their index, plus a constant."""

    __slots__ = ("constant", "terms")

    def __init__(self, terms: dict[int, float], constant: float = 0.0) -> None:
        self.terms = terms
        self.constant = constant

    def __add__(self, other: Linear) -> Expression:
        return total((self, other))

    __radd__ = __add__

    def __sub__(self, other: Linear) -> Expression:
        return total((self, other * -1.0))

    def __rsub__(self, other: float) -> Expression:
        return total((-self, other))

    def __neg__(self) -> Expression:
        return self * -1.0

    def __mul__(self, factor: float) -> Expression:
        terms = {index: weight * factor for index, weight in self.terms.items()}
        return Expression(terms, self.constant * factor)

    __rmul__ = __mul__

    def __le__(self, other: Linear) -> Row:
        difference = self - other
        return Row(difference.terms, -inf, -difference.constant)

    def __ge__(self, other: Linear) -> Row:
        difference = self - other
        return Row(difference.terms, -difference.constant, inf)

    def equals(self, other: Linear) -> Row:
        difference = self - other
        return Row(difference.terms, -difference.constant, -difference.constant)


class Variable(Expression):
    __slots__ = ("index",)

    def __init__(self, index: int) -> None:
        super().__init__({index: 1.0})
        self.index = index


Linear = Expression | float
NOTHING = Expression({})


def total(parts: Iterable[Linear]) -> Expression:
    """The sum of the parts, in linear time."""
    terms: dict[int, float] = {}
    constant = 0.0
    for part in parts:
        if isinstance(part, Expression):
            constant += part.constant
            for index, weight in part.terms.items():
                terms[index] = terms.get(index, 0.0) + weight
        else:
            constant += part
    return Expression(terms, constant)
