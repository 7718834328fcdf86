"""Plans small enough to work out by hand."""

from statistics import NormalDist

import pytest
from pytest import approx

from batchline.jobs.plan import run_plan
from batchline.v1.common_pb2 import SOLVE_STATUS_OPTIMAL
from batchline.v1.plan_pb2 import ShortfallKind
from batchline.wire.plan_revalue import revalue_plan
from batchline.wire.times import duration, hours
from tests.support.plan_problems import add_product, one_product_request


def best_plan(request):
    response = run_plan(request)
    assert response.summary.status == SOLVE_STATUS_OPTIMAL
    assert response.summary.formulation == "lots"
    costs = {field.name: value for field, value in response.plan.costs.ListFields()}
    assert costs.pop("revenue", 0) - sum(costs.values()) == approx(response.summary.objective)
    return response.plan


def flows(plan, material="P"):
    return next(entry for entry in plan.materials if entry.material == material)


def shortfalls(plan):
    return [
        (ShortfallKind.Name(s.kind).removeprefix("SHORTFALL_KIND_"), s.period, round(s.quantity, 4))
        for s in plan.shortfalls
    ]


def with_clean(request, every_h):
    request.problem.plant.cleaning.duration.CopyFrom(duration(2))
    request.problem.plant.cleaning.interval.CopyFrom(duration(every_h))
    request.problem.changeover_cost_per_hour = 1
    return request


def test_stock_is_built_ahead_of_a_holiday():
    request = one_product_request()
    request.problem.periods[1].working_time.CopyFrom(duration(4))

    assert flows(best_plan(request)).production == approx([16, 4])


@pytest.mark.parametrize(("shift_cost", "shifts"), [(3, [0, 1]), (6, [0, 0])])
def test_overtime_is_bought_only_if_cheaper_than_stock(shift_cost, shifts):
    request = one_product_request(demand=(10, 25))
    request.problem.overtime.shift_duration.CopyFrom(duration(8))
    request.problem.overtime.max_shifts = 1
    request.problem.overtime.shift_cost = shift_cost

    assert [period.overtime_shifts for period in best_plan(request).periods] == shifts


def test_backlog_is_limited_charged_and_cleared():
    request = one_product_request(demand=(30, 5))
    request.problem.max_backlog_fraction = 0.2
    request.problem.backlog_cost = 2

    plan = best_plan(request)

    assert flows(plan).backlog == approx([6, 0])
    assert flows(plan).sales == approx([20, 11])
    assert plan.costs.backlog == approx(12)
    assert shortfalls(plan) == [("DEMAND", "w1", 4)]


def test_extra_sales_stop_at_their_cap():
    request = one_product_request(demand=(4, 18))
    request.problem.max_sales_factor = 1.5

    assert flows(best_plan(request)).sales == approx([6, 27])


def test_targets_and_closing_stock_are_made():
    request = one_product_request()
    request.problem.targets.add(material="P", quantities=[15, 0])
    request.problem.closing_stock.add(material="P", quantity=3)

    assert flows(best_plan(request)).production == approx([15, 8])


def test_the_nearest_plan_names_what_falls_short():
    request = one_product_request(demand=(2, 40), max_stock=5)
    request.problem.targets.add(material="P", quantities=[10, 0])

    assert shortfalls(best_plan(request)) == [("TARGET", "w1", 3), ("DEMAND", "w2", 15)]


def test_stock_that_opens_outside_its_limits_is_reported():
    request = one_product_request(demand=(2, 10), initial=12, max_stock=6)
    add_product(request, "other", "Q", (0, 0), unit="V", min_stock=30)

    assert shortfalls(best_plan(request)) == [("MAX_STOCK", "w1", 4), ("MIN_STOCK", "w1", 10)]


@pytest.mark.parametrize(
    ("price", "bought", "short"), [(3, 20, []), (None, 0, [("DEMAND", "w1", 10)])]
)
def test_inputs_are_received_or_bought(price, bought, short):
    request = one_product_request()
    request.problem.plant.tasks[0].inputs.add(material="R", fraction=2)
    request.problem.plant.materials.add(name="R", purchase_cost=price)
    request.problem.receipts.add(id="r", material="R", quantity=20, period="w2")

    plan = best_plan(request)

    assert sum(flows(plan, "R").purchases) == approx(bought)
    assert shortfalls(plan) == short


