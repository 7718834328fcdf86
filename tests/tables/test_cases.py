import pytest
from google.protobuf.json_format import MessageToJson

from batchline.examples import example_names, example_path
from batchline.plant.faults import InvalidInputError
from batchline.tables.cases import (
    read_evaluation_case,
    read_plan_case,
    read_schedule_case,
)
from batchline.v1 import plan_pb2, plant_pb2, schedule_pb2
from batchline.wire.plan_request import read_plan_request
from batchline.wire.schedule_request import read_schedule_request
from tests.support.table_files import (
    DATED_PLAN,
    FULL_FLOOR,
    FULL_PLAN,
    FULL_SCHEDULE,
    SMALL,
    faults_of,
    write_folder,
    write_workbook,
)

OUTPUT_ONLY = {
    f"Activity.{name}"
    for name in ("family", "pinned", "vessel", "paused", "good_quantity", "progress")
}
# Tables give one age and one expiry for a material's opening stock, and a hint without its flows.
# Tracked plants need more.
TRACKED_ONLY = {"OpeningState.lots", "ScheduleProblem.hint_flows"}
NOT_IN_TABLES = {"PeriodPlan", "VesselTimes", "StockLot", "MaterialFlow"}


@pytest.mark.parametrize("name", example_names())
def test_examples_read_without_remark(name):
    case = read_evaluation_case(example_path(name))
    assert (case.warnings, case.broken_policies) == ((), {})
    assert case.request.WhichOneof("base") == (
        "plan_problem" if name.endswith("-quarter") else "schedule_problem"
    )


def test_schedule_tables_mean_what_they_say(tmp_path):
    case = read_schedule_case(write_folder(tmp_path, FULL_SCHEDULE))
    problem = read_schedule_request(case.request).problem
    plant = problem.plant
    assert case.request.problem.start_time.ToJsonString() == "2035-03-24T04:00:00Z"
    assert str(case.zone) == "Europe/Athens"
    assert [(m.unit, m.fixed_h, m.h_per_qty) for m in plant.task["Crème"].modes] == [
        ("U1", 0.5, 0.125),
        ("U2", 1, 0.25),
    ]
    assert [(f.material, f.fraction) for f in plant.task["Crème"].inputs] == [("Milk", 0.75)]
    assert [(f.material, f.after_h) for f in plant.task["Cook"].outputs] == [("Base", 1.5)]
    assert [(c.from_family, c.to_family) for c in plant.changeovers] == [
        ("F1", "F1"),
        ("F1", "F2"),
        ("F2", "F1"),
    ]
    # The clocks go forward on 25 March, so two days later is 47 hours.
    assert [(o.id, o.due_h) for o in problem.orders[:2]] == [("1001", 47), ("1002", 223.5)]
    assert (problem.opening.now_h, problem.opening.last_clean_end_h) == (2, -3)
    assert (problem.maintenance[1].every_h, problem.maintenance[1].last_end_h) == (50, -4)


def test_plan_tables_mean_what_they_say(tmp_path):
    case = read_plan_case(write_folder(tmp_path, FULL_PLAN))
    problem = read_plan_request(case.request).problem
    assert [(p.working_h, p.max_shifts) for p in problem.periods] == [
        (100, None),
        (60.5, 0),
        (100, None),
    ]
    assert [row.quantities for row in problem.forecast] == [(1.374, 2.15, 1200), (0, 4, 0.5)]
    assert problem.targets[0].quantities == (0, 3.5, 0)
    assert [receipt.period for receipt in problem.receipts] == ["2", "3"]
    assert [len(period.blocks) for period in problem.hint] == [2, 0, 0]


def _set_fields(message):
    for field, value in message.ListFields():
        yield f"{message.DESCRIPTOR.name}.{field.name}"
        if field.message_type:
            for inner in value if field.is_repeated else [value]:
                yield from _set_fields(inner)


def _input_fields(descriptor):
    for field in descriptor.fields:
        yield f"{descriptor.name}.{field.name}"
        inner = field.message_type
        if inner and inner.file.package == "batchline.v1" and inner.name not in NOT_IN_TABLES:
            yield from _input_fields(inner)


def test_every_field_of_a_problem_has_a_table_form(tmp_path):
    schedule = read_schedule_case(write_folder(tmp_path / "schedule", FULL_SCHEDULE))
    plan = read_plan_case(write_folder(tmp_path / "plan", FULL_PLAN))
    floor = read_schedule_case(write_folder(tmp_path / "floor", FULL_FLOOR))
    dated = read_plan_case(write_folder(tmp_path / "dated", DATED_PLAN))
    cases = (schedule, plan, floor, dated)
    filled = {name for case in cases for name in _set_fields(case.request.problem)}
    problems = (schedule_pb2.ScheduleProblem, plan_pb2.PlanProblem)
    wanted = {name for problem in problems for name in _input_fields(problem.DESCRIPTOR)}
    assert wanted - filled == OUTPUT_ONLY | TRACKED_ONLY


