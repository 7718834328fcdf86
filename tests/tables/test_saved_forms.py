"""Every table, saved as people save it, gives the same request as a clean one."""

import csv
import io
import re
import unicodedata
from datetime import datetime, time, timedelta

import pytest

from batchline.tables.cases import read_evaluation_case, read_schedule_case
from tests.support.table_files import (
    FULL_PLAN,
    FULL_SCHEDULE,
    SMALL,
    edit_workbook,
    faults_of,
    rows_of,
    workbook_of,
    write_folder,
    write_workbook,
)


def as_text(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def each_cell(rows, change):
    return [[change(cell) for cell in row] for row in rows]


def decimal_commas(rows):
    return each_cell(rows, lambda cell: re.sub(r"^(-?\d+)\.(\d+)$", r"\1,\2", cell))


LAYOUTS = {
    "upper-case header": lambda rows: [[cell.upper() for cell in rows[0]], *rows[1:]],
    "lower-case header": lambda rows: [[cell.lower() for cell in rows[0]], *rows[1:]],
    "spaced header": lambda rows: [[c.replace("_", " ").title() for c in rows[0]], *rows[1:]],
    "stray spaces": lambda rows: each_cell(rows, lambda cell: f" {cell}\xa0"),
    "blank rows": lambda rows: [line for row in rows for line in ([], [""] * len(row), row)],
    "title": lambda rows: [["Orders; tasks, units"], [rows[0][0]] * (len(rows[0]) > 1), *rows],
    "notes": lambda rows: [[*rows[0], "Notes"], *([*row, "ask; 5, or 6"] for row in rows[1:])],
    "other column": lambda rows: [["Owner", *rows[0]], *(["Stores", *row] for row in rows[1:])],
    "margin": lambda rows: [["", *row, ""] for row in rows],
    "whole numbers as 1.0": lambda rows: each_cell(rows, lambda c: c + ".0" * c.isdigit()),
    "remark": lambda rows: [rows[0], ["# checked on Monday"], *rows[1:]],
    "repeated header": lambda rows: [*rows, rows[0]],
    "total": lambda rows: [*rows, ["Total"]] if rows[0][0] != "setting" else rows,
    "separate accents": lambda rows: each_cell(rows, lambda c: unicodedata.normalize("NFD", c)),
}
FILES = {
    "byte-order mark": lambda rows: as_text(rows).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda rows: as_text(rows, delimiter="\t").encode("utf-16"),
    "UTF-16 unmarked": lambda rows: as_text(rows).encode("utf-16-be"),
    "Windows-1252": lambda rows: as_text(rows).encode("cp1252"),
    "semicolons": lambda rows: as_text(rows, delimiter=";"),
    "decimal commas": lambda rows: as_text(decimal_commas(rows), delimiter=";"),
    "quoted decimal commas": lambda rows: as_text(decimal_commas(rows)),
    "tabs and decimal commas": lambda rows: as_text(decimal_commas(rows), delimiter="\t"),
    "declared delimiter": lambda rows: "sep=|\r\n" + as_text(rows, delimiter="|"),
    "old Mac": lambda rows: as_text(rows, lineterminator="\r", quoting=csv.QUOTE_ALL),
}


@pytest.fixture(params=[FULL_SCHEDULE, FULL_PLAN], ids=["schedule", "plan"])
def case(request, tmp_path):
    clean = read_evaluation_case(write_folder(tmp_path / "clean", request.param)).request
    return {name: rows_of(text) for name, text in request.param.items()}, clean


@pytest.mark.parametrize("form", FILES)
def test_encodings_and_delimiters(tmp_path, case, form):
    tables, clean = case
    saved = {name: FILES[form](rows) for name, rows in tables.items()}
    assert read_evaluation_case(write_folder(tmp_path / "saved", saved)).request == clean


@pytest.mark.parametrize("form", LAYOUTS)
def test_layouts_in_files_and_sheets(tmp_path, case, form):
    tables, clean = case
    saved = {name.title(): as_text(LAYOUTS[form](rows)) for name, rows in tables.items()}
    assert read_evaluation_case(write_folder(tmp_path / "saved", saved)).request == clean
    assert read_evaluation_case(write_workbook(tmp_path / "saved.xlsx", saved)).request == clean


@pytest.mark.parametrize("corner", ["", "From \\ To", "from/to"])
def test_the_corner_of_a_matrix(tmp_path, corner):
    tables = SMALL | {"changeovers": f"Hours to change\n{corner},F1,F2\nF1,-,1:30\nF2,30 min,-\n"}
    plant = read_schedule_case(write_folder(tmp_path, tables)).request.problem.plant
    assert [entry.duration.seconds for entry in plant.changeovers] == [5400, 1800]


def test_another_code_page_is_asked_for_and_then_read(tmp_path):
    orders = "material,quantity,order\nPA,1,Заказ\n".encode("cp1251")
    (fault,) = faults_of(write_folder(tmp_path, SMALL | {"orders": orders}))
    assert fault.startswith("orders.csv, row 2, column order")
    assert "'Заказ' in cp1251" in fault
    write_folder(tmp_path, {"settings": "setting,value\nencoding,Windows-1251\n"})
    assert read_schedule_case(tmp_path).request.problem.orders[0].id == "Заказ"


def test_notes_may_be_in_any_code_page(tmp_path):
    orders = "order,material,quantity,notes\nO1,PA,1,Заказ\n".encode("cp1251")
    assert read_schedule_case(write_folder(tmp_path, SMALL | {"orders": orders})).warnings == ()


def test_unrelated_files_and_columns_are_passed_over(tmp_path):
    tables = SMALL | {
        "orders": "order,customer,material,quantity\nO1,Depot,PA,1\n",
        "orders old": "x",
        "notes": "x",
        "~$orders": "x",
        "schedule": "x",
    }
    case = read_schedule_case(write_folder(tmp_path, tables))
    assert [warning.place for warning in case.warnings] == [
        "orders old.csv",
        "orders.csv, row 1, column customer",
    ]


def test_dates_times_and_merged_cells_in_a_workbook(tmp_path):
    workbook = workbook_of(
        {
            "settings": [["setting", "value"], ["start_time", datetime(2035, 1, 1, 6)]],
            "tasks": [
                ["task", "unit", "family", "product", "fixed_h"],
                [1.0, "U1", "F", "PA", time(1, 30)],
                [2, "U1", None, "PB", timedelta(hours=26)],
            ],
            "orders": [
                ["order", "material", "quantity", "Due date"],
                ["O1", "PA", "1,5", datetime(2035, 1, 3)],
            ],
        }
    )
    workbook["tasks"].merge_cells("C2:C3")
    workbook.save(tmp_path / "case.xlsx")
    problem = read_schedule_case(tmp_path / "case.xlsx").request.problem
    assert [(t.name, t.family, t.modes[0].fixed_duration.seconds) for t in problem.plant.tasks] == [
        ("1", "F", 5400),
        ("2", "F", 26 * 3600),
    ]
    assert problem.orders[0].quantity == 1.5
    assert problem.orders[0].due_time.ToJsonString() == "2035-01-03T00:00:00Z"


def test_a_formula_gives_its_saved_result_and_is_never_taken_for_a_blank(tmp_path):
    orders = [["order", "material", "quantity", "due_h"], ["=1+1", "PA", 1, "=C2*24"]]
    path = write_workbook(tmp_path / "case.xlsx", SMALL | {"orders": orders})
    (fault,) = faults_of(path)
    assert fault.startswith("case.xlsx, sheet orders, row 2, column due_h: the formula '=C2*24'")
    edit_workbook(path, lambda _, xml: re.sub(rb"(C2\*24</f>)<v ?/>", rb"\1<v>24</v>", xml))
    (order,) = read_schedule_case(path).request.problem.orders
    assert (order.id, order.due_time.seconds) == ("=1+1", 24 * 3600)
