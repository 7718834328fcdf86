"""Weights, a task's max_runs and a line's changeovers, and titles that mean something else."""

import pytest

from batchline.plant.schedule_problem import Splitting
from batchline.tables.cases import read_schedule_case
from batchline.wire.schedule_request import read_schedule_request
from tests.support.table_files import SMALL, faults_of, write_folder, write_workbook

TWO_LINES = SMALL | {
    "tasks": SMALL["tasks"] + "A,U2,F1,PA,1\nB,U2,F2,PB,1\n",
    "units": "unit,line\nU1,old\n",
}
PAIRS = "from,to,hours,line\nF1,F2,1,\nF2,F1,2,\n"


def read(source):
    case = read_schedule_case(source)
    valid = read_schedule_request(case.request)
    return valid.problem, [str(w) for w in (*case.warnings, *map(case.locate, valid.warnings))]


def orders(title, first, second):
    return SMALL | {"orders": f"material,quantity,{title}\nPA,10,{first}\nPB,4,{second}\n"}


def tasks(*limits):
    rows = zip(("A,U1,PA", "A,U2,PA", "B,U1,PB"), limits, strict=True)
    text = "".join(f"{row},1,{limit}\n" for row, limit in rows)
    return SMALL | {"tasks": "task,unit,product,h_per_qty,max_runs\n" + text}


@pytest.mark.parametrize("as_workbook", [False, True])
def test_all_are_read(tmp_path, as_workbook):
    tables = TWO_LINES | {
        "orders": orders("Weight", 0, "")["orders"],
        "changeovers": PAIRS + "F1,F2,3,old\n",
        "settings": "setting,value\nsplitting,Free\nmin_run_h,0\n",
    }
    write = write_workbook if as_workbook else write_folder
    problem, warnings = read(write(tmp_path / ("case.xlsx" if as_workbook else "case"), tables))
    assert (problem.splitting, problem.min_run_h, warnings) == (Splitting.FREE, 0, [])
    assert [order.weight for order in problem.orders] == [0, 1]
    assert [problem.plant.family_changeover_h("F1", "F2", line) for line in ("old", "U2")] == [3, 1]


def test_blanks_are_the_defaults(tmp_path):
    problem, _ = read(write_folder(tmp_path, SMALL))
    assert (problem.declared_splitting, problem.min_run_h) == (None, 0.1)


def test_one_row_gives_max_runs_for_the_whole_task(tmp_path):
    problem, warnings = read(write_folder(tmp_path, tasks("", 3, "unlimited")))
    assert ([task.max_runs for task in problem.plant.tasks], warnings) == ([3, None], [])


def test_unlimited_does_not_lift_the_setting_in_silence(tmp_path):
    tables = tasks("", "", "unlimited") | {"settings": "setting,value\nmax_runs,2\n"}
    (warning,) = read(write_folder(tmp_path, tables))[1]
    assert warning.startswith("tasks.csv, row 4, column max_runs: is read as a blank")


@pytest.mark.parametrize(
    ("tables", "place", "said"),
    [
        (orders("weight", 2, "12 kg"), "orders.csv, row 3, column weight", "'12 kg'"),
        (orders("weight", -1, 2), "orders.csv, row 2, column weight", "0 to 1,000,000"),
        (orders("Weight (kg)", 2, 3), "orders.csv, row 1, column Weight (kg)", "mean 'weight'"),
        (orders("height", 2, 3), "orders.csv, row 1, column height", "passed over"),
        (tasks(2, "", "few"), "tasks.csv, row 4, column max_runs", "'few'"),
        (tasks(2, "", 0), "tasks.csv, row 4, column max_runs", "1 or more"),
        (tasks(2, 3, 1), "tasks.csv, row 3, column max_runs", "3 here and 2 in row 2"),
        (
            TWO_LINES | {"changeovers": "from,to,hours,line\nF1,F2,1,old\nF2,F1,2,U1\n"},
            "changeovers.csv, row 3, column line",
            "'U1' is a unit; name its line, 'old'",
        ),
    ],
)
def test_a_column_that_cannot_be_read_is_passed_over_with_one_warning(
    tmp_path, tables, place, said
):
    problem, (warning,) = read(write_folder(tmp_path, tables))
    assert warning.startswith(f"{place}: ")
    assert said in warning
    assert {order.weight for order in problem.orders} == {1}
    assert {task.max_runs for task in problem.plant.tasks} == {None}
    assert not problem.plant.line_changeovers


def test_a_sum_of_weights_under_the_orders_is_no_order(tmp_path):
    tables = orders("weight", 2, "3\n,,5")
    assert len(read(write_folder(tmp_path, tables))[0].orders) == 2


def test_in_a_matrix_line_is_a_family(tmp_path):
    tables = SMALL | {
        "tasks": SMALL["tasks"].replace("F2", "line"),
        "changeovers": "from,F1,line\nF1,0,1\nline,2,0\n",
    }
    problem, warnings = read(write_folder(tmp_path, tables))
    assert (problem.plant.family_changeover_h("F1", "line"), warnings) == (1, [])


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("F1,F2,3,U1\n", "row 4, column line: 'U1' is a unit; name its line, 'old'"),
        ("F1,F2,3,Old\n", "row 4, column line: 'Old' is not a known line; did you mean 'old'?"),
        ("F1,F2,3,old\nF1,F2,4,old\n", "row 5, column hours: 'F1' to 'F2' is given twice for line"),
    ],
)
def test_a_slip_in_a_row_that_is_surely_for_one_line_is_a_fault(tmp_path, rows, fault):
    (found,) = faults_of(write_folder(tmp_path, TWO_LINES | {"changeovers": PAIRS + rows}))
    assert found.startswith(f"changeovers.csv, {fault}")


def test_the_rows_of_a_line_that_is_not_in_the_case_get_one_warning(tmp_path):
    tables = TWO_LINES | {"changeovers": PAIRS + "F1,F2,3,annex\nF2,F1,3,annex\n"}
    (warning,) = read(write_folder(tmp_path, tables))[1]
    assert warning.startswith("changeovers.csv, row 4, column line: has no effect, since 'annex'")


def test_a_pair_that_one_line_lacks_is_named_with_that_line(tmp_path):
    tables = TWO_LINES | {"changeovers": "from,to,hours,line\nF1,F2,1,\nF2,F1,2,old\n"}
    (fault,) = faults_of(write_folder(tmp_path, tables))
    assert "from 'F2' to 'F1' on line 'U2'" in fault


@pytest.mark.parametrize(
    ("setting", "said"),
    [("splitting,when needd", "did you mean 'when_needed'"), ("min_run_h,-1", "0 or more")],
)
def test_a_bad_setting_is_a_fault(tmp_path, setting, said):
    (fault,) = faults_of(write_folder(tmp_path, SMALL | {"settings": f"setting,value\n{setting}"}))
    assert fault.startswith("settings.csv, row 2")
    assert said in fault
