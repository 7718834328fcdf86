import pytest

from batchline.plant.faults import Fault, InvalidInputError
from batchline.tables.cases import read_evaluation_case, read_schedule_case
from tests.support.table_files import SMALL, faults_of, write_folder, write_workbook

BASE = SMALL | {"settings": "setting,value\nclean_every_h,36\nclean_duration_h,3\nhorizon_h,99\n"}
LONGER = "setting,value\nclean_every_h,48\nhorizon_h,\n"
ONE_ORDER = "order,material,quantity\nO9,PA,1\n"


def test_tables_replace_and_settings_merge(tmp_path):
    write_folder(tmp_path, BASE | {"policies/p/settings": LONGER, "policies/p/orders": ONE_ORDER})
    (policy,) = read_evaluation_case(tmp_path).request.policies
    problem = policy.changes[0].schedule_problem
    cleaning = problem.plant.cleaning
    assert (cleaning.interval.seconds, cleaning.duration.seconds) == (48 * 3600, 3 * 3600)
    assert not problem.HasField("horizon")
    assert [order.id for order in problem.orders] == ["O9"]
    assert read_schedule_case(tmp_path, "p").request.problem == problem


def test_a_workbook_names_policies_after_an_at_sign(tmp_path):
    folder = write_folder(tmp_path / "case", BASE | {"policies/48 h/settings": LONGER})
    workbook = write_workbook(tmp_path / "case.xlsx", BASE | {"Settings @ 48 h": LONGER})
    assert read_evaluation_case(workbook).request == read_evaluation_case(folder).request


def test_a_broken_policy_stops_no_other(tmp_path):
    policies = {
        "policies/garbled/orders": b"\x01\x00\x00\x02 x \x00 and more bytes",
        "policies/good/settings": LONGER,
        "policies/invalid/orders": "order,material,quantity\nO9,PA,-1\n",
        "policies/misspelt/setings": LONGER,
    }
    case = read_evaluation_case(write_folder(tmp_path, BASE | policies))
    assert [policy.name for policy in case.request.policies] == ["good"]
    assert {name: [f.place for f in faults] for name, faults in case.broken_policies.items()} == {
        "garbled": ["policies/garbled/orders.csv"],
        "invalid": ["policies/invalid/orders.csv, row 2, column quantity"],
        "misspelt": ["policies/misspelt/setings.csv"],
    }


def test_a_policys_findings_are_placed_in_its_own_tables(tmp_path):
    case = read_evaluation_case(write_folder(tmp_path, BASE | {"policies/p/orders": ONE_ORDER}))
    own = "policies/p/orders.csv, row 2, column order"
    nested = Fault("policies[0].changes[0].schedule_problem.orders[0].id", "")
    assert case.locate(Fault("problem.orders[0].id", ""), "p").place == own
    assert case.locate(nested).place == own
    assert case.locate(Fault("schedule_problem.orders[0]", "")).place == "orders.csv, row 2"
    assert case.locate(Fault("options.time_limit", "")).place == "options.time_limit"


def test_a_policy_may_drop_a_task_that_the_recipes_name(tmp_path):
    tables = BASE | {
        "recipes": "task_or_family,material,role,fraction\nB,Waste,out,0.1\n",
        "policies/p/tasks": "task,unit,product,h_per_qty\nA,U1,PA,0.5\n",
        "policies/p/orders": ONE_ORDER,
    }
    assert read_evaluation_case(write_folder(tmp_path, tables)).broken_policies == {}


def test_a_misnamed_policy_or_folder_gets_a_suggestion(tmp_path):
    write_folder(tmp_path / "a", BASE | {"policies/longer/settings": LONGER})
    with pytest.raises(InvalidInputError, match="did you mean 'longer'"):
        read_schedule_case(tmp_path / "a", "longr")
    (fault,) = faults_of(write_folder(tmp_path / "b", BASE | {"policy/p/settings": LONGER}))
    assert "did you mean 'policies'" in fault
