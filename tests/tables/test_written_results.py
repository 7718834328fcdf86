import csv
import shutil
from zoneinfo import ZoneInfo

import pytest
from openpyxl import load_workbook

from batchline.plant.activity import Kind
from batchline.tables.cases import read_plan_case, read_schedule_case
from batchline.tables.layouts import LAYOUTS
from batchline.tables.results import RESULT_TABLES
from batchline.tables.results.files import write_evaluation, write_plan, write_schedule
from batchline.v1 import common_pb2, plan_pb2, policy_pb2, schedule_pb2
from batchline.verifier.schedule import verify_schedule
from batchline.wire.schedule_request import read_schedule_request
from batchline.wire.times import Clock
from tests.support.table_files import FULL_PLAN, write_folder

SUMMARY = common_pb2.Summary(status=common_pb2.SOLVE_STATUS_OPTIMAL, objective=2)
CASE = {
    "settings": "setting,value\nstart_time,2035-01-01 06:00\ndefault_changeover_h,0.5\n",
    "tasks": "task,unit,product,h_per_qty\n=1+1,@U,PA,0.123456789\n<b>,@U,PB,1\n",
    "orders": "order,material,quantity\nO1,PA,3\nO2,PB,1\n",
}


def records(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def schedule(tmp_path):
    start = read_schedule_case(write_folder(tmp_path, CASE)).request.problem.start_time
    at, size = Clock.starting(start).timestamp, 10 / 3
    made = schedule_pb2.Schedule(start_time=start)
    end_h = size * 0.123456789
    for kind, task, start_h, length_h, quantity in (
        ("ACTIVITY_KIND_RUN", "=1+1", 0, end_h, size),
        ("ACTIVITY_KIND_CHANGEOVER", "<b>", end_h, 0.5, 0),
        ("ACTIVITY_KIND_RUN", "<b>", end_h + 0.5, 1, 1),
    ):
        times = {"start_time": at(start_h), "end_time": at(start_h + length_h)}
        made.activities.add(kind=kind, task=task, unit="@U", quantity=quantity, **times)
    return made


def test_a_written_schedule_serves_as_pinned_work(tmp_path, schedule):
    write_schedule(schedule, SUMMARY, tmp_path, ZoneInfo("Europe/Athens"))
    shutil.copy(tmp_path / "schedule.csv", tmp_path / "pinned.csv")
    case = read_schedule_case(tmp_path)
    problem = read_schedule_request(case.request).problem
    assert case.warnings == ()
    assert [(w.kind, w.task) for w in problem.pinned] == [(Kind.RUN, "=1+1"), (Kind.RUN, "<b>")]
    assert verify_schedule(problem, problem.pinned) == []


def test_schedule_csv(tmp_path, schedule):
    write_schedule(schedule, SUMMARY, tmp_path, ZoneInfo("Europe/Athens"))
    first = records(tmp_path / "schedule.csv")[0]
    assert list(first.items())[:6] == [
        ("kind", "run"),
        ("task", "'=1+1"),
        ("unit", "'@U"),
        ("start_h", "0.000000"),
        ("end_h", "0.41152263"),
        ("quantity", "3.333333333"),
    ]
    assert first["start_time"] == "2035-01-01 08:00:00+02:00"


def test_names_stay_text_in_the_workbook(tmp_path, schedule):
    schedule.activities[2].task = "bell\x07"
    write_schedule(schedule, SUMMARY, tmp_path)
    workbook = load_workbook(tmp_path / "result.xlsx")
    assert [(cell.value, cell.data_type) for cell in workbook["schedule"]["B"][1:]] == [
        ("=1+1", "s"),
        ("<b>", "s"),
        ("bell\ufffd", "s"),
    ]
    assert dict(workbook["summary"].values)["status"] == "optimal"


def test_a_written_plan_serves_as_the_previous_plan(tmp_path):
    plan = plan_pb2.Plan()
    period = plan.periods.add(name="2")
    for task in ("Crème", "101"):
        period.blocks.add().runs.add(task=task, unit="U1", quantity=1.5)
    plan.materials.add(material="PA", production=[1.5])
    write_plan(plan, SUMMARY, write_folder(tmp_path, FULL_PLAN))
    assert [list(row.values())[:4] for row in records(tmp_path / "plan.csv")] == [
        ["2", "1", "Crème", "1.500000"],
        ["2", "2", "101", "1.500000"],
    ]
    shutil.copy(tmp_path / "plan.csv", tmp_path / "previous_plan.csv")
    case = read_plan_case(tmp_path)
    assert (list(case.request.problem.hint), case.warnings) == ([period], ())


def test_policy_names_are_safe_as_folders_and_sheets(tmp_path, schedule):
    names = ["base", "clean_every_h=36", "../up", "a/b", "a_b", "A_B", "..", "CON", "x" * 200]
    names += ["comparison", "result.xlsx"]
    response = policy_pb2.EvaluatePolicyResponse(ranking=names)
    for name in names:
        response.results.add(name=name, summary=SUMMARY, schedule=schedule)
    out = tmp_path / "out"
    written = write_evaluation(response, out)
    folders = {path.parent for path in written if path.name == "schedule.csv"}
    assert {folder.resolve().parent for folder in folders} == {out}
    assert len({folder.name.casefold() for folder in folders}) == len(names)
    assert {out / "base", out / "clean_every_h=36", out / "a_b"} <= folders
    sheets = load_workbook(out / "result.xlsx").sheetnames
    assert (len(sheets), max(map(len, sheets))) == (len(names) + 2, 31)
    assert [row["policy"] for row in records(out / "comparison.csv")] == names


def test_a_policy_with_no_result_leaves_no_older_one(tmp_path, schedule):
    response = policy_pb2.EvaluatePolicyResponse()
    result = response.results.add(name="p", schedule=schedule)
    write_evaluation(response, tmp_path)
    result.ClearField("schedule")
    result.faults.add(field="orders.csv", description="is wrong")
    write_evaluation(response, tmp_path)
    assert list((tmp_path / "p").iterdir()) == []
    assert records(tmp_path / "comparison.csv")[0]["faults"] == "orders.csv: is wrong"


def test_no_result_table_overwrites_an_input_table():
    assert not LAYOUTS.keys() & RESULT_TABLES
