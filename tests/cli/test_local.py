"""The commands that need no server."""

import csv
import json
import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToJson

from batchline import __version__
from tests.support.cases import schedule_request


def response_in(out):
    return json.loads(Path(out, "response.json").read_text())


def columns_of(table):
    with Path(table).open(encoding="utf-8-sig") as file:
        return next(csv.reader(file))


def replace_in(table, old, new):
    table.write_text(table.read_text().replace(old, new), encoding="utf-8")


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "batchline", "--help"]
    ending = subprocess.run(command, capture_output=True, text=True, check=True)

    assert "schedule" in ending.stdout
    assert not re.findall(r"\| +(grpc|google|ortools|jinja2|numpy|openpyxl)$", ending.stderr, re.M)


def test_version(batchline):
    assert batchline("--version").out == f"batchline {__version__}\n"


def test_an_example_is_scheduled_and_written(batchline):
    ending = batchline("schedule", "food-small", "--out", "new/out")

    assert (ending.code, ending.err) == (0, "")
    assert re.search(r"OPTIMAL.*Makespan +36\.75 h.*P39", ending.out, re.S)
    assert response_in("new/out")["summary"]["objective"] == pytest.approx(36.75, abs=0.01)
    expected = ["kind", "task", "unit", "start_h", "end_h", "quantity"]
    assert columns_of("new/out/schedule.csv")[:6] == expected
    for picture in ("report.html", "gantt.svg"):
        assert "P39" in Path("new/out", picture).read_text(encoding="utf-8")


def test_a_flag_overrides_the_option_in_a_json_request(batchline):
    request = schedule_request("food-small")
    request.options.formulation = "no-such-method"
    Path("case.json").write_text(MessageToJson(request))

    assert batchline("schedule", "case.json").code == 2
    assert batchline("schedule", "case.json", "--formulation", "auto").code == 0


def test_late_orders_are_listed_with_their_cause_and_names_made_harmless(batchline):
    request = schedule_request("food-small")
    request.problem.orders[7].id = "rush\u202e"
    request.problem.orders[7].due_time.seconds = 3600
    Path("case.json").write_text(MessageToJson(request))

    ending = batchline("schedule", "case.json", "--out", "out")

    assert ending.code == 0
    (unmet,) = response_in("out")["schedule"]["unmetOrders"]
    assert re.search(rf"rush\\u202e +Ps39 .*{re.escape(unmet['cause'])}", ending.out)


def test_dates_are_shown_in_the_zone_of_the_case(batchline, small):
    with (small / "settings.csv").open("a") as settings:
        settings.write("start_time,2035-01-01 06:00\ntime_zone,Europe/Athens\n")

    assert "Starts Mon 01 Jan 2035 06:00" in batchline("schedule", small).out
    assert "2035 04:00" in batchline("schedule", small, "--time-zone", "UTC").out


def test_every_fault_is_placed_in_its_file(batchline, small):
    replace_in(small / "orders.csv", "Ps18,3.52", "Ps81,3.52")
    replace_in(small / "tasks.csv", "0.3936", "fast")

    for command in ("schedule", "check"):
        ending = batchline(command, small)
        assert (ending.code, ending.out) == (2, "")
        assert re.search(r"orders\.csv, row 3.*Ps81", ending.err)
        assert re.search(r"tasks\.csv, row 2.*fast", ending.err)


@pytest.mark.parametrize(
    ("argv", "complaint"),
    [
        ("schedule food-smal", "did you mean 'food-small'?"),
        ("schedule food-small --formulation blokcs", "--formulation: 'blokcs'"),
        ("schedule food-small --time-limit 0", "--time-limit: is 0 s"),
        ("schedule food-small --time-limit nan", "out of range"),
        ("schedule food-small --seed -1", "out of range"),
        ("schedule food-small --server localhost", "not like localhost:50051"),
        ("schedule food-small --time-zone Atlantis", "not a time zone"),
        ("evaluate food-small --sweep clean_every_h=a", "not like clean_every_h=36"),
        ("evaluate food-small --sweep clean_evry_h=36", "--sweep: "),
        ("period food-quarter 1 --plan nowhere", "--plan: cannot read nowhere"),
        ("show north", "--server"),
    ],
)
def test_bad_arguments_exit_2(batchline, argv, complaint):
    ending = batchline(*argv.split())

    assert ending.code == 2
    assert complaint in ending.err


