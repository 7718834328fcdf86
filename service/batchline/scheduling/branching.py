"""Which solver takes a network model, and with what settings."""

from collections.abc import Mapping

from ortools.math_opt import parameters_pb2 as parameters

from batchline.solver.budget import Budget
from batchline.solver.linear import Row, Variable
from batchline.solver.mip import Backend, Model, Outcome

Hint = Mapping[Variable, float]

# Cuts, probing and strong branching barely move these models' bounds; many cheap nodes do.
# The settings are all SCIP's own: HiGHS, which takes over if SCIP fails, refuses the general ones.
_BRANCHING = parameters.SolveParametersProto()
_BRANCHING.gscip.separating = _BRANCHING.gscip.OFF
_BRANCHING.gscip.int_params.update(
    {
        "presolving/maxrestarts": 0,
        "propagating/probing/maxprerounds": 0,
        "branching/relpscost/sbiterofs": 2000,
    }
)
_BRANCHING.gscip.real_params.update(
    {
        "branching/relpscost/maxreliable": 1.0,
        "branching/relpscost/sbiterquot": 0.1,
        # Hints name only the binaries, and would be ignored for that.
        "heuristics/completesol/maxunknownrate": 1.0,
    }
)


class OutOfTimeError(Exception):
    """The budget ran out while a model was being built."""


class HurriedModel(Model):
    """Gives up building when time is up, which a large model could otherwise overrun by far."""

    def __init__(self, budget: Budget) -> None:
        super().__init__()
        self._budget: Budget | None = budget

    def add(self, row: Row) -> None:
        if self._budget and self._budget.spent:
            raise OutOfTimeError
        super().add(row)

    def finish_building(self) -> None:
        self._budget = None


def solve_mip(model: Model, budget: Budget, gap: float, hint: Hint | None, seed: int) -> Outcome:
    return model.solve(
        budget.remaining, backend=Backend.SCIP, gap=gap, hint=hint, seed=seed, tuning=_BRANCHING
    )
