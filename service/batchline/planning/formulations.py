"""The planning methods by name."""

from collections.abc import Mapping
from typing import NamedTuple

from batchline.planning.best import PlanSearch
from batchline.planning.search.cycles import draft_cycles, solve_cycles
from batchline.planning.search.lots import draft_lots, solve_lots
from batchline.planning.timing.outline import needs_scheduler
from batchline.planning.timing.rounds import Drafter, Rounds
from batchline.planning.ways import Catalogue
from batchline.plant.faults import Fault, InvalidInputError, suggestion
from batchline.plant.plan_problem import PlanProblem
from batchline.solver.budget import AUTO


class Formulation(NamedTuple):
    solve: Drafter
    draft: Drafter
    """For a plant whose periods the scheduler has to time."""
    runs_one_by_one: bool
    """Whether it may use the model of single runs, which alone carries periods over exactly."""

    def __call__(self, search: PlanSearch) -> None:
        if needs_scheduler(search.problem):
            Rounds(search, self.draft).run(self.runs_one_by_one)
        else:
            self.solve(search, Catalogue(search.problem))


FORMULATIONS: Mapping[str, Formulation] = {
    "lots": Formulation(solve_lots, draft_lots, True),
    "cycles": Formulation(solve_cycles, draft_cycles, False),
}


def choose_formulation(name: str, problem: PlanProblem) -> str:
    """The name of the method to run. Raises InvalidInputError if there is none."""
    if name == AUTO:
        return "lots"
    if name not in FORMULATIONS:
        hint = suggestion(name, [AUTO, *FORMULATIONS])
        message = f"{name!r} is not a formulation for plans; {hint}"
        raise InvalidInputError([Fault("options.formulation", message)])
    if problem.carry_over and not FORMULATIONS[name].runs_one_by_one:
        message = f"{name!r} cannot keep carry_over; choose lots, or leave it out"
        raise InvalidInputError([Fault("options.formulation", message)])
    return name
