"""The Python API, as an analyst calls it."""

import asyncio
import os
import subprocess
import sys
from datetime import timedelta
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

import pandas as pd
import pytest

import batchline
from batchline.cli.main import main
from batchline.examples import example_path
from tests.support.bakery import TABLES
from tests.support.service import Service
from tests.support.table_files import write_folder

_SCRIPT = """
import batchline

print("once", batchline.__file__)
result = batchline.schedule(batchline.load("food-week1"), time_limit=60)
print(result.status, round(result.objective, 2), len(result.table("schedule")), result.write("out"))
"""


@pytest.fixture(scope="module")
def week():
    return batchline.schedule("food-week1")


def test_a_plain_script_works_from_the_wheel(tmp_path, pytestconfig):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=pytestconfig.rootpath, check=True, capture_output=True)
    with ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    (tmp_path / "script.py").write_text(_SCRIPT)
    package = Path(batchline.__file__).parent
    cache = os.environ.get("BATCHLINE_CACHE_DIR", package / "__pycache__")
    environment = os.environ | {"PYTHONPATH": str(site), "BATCHLINE_CACHE_DIR": str(cache)}

    ran = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )

    first, second = ran.stdout.splitlines()
    assert (first, ran.stderr) == (f"once {site}/batchline/__init__.py", "")
    assert second.startswith("OPTIMAL 102.5 ")
    assert (tmp_path / "out" / "report.html").exists()
    for file in (*package.glob("desk/static/*"), *package.glob("desk/templates/*")):
        assert (site / "batchline" / file.relative_to(package)).exists()


def test_a_result_has_its_tables_and_shows_in_a_notebook(week):
    runs = week.table("schedule").query("kind == 'run'")

    assert runs["end_h"].max() == pytest.approx(week.objective) == pytest.approx(102.5, abs=0.01)
    assert (week.status, week.gap) == ("OPTIMAL", pytest.approx(0, abs=1e-6))
    assert all(isinstance(week.table(name), pd.DataFrame) for name in week.table_names)
    assert ElementTree.fromstring(week.gantt()._repr_svg_()).tag.endswith("svg")
    assert week._repr_html_().startswith("<iframe")
    with pytest.raises(batchline.InvalidInputError, match="did you mean 'schedule'"):
        week.table("shedule")


async def test_it_works_where_an_event_loop_is_running():
    assert asyncio.get_running_loop()
    assert batchline.schedule("food-small").objective == pytest.approx(36.75, abs=0.01)


@pytest.mark.parametrize("name", ["dairy", "food-week3", "brewery", "food-quarter"])
def test_dataframes_mean_the_same_as_their_files(name):
    case = batchline.load(name)
    as_read = {file.stem: pd.read_csv(file) for file in example_path(name).glob("*.csv")}
    as_understood = {table: case.table(table) for table in case.table_names}

    for tables in (as_read, as_understood):
        again = batchline.load(tables)
        assert again.table_names and repr(again).partition(":")[2] == repr(case).partition(":")[2]
        for table in case.table_names:
            pd.testing.assert_frame_equal(again.table(table), case.table(table))


def test_a_case_is_built_from_pandas_own_types():
    start = pd.Timestamp("2035-01-08 06:00", tz="Europe/Athens")
    case = batchline.load(
        settings={"start_time": start, "families_together": False},
        tasks={
            "task": ["A", "B"],
            "unit": "Oven",
            "product": ["a", "b"],
            "fixed_h": timedelta(hours=2),
        },
        changeovers=pd.DataFrame([[0, 1], [3, 0]], index=["A", "B"], columns=["A", "B"]),
        orders=pd.DataFrame(
            {"material": ["a", "b"], "quantity": 1, "due": [start + timedelta(hours=4), pd.NaT]},
            index=pd.Index(["first", "second"], name="order"),
        ),
    )

    result = batchline.schedule(case)

    assert (result.objective, case.warnings) == (pytest.approx(5), [])
    assert result.table("order_slack").set_index("order").at["first", "slack_h"] == pytest.approx(2)


