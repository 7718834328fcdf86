"""The planning methods by name."""

from collections.abc import Callable, Mapping

from batchline.planning.cycles import solve_cycles
from batchline.planning.lots import solve_lots
from batchline.planning.search import PlanSearch
from batchline.plant.faults import Fault, InvalidInputError, suggestion
from batchline.solver.budget import AUTO

FORMULATIONS: Mapping[str, Callable[[PlanSearch], None]] = {
    "lots": solve_lots,
    "cycles": solve_cycles,
}


def choose_formulation(name: str) -> str:
    """The name of the method to run. Raises InvalidInputError if there is none."""
    if name == AUTO:
        return "lots"
    if name not in FORMULATIONS:
        hint = suggestion(name, [AUTO, *FORMULATIONS])
        message = f"{name!r} is not a formulation for plans; {hint}"
        raise InvalidInputError([Fault("options.formulation", message)])
    return name
