"""With every rule in play there is no enumeration, so the methods check each other."""

import pytest

from batchline.plant.faults import InvalidInputError
from batchline.scheduling.bounds.line.exact.stages import Stages
from batchline.scheduling.bounds.line.formulation import BlocksFormulation
from batchline.scheduling.bounds.line.findings import Incumbent
from batchline.scheduling.bounds.line.line import Line
from batchline.scheduling.prepare.rebase import opening_at_zero
from batchline.scheduling.search import Search
from batchline.solver.budget import Budget
from batchline.solver.status import Status
from batchline.validate.schedule import validate_schedule_problem
from tests.support.mixed_lines import mixed_line


def is_valid(seed):
    try:
        validate_schedule_problem(mixed_line(seed))
    except InvalidInputError:
        return False
    return True


def figures(search):
    return (*search.best.unmet, search.best.makespan_h) if search.best else ()


@pytest.mark.parametrize("seed", list(filter(is_valid, range(20, 60))))
def test_all_methods_together_agree_with_the_timed_model_alone(seed):
    problem = opening_at_zero(mixed_line(seed))
    together = Search(problem, Budget(80, threads=1))
    BlocksFormulation().solve(together)
    alone = Search(problem, Budget(80, threads=1))
    Stages(Incumbent(alone, Line(problem))).advance(alone.budget)
    assert together.summary().status is alone.summary().status
    assert alone.summary().status in (Status.OPTIMAL, Status.INFEASIBLE)
    assert figures(together) == pytest.approx(figures(alone), abs=3e-3)
