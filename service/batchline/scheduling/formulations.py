"""The formulations by name, and the choice that `auto` makes."""

from batchline.plant.faults import Fault, InvalidInputError, suggestion
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.blocks.formulation import BlocksFormulation
from batchline.scheduling.lines.formulation import LinesFormulation
from batchline.scheduling.networks.formulations import BEST_FOR_NETWORK, NETWORK_FORMULATIONS
from batchline.scheduling.search import Formulation
from batchline.solver.budget import AUTO

_BY_NAME: tuple[Formulation, ...] = (
    BlocksFormulation(),
    LinesFormulation(),
    *NETWORK_FORMULATIONS,
)
_AUTO_PREFERENCE: tuple[Formulation, ...] = (
    BlocksFormulation(),
    LinesFormulation(),
    BEST_FOR_NETWORK,
)


def choose_formulation(problem: ScheduleProblem, name: str) -> Formulation:
    """Raises InvalidInputError if the name is unknown or cannot express a rule of the problem."""
    candidates = _AUTO_PREFERENCE if name == AUTO else [f for f in _BY_NAME if f.name == name]
    reason = f"is not a formulation; {suggestion(name, [AUTO, *(f.name for f in _BY_NAME)])}"
    for formulation in candidates:
        refusal = formulation.refusal(problem)
        if refusal is None:
            return formulation
        reason = f"cannot express this problem: {refusal}" + ("" if name == AUTO else "; use auto")
    raise InvalidInputError([Fault("options.formulation", f"{name!r} {reason}")])
