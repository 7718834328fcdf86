"""Lays many periods out afresh, guided by relaxations: first the groups' blocks, then the runs.

Which groups run when is the choice that small neighbourhoods cannot repair.
"""

from collections.abc import Iterator, Mapping
from math import ceil
from random import Random

from batchline.planning.diving import Dive
from batchline.planning.neighbourhoods import Neighbourhood
from batchline.planning.period_work import StartedModel
from batchline.planning.plan_model import ANY_SHORTFALL
from batchline.planning.pooling import pooled_work
from batchline.planning.quantities import settle_roughly_laid
from batchline.planning.revision import revision_model, spanning_families
from batchline.planning.slots import Slot, SlotPeriod
from batchline.planning.stock_model import Window
from batchline.planning.ways import Catalogue
from batchline.plant.plan import Plan
from batchline.solver.budget import Budget
from batchline.solver.linear import Variable, total
from batchline.solver.mip import Outcome
from batchline.verify.plan_appraisal import Unmet

_FRUITLESS_ROUNDINGS = 5
_SURE = 0.75
"""Runs that a relaxation wants this much are all rounded up at once."""
_SLIVER_OF_OVERTIME_MARKUP = 20


def fresh_layouts(
    catalogue: Catalogue, periods: range, window: Window, budget: Budget, random: Random
) -> Iterator[Plan | None]:
    """Plans with new blocks in `periods`. Until improved, they are often worse than the base."""
    for allowed in dict.fromkeys([Unmet(), ANY_SHORTFALL if any(window.unmet) else Unmet()]):
        model = StartedModel(whole_counts=False)
        work, counts = pooled_work(model, catalogue, periods)
        shifts = revision_model(model, catalogue, work, window, allowed).shifts
        dive = Dive(model, budget)
        if dive.outcome is None:
            continue
        period_of = {count: t for t in periods for count in counts[t].values()}
        period_of |= {count: t for t, count in shifts.items() if isinstance(count, Variable)}
        for pattern in _patterns(dive, period_of, periods, budget, random):
            slots = {
                t: [
                    Slot(catalogue.ways_in[group])
                    for group, count in counts[t].items()
                    for _ in range(_whole(pattern.value(count)))
                ]
                for t in periods
            }
            overtime = {t: _whole(pattern.value(count)) for t, count in shifts.items()}
            plan = _choose_runs(catalogue, slots, overtime, window, allowed, budget)
            if plan is None and allowed != ANY_SHORTFALL and not budget.spent:
                # Real blocks hold less than a pool. Small steps can mend what that leaves short.
                plan = _choose_runs(catalogue, slots, overtime, window, ANY_SHORTFALL, budget)
            yield plan
        return


def choose_runs_again(
    catalogue: Catalogue, opened: Neighbourhood, window: Window, budget: Budget
) -> Plan | None:
    """Decide a neighbourhood that is too large for a MIP. The result may be worse than the base."""
    shifts = {t: window.base_plan[t].overtime_shifts for t in window.periods}
    return _choose_runs(catalogue, opened, shifts, window, window.unmet, budget)


def _whole(count: float) -> int:
    """A dive that was cut short leaves fractions, and a block too many does less harm."""
    return round(count + 0.2)


def _patterns(
    dive: Dive, period_of: Mapping[Variable, int], periods: range, budget: Budget, random: Random
) -> Iterator[Outcome]:
    """One rounded period by period; then, as luck plays a large part, the best of more tries."""

    def rounded(direction: int, pace: Budget) -> bool:
        turn = {count: direction * t + random.random() / 2 for count, t in period_of.items()}
        return dive.round(list(turn), lambda count, part: part - turn[count], pace)

    began = budget.elapsed
    complete = rounded(1, budget.share(0.45))
    ended = budget.elapsed
    if (first := dive.outcome) is None:
        return
    yield (best := first)
    # The caller will need as long for the second pattern as it took over the first.
    pace = budget.share(at_most=budget.remaining - 1.5 * (budget.elapsed - ended))
    failures = 0
    while complete and pace.remaining > (ended - began) / 3 and failures < _FRUITLESS_ROUNDINGS:
        length = random.randint(ceil(len(periods) * 0.4), ceil(len(periods) * 0.75))
        start = min(max(random.choice(periods) - length // 2, periods[0]), periods.stop - length)
        free = [count for count, t in period_of.items() if start <= t < start + length]
        dive.cutoff = best.objective + 1e-7 * abs(best.objective)
        dive.reopen(best, period_of, free)
        failures += 1
        if rounded(random.choice((1, -1)), pace) and dive.outcome:
            best, failures = dive.outcome, 0
    if best is not first:
        yield best


def _choose_runs(
    catalogue: Catalogue,
    opened: Neighbourhood,
    shifts: Mapping[int, int],
    window: Window,
    allowed: Unmet,
    budget: Budget,
) -> Plan | None:
    model, problem = StartedModel(), catalogue.problem
    spanning = spanning_families(catalogue, window.base_plan, opened)
    rows = {t: SlotPeriod(model, catalogue, t, opened[t], spanning) for t in opened}
    plan = revision_model(model, catalogue, {t: rows[t].work for t in rows}, window, allowed)
    # More overtime is a last resort, since a sliver of it costs a whole shift.
    bought = {t: count for t, count in plan.shifts.items() if isinstance(count, Variable)}
    for period, count in bought.items():
        model.set_bounds(count, shifts[period], problem.max_shifts(period))
        del model.start[count]
    more = total(count - shifts[period] for period, count in bought.items())
    plan.charge(more * (_SLIVER_OF_OVERTIME_MARKUP * problem.overtime.shift_cost))
    for used in (count for row in rows.values() for count in row.block_counts):
        model.set_bounds(used, 1.0, 1.0)
    dive = Dive(model, budget.share(0.85))  # The rest is for settling.
    families = [count for row in rows.values() for count in row.family_counts]
    for counts, share in ((families, 0.4), (list(model.start), 0.5)):
        dive.round(counts, lambda _, part: part, budget.share(share), _SURE)
    if dive.outcome is None:
        return None
    layout = {t: plan.work[t].read(dive.outcome) for t in window.periods}
    return settle_roughly_laid(catalogue, layout, window, budget, shifts)
