from math import nan

import pytest

from batchline.jobs.plan import run_plan
from batchline.plant.faults import InvalidInputError
from batchline.v1 import plant_pb2
from tests.support.plan_problems import add_product, one_product_request


def share_steam(request):
    request.problem.plant.utilities.add(name="steam", capacity=5)
    add_product(request, "other", "Q", (1, 1), unit="V")
    for task in request.problem.plant.tasks:
        task.utility_uses.add(utility="steam", fixed=3)


def couple(request):
    rule = plant_pb2.COUPLING_RULE_DURING
    request.problem.plant.couplings.add(family="make", rule=rule, partner="make")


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
    (couple, "couplings[0]", "rule during"),
    (share_steam, "utilities[0].capacity", "rule utility"),
    (
        lambda r: r.problem.plant.materials.add(name="M", storage=plant_pb2.STORAGE_IN_UNIT),
        "materials[1].storage",
        "rule in_unit",
    ),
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
