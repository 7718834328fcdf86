import pytest

from batchline.plant.faults import Fault
from batchline.tables.cases import read_plan_case, read_schedule_case
from tests.support.table_files import FULL_PLAN, FULL_SCHEDULE, SMALL, faults_of, write_folder


def edited(tables, table, old, new):
    assert old in tables[table]
    return tables | {table: tables[table].replace(old, new, 1)}


SCHEDULE_SLIPS = [
    ("tasks", "h_per_qty", "h_per_qyt", "row 1, column h_per_qyt", "mean 'h_per_qty'"),
    ("tasks", "fixed_h", "Fixed (min)", "row 1, column Fixed (min)", "mean 'fixed_h'"),
    ("tasks", "task,unit", "job,unit", "row 1", "no column 'task'"),
    ("tasks", "Cook,Kettle,,,2", "Cook,Kettle,,,two", "row 5, column fixed_h", "not a number"),
    ("tasks", "101,U1", ",U1", "row 4, column task", "is blank"),
    ("tasks", "101,U1", "101,", "row 4, column unit", "has no unit"),
    ("tasks", "U2,F1", "U2,F2", "row 3, column family", "row 2 gives this task 'F1'"),
    ("tasks", ",1,1500", ",-1,1500", "row 2, column min_batch", "0 or more"),
    ("orders", "quantity", "qty", "row 1, column qty", "mean 'quantity'"),
    ("orders", "1003,PC,3,", "1003,PC,3,5,1,7", "row 4, column 6", "past the last column"),
    ("orders", "1003,PC", "1003,pc", "row 4, column material", "mean 'PC'"),
    ("orders", "1003,PC,3", "1003,PC,", "row 4, column quantity", "is blank"),
    ("orders", "1003,PC,3", "1003,PC,#REF!", "row 4, column quantity", "#REF!"),
    ("orders", "1003", "1002", "row 4, column order", "twice"),
    ("orders", "1002", '"1002', "", "row 3 opens a quote"),
    ("settings", "clean_every_h", "clean_evry_h", "row 6, column setting", "'clean_every_h'"),
    ("settings", "duration_h,2.5", "duration_h,long", "row 7, column value", "not a number"),
    ("settings", "makespan", "make span", "row 2, column value", "mean 'makespan'"),
    ("settings", "max_runs,9", "max_runs,2.5", "row 10, column value", "whole number"),
    ("settings", "max_runs,9", "min_cleans,2", "row 10, column setting", "row 9 too"),
    ("settings", "every_h,36", "every_h,-1", "row 6, column value", "more than 0"),
    ("settings", "Athens", "Athen", "row 4, column value", "mean 'Europe/Athens'"),
    ("materials", "in_unit", "in units", "row 3, column storage", "mean 'in_unit'"),
    ("materials", "material,", "thing,", "row 1", "no column 'material'"),
    ("recipes", "Pack,", "Pakc,", "row 5, column task_or_family", "mean 'Pack'"),
    ("recipes", "F1,Milk", "F1,Mlik", "row 2, column material", "mean 'Milk'"),
    ("recipes", "Base,out", "Base,otu", "row 4, column role", "mean 'out'"),
    ("recipes", "Pack,Base,in,1,", "Pack,PC,out,2,", "row 5, column material", "also the product"),
    ("changeovers", "clean", "claen", "row 3, column F1", "mean 'clean'"),
    ("changeovers", "1.5", "about 1.5", "row 2, column F2", "not a changeover"),
    ("changeovers", "1.5", "-1.5", "row 2, column F2", "0 or more"),
    ("units", "U2,mixer", "U2,Mixer", "row 3, column line", "nearly 'mixer'"),
    ("groups", "F2,G2", "F2,g2", "row 4, column group", "nearly 'G2'"),
    ("units", "U2", "u2", "row 3, column unit", "mean 'U2'"),
    ("units", "U2", "Ketle", "row 3, column unit", "mean 'Kettle'"),
    ("tasks", "101,U1", "101,u1", "row 4, column unit", "mean 'U1'"),
    ("groups", "F2,G2", "Pakc,G2", "row 4, column family", "mean 'Pack'"),
    ("materials", "Milk", "Mikl", "row 2, column material", "mean 'Milk'"),
    ("changeovers", "F2,clean", "F 2,clean", "row 3, column from", "mean 'F2'"),
    ("utility_use", "Steam", "Stem", "row 2, column utility", "mean 'Steam'"),
    ("utilities", "utility,", "what,", "row 1", "no column 'utility'"),
    ("maintenance", "U2,1.5", "U2,x", "row 2, column duration_h", "not a number"),
    ("pinned", "U1,10,", "U1,ten,", "row 2, column start_h", "not a number"),
    ("pinned", "10,11.5", "10,12", "row 2", "Crème"),
    ("last_runs", "mixer", "mixr", "row 2, column line", "mean 'mixer'"),
    ("families_since_clean", "F1", "F11", "row 2, column family", "mean 'F1'"),
]
PLAN_SLIPS = [
    ("forecast", "2.15", "-2", "row 2, column 2", "0 or more"),
    ("forecast", "material,1", "material,#REF!", "row 1, column 2", "spreadsheet error"),
    ("targets", "material,2", "material,4", "row 1, column 4", "not a known period"),
    ("periods", "60.5", "many", "row 3, column period_h", "not a number"),
    ("settings", "period_h,100", "period_h,x", "row 2, column value", "not a number"),
    ("settings", "0.95", "95", "row 11, column value", "0.95 for 95%"),
    ("materials", "4.5", "-4.5", "row 3, column closing_stock", "0 or more"),
    ("receipts", "5,,2", "5,,7", "row 2, column period", "not a known period"),
]


