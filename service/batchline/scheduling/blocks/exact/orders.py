"""Raw materials, shortfall and lateness."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.scheduling.blocks.exact.integers import Term, at_least, at_most, ticks_down, ticks_up
from batchline.scheduling.blocks.exact.runs import Run
from batchline.scheduling.blocks.line import Line
from batchline.scheduling.blocks.supply import Promise

SHORTFALL_STEPS = 10**8
"""The parts into which the model divides all that is wanted."""


def wait_for_supplies(model: CpModel, line: Line, runs: Sequence[Run]) -> None:
    for index, supply in enumerate(line.supplies):
        takers = [(run, amount) for run in runs for i, amount in run.step.takes if i == index]
        if not takers:
            continue
        at_most(model, [run.made.times(amount) for run, amount in takers], supply.totals[-1])
        for arrival_h, had in zip(supply.times_h[1:], supply.totals, strict=False):
            taken = []
            for run, amount in takers:
                early = model.new_bool_var("")
                arrival = ticks_down(arrival_h)
                model.add(run.start >= arrival).only_enforce_if(run.present, ~early)
                model.add(run.start < arrival).only_enforce_if(early)
                taken.append(run.made_if(model, early).times(amount))
            at_most(model, taken, had)


def meet_demands(model: CpModel, line: Line, runs: Sequence[Run], in_full: bool) -> LinearExpr:
    """The shortfall, in SHORTFALL_STEPS."""
    runs_of: defaultdict[object, list[Run]] = defaultdict(list)
    wanted: defaultdict[object, float] = defaultdict(float)
    # Where runs may fall short, one that is larger than its order makes up for the others.
    for run in runs:
        runs_of[run.step.demand if in_full else run.step.product].append(run)
    for demand in line.demands:
        wanted[demand if in_full else demand.product] += demand.quantity
    step, shorts = line.wanted / SHORTFALL_STEPS, []
    for key, quantity in wanted.items():
        made = [run.made for run in runs_of[key]]
        needed = quantity * (1 - 1e-9) - _rounding(runs_of[key])
        if not in_full:
            most = int(quantity / step) + 1
            shorts.append(model.new_int_var(0, most, ""))
            made.append(Term(step, shorts[-1], most))
            needed -= step
        at_least(model, made, needed)
    return LinearExpr.sum(shorts)


def lateness(model: CpModel, line: Line, runs: Sequence[Run], last: int) -> LinearExpr:
    """In ticks, of the orders that wait for runs."""
    return LinearExpr.sum(list(_late_ticks(model, line, runs, last)))


def _late_ticks(model: CpModel, line: Line, runs: Sequence[Run], last: int) -> Iterator[IntVar]:
    for product, promises in line.promises.items():
        makers = [run for run in runs if run.step.product == product]
        for promise in promises:
            due = ticks_up(promise.due_h)
            from_stock = max(0, -due) if promise.after < -QUANTITY_TOLERANCE else 0
            late = model.new_int_var(from_stock, max(from_stock, last - due), "")
            if len(makers) == 1 and promise.after <= 0:
                model.add(late >= makers[0].end - due).only_enforce_if(makers[0].present)
            else:
                _wait_for_runs(model, promise, makers, late + due)
            yield late


def _wait_for_runs(
    model: CpModel, promise: Promise, makers: Sequence[Run], ready: LinearExpr
) -> None:
    """An order is ready after enough of these runs to fill it, or after them all if it is short."""
    waits = {run: model.new_bool_var("") for run in makers}
    whole, unserved = model.new_bool_var(""), model.new_bool_var("")
    counted = {run: run.made_if(model, wait) for run, wait in waits.items()}
    at_least(model, [*counted.values()], promise.upto * (1 - 1e-9) - _rounding(makers), [whole])
    at_most(model, [run.made for run in makers], promise.after * (1 + 1e-9), [unserved])
    for run, wait in waits.items():
        model.add(ready >= run.end).only_enforce_if(wait)
        model.add_bool_or([whole, unserved, ~run.present, wait])
        for earlier in filter(waits.__contains__, run.earlier):
            model.add_bool_or([~wait, ~earlier.present, waits[earlier]])
    # This follows from the above, and is what gives lateness a linear bound.
    lengths = [run.length_of(counted[run], waits[run]) for run in makers if run.step.way]
    model.add(ready >= LinearExpr.sum(lengths)).only_enforce_if(whole)


def _rounding(runs: Sequence[Run]) -> float:
    """What the runs lose when their sizes are rounded down."""
    return sum(run.made.weight for run in runs if run.is_sized)
