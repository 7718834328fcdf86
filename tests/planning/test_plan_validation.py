from math import nan

import pytest

from batchline.jobs.plan import run_plan
from batchline.plant.faults import InvalidInputError
from tests.support.plan_problems import one_product_request


def dated(*days):
    def spoil(request):
        for period, day in zip(request.problem.periods, days, strict=False):
            period.start_time.FromJsonString(f"2035-01-{day:02}T00:00:00Z")

    return spoil


def cycles_with_carry_over(request):
    request.problem.carry_over, request.options.formulation = True, "cycles"


BAD_REQUESTS = [
    (lambda r: r.problem.forecast[0].quantities.pop(), "forecast[0].quantities", "2 periods"),
    (
        lambda r: r.problem.forecast.add(material="p", quantities=[1, 1]),
        "forecast[1].material",
        "'P'?",
    ),
    (lambda r: r.problem.targets.add(material="P", quantities=[1, -1]), "quantities[1]", "-1"),
    (lambda r: r.problem.targets.add(material="P", quantities=[nan, 1]), "quantities[0]", "nan"),
    (lambda r: setattr(r.problem.periods[1], "name", "w1"), "periods[1].name", "twice"),
    (
        lambda r: r.problem.receipts.add(id="r", material="P", period="w3"),
        "receipts[0].period",
        "w3",
    ),
    (lambda r: setattr(r.problem.overtime, "max_shifts", 1), "shift_duration", "overtime_shift_h"),
    (lambda r: setattr(r.problem, "max_backlog_fraction", 5), "max_backlog_fraction", "0.05"),
    (lambda r: setattr(r.problem, "max_sales_factor", 0.5), "max_sales_factor", "1 or more"),
    (lambda r: setattr(r.problem.uncertainty, "service_level", 95), "service_level", "0.95"),
    (lambda r: r.problem.closing_stock.add(material="X"), "closing_stock[0].material", "'X'"),
    (lambda r: setattr(r.options, "formulation", "cycle"), "options.formulation", "'cycles'?"),
    (cycles_with_carry_over, "options.formulation", "carry_over"),
    (lambda r: setattr(r.problem.plant.tasks[0].modes[0], "run_cost", -1), "run_cost", "-1"),
    (dated(8), "periods[1].start_time", "every period a start"),
    (dated(8, 1), "periods[1].start_time", "in order"),
]


@pytest.mark.parametrize(("spoil", "place", "words"), BAD_REQUESTS)
def test_a_fault_names_its_place_and_the_fix(spoil, place, words):
    request = one_product_request()
    spoil(request)

    with pytest.raises(InvalidInputError) as error:
        run_plan(request)

    [fault] = error.value.faults
    assert fault.place.endswith(place)
    assert words in fault.message


def test_all_faults_come_at_once():
    request = one_product_request(demand=(), price=nan)

    with pytest.raises(InvalidInputError) as error:
        run_plan(request)

    places = {fault.place for fault in error.value.faults}
    assert places == {"problem.plant.materials[0].price", "problem.periods"}


def test_validate_only_warns_and_does_not_solve():
    request = one_product_request()
    request.problem.max_backlog_fraction = 0.1
    request.options.validate_only = True

    response = run_plan(request)

    assert not response.HasField("plan")
    assert [warning.field for warning in response.warnings] == ["problem.backlog_cost"]


def test_a_run_that_fits_no_period_is_named():
    request = one_product_request()
    request.problem.plant.tasks[0].modes[0].min_batch = 21

    response = run_plan(request)

    [warning] = response.warnings
    assert "takes 21 h, but a run must fit in a period" in warning.description
    assert sum(miss.quantity for miss in response.plan.shortfalls) == 20
