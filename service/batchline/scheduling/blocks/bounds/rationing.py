"""Shares out raw material that does not cover every order."""

from batchline.scheduling.blocks.bounds.loads import Loads
from batchline.scheduling.blocks.incumbent import UNMET_STEP, Incumbent
from batchline.scheduling.blocks.line import Step
from batchline.scheduling.blocks.outset import outset_of
from batchline.solver.budget import Budget
from batchline.solver.linear import total
from batchline.solver.mip import Model


def rationed_lots(incumbent: Incumbent, budget: Budget) -> list[Step] | None:
    """The quickest runs with the least shortfall that stock allows, which is then proven.

    None if stock forces no shortfall.
    """
    line, model = incumbent.line, Model()
    if not line.supplies:
        return None
    loads = Loads(model, line, outset_of(line, in_full=False), in_full=False)
    shortfall = loads.shortfall
    model.minimise(shortfall)
    least = model.solve(budget.remaining / 2)
    if not least.optimal or least.bound <= line.beyond_reach + UNMET_STEP:
        return None
    incumbent.may_be_in_full = False
    incumbent.prove_shortfall(least.bound)
    model.add(shortfall <= least.objective + 1e-7)
    model.minimise(total(hours for load in loads.families.values() for hours in load.hours))
    quickest = model.solve(budget.remaining)
    return loads.lots(quickest if quickest.values else least)