def test_a_table_or_one_setting_can_be_replaced(tmp_path):
    case = batchline.load(write_folder(tmp_path, TABLES))
    (tmp_path / "orders.csv").unlink()

    changed = batchline.load(case, orders=case.table("orders")[:1], settings={"horizon_h": 50})

    settings = dict(changed.table("settings").to_numpy())
    assert (len(case.table("orders")), len(changed.table("orders"))) == (3, 1)
    assert (settings["horizon_h"], settings["calendar"]) == (50, "Days")


def test_bad_input_raises_one_error_with_the_commands_messages(tmp_path, capsys):
    orders = TABLES["orders"].replace("buns,6", "bunz,6").replace("rolls,10", "rolls,ten")
    write_folder(tmp_path, TABLES | {"orders": orders})

    with pytest.raises(batchline.InvalidInputError) as caught:
        batchline.load(tmp_path)

    assert main(["check", str(tmp_path)]) == 2
    assert len(caught.value.faults) == 2
    assert [
        f"error: {fault}" for fault in caught.value.faults
    ] == capsys.readouterr().err.splitlines()


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: batchline.load("food-wek1"), "did you mean 'food-week1'"),
        (lambda: batchline.load(pd.DataFrame()), "source: is a DataFrame; give"),
        (lambda: batchline.load("food-small", orders=[1]), "orders: is a list; give a DataFrame"),
        (lambda: batchline.load("food-small", order={"a": [1]}), "is not a known table"),
        (lambda: batchline.schedule("food-small", time_limit="5"), "time_limit: is '5'; give"),
        (lambda: batchline.schedule("food-small", time_limit=0), "time_limit: is 0 s; give"),
        (lambda: batchline.schedule("food-small", formulation="x"), "formulation: "),
        (lambda: batchline.schedule("food-retrofit", policy="s3"), "has no policy 's3'"),
        (lambda: batchline.evaluate("food-small", sweep={"cleen": [1]}), "sweep: 'cleen' is not"),
        (lambda: batchline.plan("food-small"), "forecast"),
    ],
)
def test_a_bad_argument_is_named(call, said):
    with pytest.raises(batchline.InvalidInputError, match=said):
        call()


def test_an_edited_dataframe_is_verified(week):
    edited = week.table("schedule").query("kind != 'clean'")

    sound, unsound = (
        batchline.verify("food-week1", week, compare=True),
        batchline.verify("food-week1", edited),
    )

    assert sound and sound.comparison == "No schedule is better."
    assert sound.best.objective == pytest.approx(sound.objective)
    assert not unsound and unsound.best is None
    first = unsound.broken_rules[0]
    assert edited.iloc[first.rows[0] - 2]["id"] == first.ids[0]
    assert len(unsound.table("broken_rules")) == len(unsound.broken_rules)


def test_plans_and_policies():
    planned = batchline.plan("food-quarter", target_gap=0.5)
    compared = batchline.evaluate("food-week2", sweep={"clean_every_h": [48]})

    assert (planned.status, len(planned.table("plan_periods"))) == ("FEASIBLE", 12)
    assert set(compared.ranking) == set(compared.table("comparison")["policy"])
    assert compared["base"].objective == pytest.approx(95, abs=0.01)
    assert compared.objective <= 95.01


def test_a_server_can_do_the_solving():
    with Service(env={"BATCHLINE_TOKEN": "the-right-token"}) as service:
        server = batchline.Server(service.address, token="the-right-token")
        assert batchline.schedule("food-small", server=server).status == "OPTIMAL"
        with pytest.raises(batchline.SolveError, match="needs a token"):
            batchline.schedule("food-small", server=service.address)


def test_scheduling_a_forecast_says_to_plan_it():
    assert "use plan" in batchline.schedule("food-quarter").warnings[-1]


def test_a_result_is_not_written_under_a_wrong_name(tmp_path):
    result, file = batchline.schedule("food-small"), tmp_path / "chart.png"
    file.touch()

    for write in (result.write, result.gantt().save):
        with pytest.raises(batchline.InvalidInputError, match=r"chart\.png"):
            write(file)
