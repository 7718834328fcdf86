import pytest
from openpyxl import load_workbook

from batchline.examples import example_path
from batchline.jobs.plan import run_plan
from batchline.jobs.schedule import run_schedule
from batchline.plant.faults import InvalidInputError
from batchline.tables.cases import (
    CaseKind,
    read_evaluation_case,
    read_plan_case,
    read_schedule_case,
)
from batchline.tables.template import write_template

FORMS = pytest.mark.parametrize("name", ["case", "case.xlsx"])


@FORMS
def test_the_schedule_template_solves_as_it_is(tmp_path, name):
    write_template(tmp_path / name)
    case = read_schedule_case(tmp_path / name)
    response = run_schedule(case.request)
    assert (case.warnings, list(response.warnings)) == ((), [])
    assert response.schedule.activities
    assert not response.schedule.unmet_orders


@FORMS
def test_the_plan_template_solves_as_it_is(tmp_path, name):
    write_template(tmp_path / name, CaseKind.PLAN)
    case = read_plan_case(tmp_path / name)
    response = run_plan(case.request)
    assert read_evaluation_case(tmp_path / name).request.HasField("plan_problem")
    assert (case.warnings, list(response.warnings)) == ((), [])
    assert response.summary.objective > 0
    assert not response.plan.shortfalls


@FORMS
@pytest.mark.parametrize("example", ["food-retrofit", "food-quarter", "kondili"])
def test_an_example_is_copied_with_its_policies(tmp_path, name, example):
    write_template(tmp_path / name, example=example_path(example))
    copy, original = map(read_evaluation_case, (tmp_path / name, example_path(example)))
    assert copy.request == original.request


def test_columns_have_help(tmp_path):
    write_template(tmp_path / "case.xlsx")
    assert all(cell.comment.text for cell in load_workbook(tmp_path / "case.xlsx")["tasks"][1])


@pytest.mark.parametrize(("name", "file"), [(".", "orders.csv"), ("case.xlsx", "case.xlsx")])
def test_nothing_is_overwritten(tmp_path, name, file):
    (tmp_path / file).write_text("mine")
    with pytest.raises(InvalidInputError, match="exists already"):
        write_template(tmp_path / name)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(file, "mine")]
