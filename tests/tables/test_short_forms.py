"""Cases that leave out what can be worked out, or that only look like slips."""

from math import inf

import pytest

from batchline.tables.cases import read_schedule_case
from batchline.tables.names import escaped
from batchline.wire.schedule_request import read_schedule_request
from tests.support.table_files import SMALL, faults_of, write_folder

PINNED = "kind,task,unit,start_h,end_h,quantity\n"


def problem_from(folder, **tables):
    case = read_schedule_case(write_folder(folder, SMALL | tables))
    return read_schedule_request(case.request).problem


def with_product(used, listed):
    tables = {name: text.replace("PA", used) for name, text in SMALL.items()}
    return tables | {"materials": f"material,initial\n{listed},4\n"}


@pytest.mark.parametrize(
    ("used", "listed"), [("Milk", "Silk"), ("Batter", "Butter"), ("Rice", "Ice")]
)
def test_another_word_gets_only_a_warning(tmp_path, used, listed):
    (warning,) = read_schedule_case(write_folder(tmp_path, with_product(used, listed))).warnings
    assert f"did you mean {used!r}?" in warning.message


@pytest.mark.parametrize("listed", ["Vanila", "Vanella", "aVnilla", "vanilla"])
def test_a_slip_is_refused(tmp_path, listed):
    (fault,) = faults_of(write_folder(tmp_path, with_product("Vanilla", listed)))
    assert "did you mean 'Vanilla'?" in fault


def test_orders_and_receipts_without_ids_are_numbered(tmp_path):
    problem = problem_from(
        tmp_path,
        orders="order,material,quantity\n,PA,1\norder-1,PB,2\n,PB,3\n",
        receipts="material,quantity,at_h\nPA,1,2\n",
    )
    assert [order.id for order in problem.orders] == ["order-2", "order-1", "order-3"]
    assert problem.receipts[0].id == "receipt-1"


def test_the_size_of_a_pinned_run_follows_from_its_end(tmp_path):
    (pin,) = problem_from(tmp_path, pinned=PINNED + "run,A,,1,3,\n").pinned
    assert pin.quantity == 4
    (fault,) = faults_of(write_folder(tmp_path, {"pinned": PINNED + "run,A,,1,,\n"}))
    assert fault == "pinned.csv, row 2, column quantity: is 0 or missing; give the run's size"


def test_pinned_maintenance_needs_no_other_table(tmp_path):
    pinned = PINNED + "maintenance,Seals,U1,1,3,\n"
    (stop,) = problem_from(tmp_path, pinned=pinned).downtime
    assert (stop.name, stop.unit, stop.start_h, stop.end_h) == ("Seals", "U1", 1, 3)
    (fault,) = faults_of(write_folder(tmp_path, {"maintenance": "name,duration_h\nSeal,2\n"}))
    assert "did you mean 'Seal'?" in fault


def test_a_huge_diagonal_is_accepted(tmp_path):
    plant = problem_from(tmp_path, changeovers="from,F1,F2\nF1,1e8,1\nF2,2,1e8\n").plant
    assert plant.family_changeover_h("F2", "F1") == 2


def test_a_fraction_of_zero_takes_a_material_out_of_the_family_recipe(tmp_path):
    recipes = "task_or_family,material,role,fraction\nF1,Nuts,in,1\nA,Nuts,in,0\n"
    assert problem_from(tmp_path, recipes=recipes).plant.task["A"].inputs == ()


def test_a_tank_of_size_zero_does_not_stop_material_waiting_in_its_unit(tmp_path):
    materials = "material,max_stock,storage\nBase,0,in_unit\nPaste,0,\n"
    base, paste = problem_from(tmp_path, materials=materials).plant.materials
    assert (base.max_stock, paste.max_stock) == (inf, 0)


def test_an_unused_family_may_have_the_number_of_a_task(tmp_path):
    tasks = "task,unit,family,product,fixed_h\n1,U,2,PA,1\n2,U,3,PB,1\n"
    changeovers = "from,1,2,3\n1,0,1,1\n2,1,0,4\n3,1,1,0\n"
    plant = problem_from(tmp_path, tasks=tasks, changeovers=changeovers).plant
    assert plant.changeover_h(*plant.tasks) == 4


def test_only_names_that_could_be_worked_out_are_escaped():
    assert all(escaped(name) == name for name in ("-20C", "+4 °C", "-1.5", "7up"))
    assert all(escaped(name) == f"'{name}" for name in ("-2+3", "+A1", "-1|cmd", "+1(2)", "@x"))


def test_a_dash_is_no_family(tmp_path):
    tasks = SMALL["tasks"].replace("F1", "-").replace("F2", "n/a")
    plant = problem_from(tmp_path, tasks=tasks).plant
    assert [task.declared_family for task in plant.tasks] == [None, None]


def test_a_task_left_out_of_changeovers_between_tasks_is_refused(tmp_path):
    tables = SMALL | {
        "tasks": "task,unit,product,fixed_h\nA,U,PA,1\nB,U,PB,1\nC,U,PC,1\nD,V,PD,1\nE,V,PE,1\n",
        "changeovers": "from,to,hours\nA,B,1\nB,A,2\n",
    }
    faults = faults_of(write_folder(tmp_path, tables))
    assert len(faults) == 4
    assert all("'C'" in fault for fault in faults)