@pytest.mark.parametrize("tables", [FULL_SCHEDULE, FULL_FLOOR, FULL_PLAN, DATED_PLAN])
def test_folder_workbook_and_json_agree(tmp_path, tables):
    request = read_evaluation_case(write_folder(tmp_path / "case", tables)).request
    (tmp_path / "case.json").write_text(MessageToJson(request), encoding="utf-16")
    assert read_evaluation_case(write_workbook(tmp_path / "a.xlsx", tables)).request == request
    assert read_evaluation_case(tmp_path / "case.json").request == request


def test_without_start_time_moments_count_from_the_epoch(tmp_path):
    problem = read_schedule_case(write_folder(tmp_path, SMALL)).request.problem
    assert not problem.HasField("start_time")
    assert problem.orders[1].due_time.seconds == 30 * 3600


def test_a_tasks_own_recipe_row_replaces_its_familys(tmp_path):
    recipes = "task_or_family,material,role,fraction\nF1,M,in,1\nA,M,in,0.5\nA,PA,out,1\n"
    tables = SMALL | {"recipes": recipes, "materials": "material,initial\nM,9\n"}
    task = read_schedule_case(write_folder(tmp_path, tables)).request.problem.plant.tasks[0]
    assert list(task.inputs) == [plant_pb2.Flow(material="M", fraction=0.5)]
    assert list(task.outputs) == [plant_pb2.Flow(material="PA", fraction=1)]


def test_changeovers_as_a_list_equal_the_matrix(tmp_path):
    matrix = SMALL | {"changeovers": "from,F1,F2\nF1,,1\nF2,clean,\n"}
    matrix["settings"] = "setting,value\nclean_duration_h,2\n"
    listed = matrix | {"changeovers": "from,to,hours\nF1,F2,1\nF2,F1,Clean\nF1,F1,\n"}
    assert (
        read_schedule_case(write_folder(tmp_path / "a", matrix)).request
        == read_schedule_case(write_folder(tmp_path / "b", listed)).request
    )


def test_a_receipt_after_the_last_period_is_not_used(tmp_path):
    receipts = "receipt,material,quantity,at_h\nR1,Milk,5,99\nR2,Milk,5,900\n"
    case = read_plan_case(write_folder(tmp_path, FULL_PLAN | {"receipts": receipts}))
    assert [(r.period, r.quantity) for r in case.request.problem.receipts] == [("1", 5), ("3", 0)]
    assert [warning.place for warning in case.warnings] == ["receipts.csv, row 3, column at_h"]


def test_what_only_a_plan_reads_is_pointed_out_in_a_schedule(tmp_path):
    case = read_schedule_case(write_folder(tmp_path, SMALL | {"forecast": "material,1\nPA,2\n"}))
    assert list(map(str, case.warnings)) == ["forecast.csv: is not used in a schedule"]


def test_json_of_the_other_kind_is_refused(tmp_path):
    request = read_plan_case(write_folder(tmp_path, FULL_PLAN)).request
    (path := tmp_path / "plan.json").write_text(MessageToJson(request))
    assert read_evaluation_case(path).request.HasField("plan_problem")
    assert read_plan_case(path).request == request
    with pytest.raises(InvalidInputError, match="batchline plan"):
        read_schedule_case(path)


def test_json_faults_are_listed_together(tmp_path):
    (path := tmp_path / "case.json").write_text(
        '{"problem": {"horizon": 5, "ordres": [], "objective": "PROFIT",'
        ' "receipts": [{"quantity": "many"}]}}'
    )
    assert faults_of(path) == [
        "case.json, problem.horizon: cannot be '5'; give seconds, such as \"5400s\"",
        "case.json, problem.ordres: is not a known field; did you mean 'orders'?",
        "case.json, problem.objective: cannot be 'PROFIT'; use one of OBJECTIVE_CHANGEOVERS, "
        "OBJECTIVE_MAKESPAN, OBJECTIVE_PROFIT, OBJECTIVE_THROUGHPUT, OBJECTIVE_UNSPECIFIED",
        "case.json, problem.receipts[0].quantity: cannot be 'many'; give a number",
    ]


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("absent", None, "does not exist"),
        ("orders.csv", b"order\n", "give the folder"),
        ("binary.xlsb", b"", "save it as .xlsx"),
        ("old.xls", b"\xd0\xcf\x11\xe0", "not a workbook"),
        ("fake.xlsx", b"task,unit\n", "not a workbook"),
        ("case.json", b"{,", "line 1, column 2"),
        ("case.json", b"[]", "is not a request"),
    ],
)
def test_what_is_no_case_is_refused(tmp_path, name, content, said):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    (fault,) = faults_of(tmp_path / name)
    assert name in fault
    assert said in fault
