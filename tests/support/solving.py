"""Solves under a work limit, so that no result depends on the speed of the machine."""

from contextlib import contextmanager
from dataclasses import replace

import pytest

from batchline.plant.activity import Kind
from batchline.scheduling.prepare.rebase import opening_at_zero
from batchline.scheduling.retiming.retimer import Retimer
from batchline.scheduling.search import Search
from batchline.scheduling.solve import solve_schedule
from batchline.solver.budget import AUTO, Budget, Options
from batchline.solver.clock import counting_work
from batchline.solver.status import Status
from batchline.validate.schedule import validate_schedule_problem

AMPLE_WORK = 30.0
"""For a solve that ends with a proof."""
BRIEF_WORK = 0.5
"""For a small one that may not."""
NEVER_SECONDS = 3_600.0


def solved(problem, formulation=AUTO, work=AMPLE_WORK, **options):
    validate_schedule_problem(problem)
    options = Options(formulation, work_limit=work, **options)
    return solve_schedule(problem, Budget(NEVER_SECONDS), options)


def proven(problem, formulation=AUTO, **options):
    result = solved(problem, formulation, **options)
    assert result.summary.status is Status.OPTIMAL, (result.summary, outcome(result))
    return result


def outcome(result):
    """(shortfall, weighted lateness, objective), or nothing if there is no schedule."""
    if result.schedule is None:
        return ()
    figures = result.schedule.figures
    return figures.shortfall, figures.weighted_lateness_h, result.summary.objective


def near(*values):
    return pytest.approx(values, abs=1e-3)


def runs_of(result):
    return [work for work in result.schedule.activities if work.kind is Kind.RUN]


def with_max_runs(problem, max_runs):
    return replace(problem, plant=replace(problem.plant, max_runs=max_runs))


@contextmanager
def searching(problem, work=AMPLE_WORK):
    """An empty search and its re-timer, for one method to work on alone."""
    with counting_work(cut_short_after=NEVER_SECONDS):
        search = Search(opening_at_zero(problem), Budget(work, threads=1))
        yield search, Retimer(search)
