"""Plans keep a line's own changeovers and a task's own max_runs."""

from dataclasses import replace
from random import Random

import pytest
from pytest import approx

from batchline.jobs.plan import run_plan
from batchline.planning.best import PlanSearch
from batchline.planning.bounds.relaxations import prove_by_pooling
from batchline.planning.model.links import bridged_changeovers
from batchline.planning.solve import solve_plan
from batchline.planning.ways import Catalogue
from batchline.plant.faults import InvalidInputError
from batchline.plant.model import Changeover, Mode, Plant, Task
from batchline.plant.plan_problem import Period, PlanProblem
from batchline.solver.budget import Budget, Options
from batchline.solver.status import Status
from batchline.wire.times import duration, hours
from tests.support.plan_oracle import exhaustive_optimum
from tests.support.plan_problems import (
    QUICKLY_SEARCHED,
    add_product,
    one_product_request,
    tiny_problem,
)


def with_own_rules(seed):
    """The same plans or fewer, with changeovers that differ from those with no line."""
    problem, random = tiny_problem(seed), Random(seed)
    plant = problem.plant
    own = tuple(
        Changeover(entry.from_family, entry.to_family, random.choice([0, 0.25, 3]), line)
        for line in plant.lines
        for entry in plant.changeovers
        if entry.hours < 100 and random.random() < 0.7
    )
    first, *others = plant.tasks
    tasks = (replace(first, max_runs=1), *(replace(t, max_runs=plant.max_runs) for t in others))
    changed = replace(plant, changeovers=plant.changeovers + own, tasks=tasks)
    return replace(problem, plant=replace(changed, max_runs=plant.max_runs and 1))


@pytest.mark.parametrize("seed", QUICKLY_SEARCHED[:14])
def test_the_plan_and_its_bound_agree_with_exhaustive_search(seed):
    problem = with_own_rules(seed)
    shortfall, profit = exhaustive_optimum(problem)

    result = solve_plan(problem, Budget(60))

    assert result.summary.status is Status.OPTIMAL
    assert result.best.unmet.firm == approx(shortfall, abs=1e-3)
    assert result.summary.objective == approx(profit, abs=0.01)
    search = PlanSearch(problem, Budget(60), Options())
    search.offer(result.best.plan)
    prove_by_pooling(search, Catalogue(problem), search.budget, result.best.unmet)
    assert search.result().summary.bound >= profit - 0.01


@pytest.mark.parametrize("formulation", ["lots", "cycles"])
def test_each_line_is_sequenced_by_its_own_changeovers(formulation):
    request = one_product_request(demand=(2,))
    request.options.formulation = formulation
    plant = request.problem.plant
    plant.tasks[0].family = "F"
    for task, unit, family in (("b", "U", "G"), ("c", "V", "F"), ("d", "V", "G")):
        add_product(request, task, task.upper(), (2,), unit=unit, family=family)
    request.problem.changeover_cost_per_hour = 1
    for before, after, length_h, line in (
        ("F", "G", 1, ""),
        ("G", "F", 2, ""),
        ("G", "F", 0.25, "V"),
    ):
        plant.changeovers.add(
            from_family=before, to_family=after, duration=duration(length_h), line=line
        )

    response = run_plan(request)

    (block,) = response.plan.periods[0].blocks
    assert sorted(block.runs, key=lambda run: run.unit) == [
        next(run for run in block.runs if run.task == task) for task in ("make", "b", "d", "c")
    ]
    assert hours(response.plan.changeover_time.between_families) == approx(1.25)
    assert response.summary.bound >= response.summary.objective - 1e-4


@pytest.mark.parametrize(("of_plant", "of_task", "short"), [(None, 2, 4), (1, 3, 1), (3, 1, 7)])
def test_a_task_s_limit_replaces_the_plant_s(of_plant, of_task, short):
    request = one_product_request(demand=(10,))
    plant = request.problem.plant
    plant.tasks[0].modes[0].max_batch, plant.tasks[0].max_runs = 3, of_task
    if of_plant:
        plant.max_runs = of_plant

    assert sum(miss.quantity for miss in run_plan(request).plan.shortfalls) == approx(short)


def test_only_a_task_that_may_return_to_the_line_shortens_its_changeovers():
    def plant(max_runs):
        modes = (Mode("U", 1), Mode("V", 1))
        tasks = (Task("a", modes), Task("b", modes), Task("rinse", modes, max_runs=max_runs))
        slow = (Changeover("a", "b", 5, "U"), Changeover("a", "b", 0.5))
        plant = Plant(tasks, changeovers=slow, default_changeover_h=1, max_runs=1)
        return Catalogue(PlanProblem(plant, (Period("1", 10),)))

    bridged = bridged_changeovers(plant(max_runs=2))
    assert (bridged("a", "b", "U").hours, bridged("a", "b", "V").hours) == (2, 0.5)
    assert bridged_changeovers(plant(max_runs=None)) is None


def test_a_work_limit_is_refused_by_name():
    request = one_product_request()
    request.options.work_limit = 1
    with pytest.raises(InvalidInputError, match=r"options\.work_limit: .* for schedules only"):
        run_plan(request)
