"""What the orders still need once stock, receipts and fixed work have served them."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import TypeVar, cast

from batchline.plant.activity import Kind
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.verifier.ledger import Delivery, Ledger

_Owner = TypeVar("_Owner")
_Fact = TypeVar("_Fact")


def remembered(derive: Callable[[_Owner], _Fact]) -> Callable[[_Owner], _Fact]:
    """Keeps the result on the object that it is derived from, as `cached_property` would."""

    @wraps(derive)
    def derived(owner: _Owner) -> _Fact:
        if (key := derive.__qualname__) not in vars(owner):
            vars(owner)[key] = derive(owner)
        return cast(_Fact, vars(owner)[key])

    return derived


@remembered
def fixed_ledger_of(problem: ScheduleProblem) -> Ledger:
    return Ledger(problem, (work for work in problem.fixed if work.kind is Kind.RUN))


@remembered
def remainders_of(problem: ScheduleProblem) -> Mapping[str, tuple[Delivery, ...]]:
    """For each ordered material, the orders that are short unless there is a new run."""
    return {
        name: tuple(delivery for delivery in deliveries if delivery.shortfall)
        for name, deliveries in fixed_ledger_of(problem).deliveries.items()
    }