def test_no_result_exits_1_and_leaves_no_old_schedule(batchline, small):
    batchline("schedule", small, "--out", "out")
    clashing = "name,duration_h,earliest_h,latest_h\na,5,0,6\nb,5,0,6\nc,5,0,6\n"
    (small / "maintenance.csv").write_text(clashing)

    ending = batchline("schedule", small, "--time-limit", "1", "--out", "out")

    assert ending.code == 1
    assert re.match("small: (INFEASIBLE|NO SOLUTION)", ending.out)
    assert "P39" not in Path("out/schedule.csv").read_text(encoding="utf-8")


def test_an_unusable_out_is_refused_before_solving(batchline):
    Path("taken").touch()

    ending = batchline("schedule", "food-small", "--out", "taken/out")

    assert (ending.code, ending.out) == (2, "")
    assert re.fullmatch(r"error: --out: cannot write in .*taken: .*\n", ending.err)


def test_a_result_that_cannot_be_written_is_kept_elsewhere(batchline, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "mkdtemp", partial(tempfile.mkdtemp, dir=tmp_path))
    Path("out/report.html").mkdir(parents=True)

    ending = batchline("schedule", "food-small", "--out", "out")

    assert ending.code == 1
    assert "36.75 h" in ending.out
    (spare,) = re.findall(r"^error: cannot write .*; the result is in (.*) instead$", ending.err)
    assert Path(spare, "report.html").is_file()


def test_a_sweep_and_a_broken_policy_are_evaluated_together(batchline, small):
    (small / "policies/typo").mkdir(parents=True)
    (small / "policies/typo/orders.csv").write_text("order,material,quantity\nO1,Ps177,1\n")

    ending = batchline("evaluate", small, "--sweep", "min_cleans=0,-1", "--out", "out")

    assert ending.code == 0
    assert "min_cleans=0 is proven best" in ending.out
    assert re.search(r"About min_cleans=-1\n +fault: --sweep", ending.out)
    assert re.search(r"About typo\n +fault: .*orders\.csv, row 2.*Ps177", ending.out)
    names = [result["name"] for result in response_in("out")["results"]]
    assert names == ["base", "min_cleans=0", "min_cleans=-1", "typo"]
    assert Path("out/base/schedule.csv").is_file()
    assert batchline("check", small).code == 2


@pytest.mark.parametrize("target", ["plant", "plant.xlsx"])
def test_what_init_writes_is_valid_and_never_overwritten(batchline, target):
    assert batchline("init", target).code == 0
    assert f"{target} is valid" in batchline("check", target).out
    assert batchline("init", target, "--example", "kondili").code == 2


def test_a_period_of_a_plan_can_be_scheduled(batchline):
    batchline("init", "plant", "--kind", "plan")
    planned = batchline("plan", "plant", "--out", "plan", "--target-gap", "0.05")
    assert planned.code == 0
    assert "Profit" in planned.out
    assert columns_of("plan/plan.csv")[:4] == ["period", "block", "task", "quantity"]

    convert = ("period", "plant", "--plan", "plan", "--start-time", "2035-01-08T06:00Z")
    assert "did you mean 'Week 2'" in batchline(*convert, "week2").err
    assert batchline(*convert, "Week 2", "--out", "week.json").code == 0
    scheduled = batchline("schedule", "week.json")

    assert scheduled.code == 0
    assert "every order is met" in scheduled.out
    assert "Mon 08 Jan 06:00" in scheduled.out


def test_a_swept_value_is_not_blamed_on_the_settings_table(batchline, small):
    ending = batchline("evaluate", small, "--sweep", "clean_every_h=0")
    assert "fault: --sweep: is 0; give more than 0" in ending.out


def test_a_work_limit_is_for_schedules(batchline):
    ending = batchline("schedule", "food-small", "--work-limit", "5")
    assert ending.code == 0
    assert "(splitting is when_needed)" in ending.out.splitlines()[1]

    for command in ("plan", "evaluate"):
        refused = batchline(command, "food-quarter", "--work-limit", "5")
        assert refused.code == 2
        assert "--work-limit: work_limit is for schedules only" in refused.err
