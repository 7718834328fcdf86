"""A period of a plan, sent to Schedule."""

from collections import Counter

import pytest
from pytest import approx

from batchline.jobs.plan import run_plan
from batchline.jobs.schedule import run_schedule
from batchline.plant.faults import InvalidInputError
from batchline.solver.budget import Budget
from batchline.v1.service_pb2 import ConvertPeriodRequest
from batchline.verifier.appraisal import appraise
from batchline.verifier.schedule import verify_schedule
from batchline.wire.plan_period import convert_period
from batchline.wire.schedule_request import read_schedule_request
from batchline.wire.times import duration, hours
from tests.support.cases import plan_request
from tests.support.plan_problems import add_product, one_product_request
from tests.support.service import Service


def converted(request, plan, period):
    asked = ConvertPeriodRequest(problem=request.problem, plan=plan, period=period)
    asked.start_time.FromJsonString("2035-01-01T06:00:00Z")
    return convert_period(asked).request


def awkward_request():
    """A run across cleans, stock that would cover the orders, and inputs with a small tank."""
    request = one_product_request(demand=(35, 10), initial=20, max_stock=20)
    plant = request.problem.plant
    plant.cleaning.duration.CopyFrom(duration(2))
    plant.cleaning.interval.CopyFrom(duration(6))
    plant.tasks[0].inputs.add(material="R", fraction=2)
    plant.materials.add(name="R", initial=1, min_stock=1, max_stock=2, purchase_cost=1)
    add_product(request, "other", "Q", (7, 0), unit="V").modes[0].max_batch = 2
    return request


def test_a_period_goes_from_plan_to_schedule_over_a_channel():
    request = awkward_request()
    with Service("--workers", "1") as service:
        plan = service.stub.Plan(request).plan
        week = service.stub.ConvertPeriod(
            ConvertPeriodRequest(problem=request.problem, plan=plan, period="w1")
        ).request
        week.options.time_limit.FromSeconds(2)
        response = service.stub.Schedule(week)

    planned = sum(run.quantity for block in plan.periods[0].blocks for run in block.runs)
    assert planned > 0
    assert response.schedule.figures.throughput == approx(planned)
    assert response.summary.objective <= hours(plan.periods[0].used_time) + 1e-3


def test_schedule_fits_a_period_in_its_hours():
    request = awkward_request()
    plan = run_plan(request).plan

    for period in plan.periods:
        response = run_schedule(converted(request, plan, period.name), Budget(2))

        assert not response.schedule.unmet_orders
        assert response.summary.objective <= hours(period.used_time) + 1e-3
        planned = sum(run.quantity for block in period.blocks for run in block.runs)
        assert response.schedule.figures.throughput == approx(planned)


def test_every_week_of_the_quarter_orders_its_production_and_hints_a_valid_schedule():
    request = plan_request("food-quarter")
    request.options.target_gap = 0.03
    plan = run_plan(request).plan

    for index, period in enumerate(plan.periods):
        week = read_schedule_request(converted(request, plan, period.name)).problem

        ordered = Counter()
        for order in week.orders:
            ordered[order.material] += order.quantity
        made = {m.material: m.production[index] for m in plan.materials if m.production[index]}
        assert ordered == approx(made)
        assert week.horizon_h == hours(period.available_time)
        assert verify_schedule(week, week.hint) == []
        assert appraise(week, week.hint).shortfall == 0


def test_an_unknown_period_or_a_plan_that_does_not_fit_is_refused():
    request = awkward_request()
    plan = run_plan(request).plan

    with pytest.raises(InvalidInputError, match="period: 'W1' is not a known period; did you mean"):
        converted(request, plan, "W1")
    plan.periods[0].blocks[0].runs[0].quantity = 50
    with pytest.raises(InvalidInputError, match="plan: does not fit this problem"):
        converted(request, plan, "w1")


@pytest.mark.parametrize(("demand", "lifts_the_rule"), [(5, False), (0.02, False), (0.001, True)])
def test_a_period_with_a_very_short_run_still_fits(demand, lifts_the_rule):
    """Schedule allows a short run for a small order, unless that is too small to count."""
    request = one_product_request(demand=(10,))
    add_product(request, "sample", "Q", (demand / 20,)).outputs[0].fraction = 0.05

    week = converted(request, run_plan(request).plan, "w1")

    problem = read_schedule_request(week).problem
    assert week.problem.HasField("min_run") is lifts_the_rule
    assert verify_schedule(problem, problem.hint) == []
    assert appraise(problem, problem.hint).shortfall == 0