@pytest.mark.parametrize(
    ("tables", "table", "old", "new", "place", "said"),
    [(FULL_SCHEDULE, *slip) for slip in SCHEDULE_SLIPS] + [(FULL_PLAN, *s) for s in PLAN_SLIPS],
    ids=[f"{slip[0]}: {slip[2]}" for slip in SCHEDULE_SLIPS + PLAN_SLIPS],
)
def test_one_slip_is_one_fault_at_its_place(tmp_path, tables, table, old, new, place, said):
    faults = faults_of(write_folder(tmp_path, edited(tables, table, old, new)))
    assert len(faults) == 1, faults
    assert faults[0].startswith(f"{table}.csv, {place}".rstrip(", "))
    assert said in faults[0]


@pytest.mark.parametrize(
    ("table", "name"),
    [("tasks", "tsaks"), ("orders", "order"), ("materials", "materials (1)"), ("units", "unit")],
)
def test_a_misspelt_table_is_one_fault(tmp_path, table, name):
    tables = FULL_SCHEDULE | {table: None, name: FULL_SCHEDULE[table]}
    (fault,) = faults_of(write_folder(tmp_path, tables))
    assert fault.startswith(f"{name}.csv")
    assert f"did you mean {table!r}?" in fault


@pytest.mark.parametrize(
    ("used", "listed"),
    [("U1", "U2"), ("Mixer A", "Mixer B"), ("MixerA", "Mixer"), ("CIPA", "CIPB")],
)
def test_names_in_a_series_are_not_taken_for_slips(tmp_path, used, listed):
    tables = edited(SMALL, "tasks", "U1", used) | {"units": f"unit,line\n{listed},L\n"}
    assert read_schedule_case(write_folder(tmp_path, tables)).warnings == ()


def test_figures_beside_numbered_periods_are_not_taken_for_one(tmp_path):
    forecast = "material,1,2,3,Total,Average\nPA,1,2,3,6,2\n"
    (fault,) = faults_of(
        write_folder(tmp_path, FULL_PLAN | {"forecast": forecast, "periods": None})
    )
    assert fault.startswith("forecast.csv, row 1, column Average")


def test_a_table_in_another_format_is_not_passed_over(tmp_path):
    write_folder(tmp_path, SMALL | {"orders": None})
    (tmp_path / "orders.xlsx").touch()
    assert faults_of(tmp_path) == ["orders.xlsx: is not read in a folder; save it as orders.csv"]


def test_faults_of_reading_and_of_meaning_come_together(tmp_path):
    orders = "Week 3\n\norder,material,quantity\nO1,PA,x\nO2,PX,y\nO3,PB,-1\n"
    tables = edited(SMALL | {"orders": orders}, "tasks", "family", "famly")
    assert sorted(fault.split(":")[0] for fault in faults_of(write_folder(tmp_path, tables))) == [
        "orders.csv, row 4, column quantity",
        "orders.csv, row 5, column material",
        "orders.csv, row 5, column quantity",
        "orders.csv, row 6, column quantity",
        "tasks.csv, row 1, column famly",
    ]


def test_a_blank_in_the_matrix_is_a_pair_left_out(tmp_path):
    (fault,) = faults_of(write_folder(tmp_path, SMALL | {"changeovers": "from,F1,F2\nF1,,1\nF2,,"}))
    assert fault.startswith("changeovers.csv: none is given from 'F2' to 'F1'")


def _paths(message, prefix):
    for field, value in message.ListFields():
        path = f"{prefix}.{field.name}"
        entries = enumerate(value) if field.is_repeated else [(None, value)]
        for index, entry in entries:
            place = path if index is None else f"{path}[{index}]"
            if field.message_type and field.message_type.file.package == "batchline.v1":
                yield from _paths(entry, place)
            else:
                yield place


@pytest.mark.parametrize(
    ("tables", "read"), [(FULL_SCHEDULE, read_schedule_case), (FULL_PLAN, read_plan_case)]
)
def test_every_field_is_located(tmp_path, tables, read):
    case = read(write_folder(tmp_path, tables))
    # An earlier plan need not be valid, so it is never faulted.
    paths = [p for p in _paths(case.request.problem, "problem") if "hint" not in p]
    places = {path: case.locate(Fault(path, "")).place for path in paths}
    assert {path for path, place in places.items() if ".csv, row " not in place} == set()
    assert {p for p in paths if ", column " not in places[p] and ".quantities[" not in p} == set()