def test_a_long_run_spans_cleans_unless_max_runs_forbids_it():
    request = with_clean(one_product_request(demand=(15,)), every_h=6)

    [period] = best_plan(request).periods
    assert len(period.blocks) == 3
    assert hours(period.used_time) == approx(19)

    request.problem.plant.max_runs = 2
    assert shortfalls(best_plan(request)) == [("DEMAND", "w1", 3)]


def test_batch_limits_size_every_run():
    request = one_product_request(demand=(9,))
    mode = request.problem.plant.tasks[0].modes[0]
    mode.min_batch, mode.max_batch = 3.5, 4

    [[block]] = [period.blocks for period in best_plan(request).periods]

    assert [run.quantity for run in block.runs] == approx([3.5] * 3)


def test_a_utility_limits_the_batches_of_one_line():
    request = one_product_request(demand=(9,))
    request.problem.plant.utilities.add(name="steam", capacity=10)
    request.problem.plant.tasks[0].utility_uses.add(utility="steam", per_quantity=2)

    assert len(best_plan(request).periods[0].blocks[0].runs) == 2


def test_lines_run_side_by_side_and_share_their_cleans():
    request = with_clean(one_product_request(demand=(18,)), every_h=10)
    add_product(request, "other", "Q", (18,), unit="V")

    plan = best_plan(request)

    assert plan.costs.cleans == approx(2)
    assert plan.utilisation == approx(0.9)


@pytest.mark.parametrize("formulation", ["lots", "cycles"])
def test_what_is_free_to_make_and_keep_is_not_made_for_nothing(formulation):
    request = one_product_request(demand=(10, 10), hours=40, storage_cost=0)
    request.options.formulation = formulation
    request.problem.plant.tasks[0].inputs.add(material="I", fraction=1)
    add_product(request, "mix", "I", (0, 0), unit="V", storage_cost=0)

    plan = run_plan(request).plan

    assert [sum(flows(plan, name).production) for name in "IP"] == approx([20, 20])


def uncertain_request(**settings):
    request = one_product_request(demand=(10, 10, 10), **settings)
    request.problem.uncertainty.service_level = 0.95
    request.problem.uncertainty.forecast_errors.add(material="P", relative_deviation=0.2)
    return request


def test_safety_stock_covers_the_error_so_far_and_raises_the_fill_rate():
    plan = best_plan(uncertain_request())

    needed = [NormalDist().inv_cdf(0.95) * 2 * periods**0.5 for periods in (1, 2, 3)]
    assert flows(plan).safety_stock == approx(needed)
    assert flows(plan).stock == approx(needed)
    assert plan.simulation.plain_profit == approx(300)
    # The normal loss function gives 0.399 and 0.021 deviations short, against a demand of 30.
    deviations = 2 * (1 + 2**0.5 + 3**0.5)
    assert plan.simulation.plain_fill_rate == approx(1 - 0.399 * deviations / 30, abs=0.01)
    assert plan.simulation.fill_rate == approx(1 - 0.021 * deviations / 30, abs=0.003)


def test_the_simulation_follows_its_seed():
    request = uncertain_request()
    first, again = best_plan(request).simulation, best_plan(request).simulation
    request.options.seed = 1

    assert first == again
    assert first != best_plan(request).simulation


def test_no_demand_is_refused_to_keep_safety_stock():
    plan = best_plan(uncertain_request(hours=10))

    assert flows(plan).sales == approx([10, 10, 10])
    assert {kind for kind, _, _ in shortfalls(plan)} == {"SAFETY_STOCK"}


def test_a_plan_is_revalued_under_another_problem_or_refused():
    request = with_clean(one_product_request(demand=(15,)), every_h=8)
    plan = best_plan(request)
    request.problem.changeover_cost_per_hour = 5

    revalued, profit = revalue_plan(request.problem, plan)

    assert (revalued.costs.cleans, profit) == approx((10, 140))
    assert revalue_plan(with_clean(request, every_h=7).problem, plan) is None
