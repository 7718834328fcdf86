"""`batchline verify`."""

import csv
from pathlib import Path

import pytest

from tests.support.bakery import SCHEDULE, TABLES
from tests.support.service import Service
from tests.support.table_files import write_folder


@pytest.fixture(autouse=True)
def files():
    stale = SCHEDULE.replace("Oven,7,12", "Oven,15,20")
    write_folder(Path("case"), TABLES)
    write_folder(Path(), {"mine": SCHEDULE, "stale": stale})


def test_a_written_result_is_valid_as_a_table_or_a_workbook(batchline):
    assert batchline("schedule", "food-week3", "--out", "week").code == 0

    for given in ("week/schedule.csv", "week/result.xlsx", "week"):
        ended = batchline("verify", "food-week3", given, "--flows", "week/flows.csv")
        assert (ended.code, "VALID" in ended.out, "92.51 h" in ended.out) == (0, True, True), ended


def test_a_broken_rule_has_its_row_and_time_and_no_schedule_is_handed_on(batchline):
    assert batchline("verify", "case", "mine.csv", "--out", "out").code == 0
    assert Path("out/dispatch.csv").exists()

    ended = batchline("verify", "case", "stale.csv", "--out", "out")

    assert ended.code == 1
    assert "6    14.00 h  Mon 08 Jan 20:00  hold" in ended.out
    assert "20.00 h  as it stands" in ended.out
    rows = list(csv.DictReader(Path("out/broken_rules.csv").read_text().splitlines()))
    assert [(row["rule"], row["rows"], row["ids"]) for row in rows[:1]] == [("hold", "6", "rolls")]
    assert not Path("out/dispatch.csv").exists()
    assert not Path("out/schedule.csv").exists()
    assert "Dispatch lists" not in Path("out/report.html").read_text()


def test_a_service_says_how_much_better_the_optimum_is(batchline):
    with Service() as service:
        flags = ("--compare", "--work-limit", 1, "--server", service.address, "--out", "out")
        ended = batchline("verify", "case", "mine.csv", *flags)

    assert (ended.code, "has lateness 1.00 h better" in ended.out) == (0, True), ended.out
    assert batchline("verify", "case", "out/best/schedule.csv").code == 0


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["none.csv"], "none.csv: cannot be read"),
        (["case/orders.csv"], "has no column 'start_h'"),
        (["mine.csv", "--out", "."], "holds the schedule, which would be replaced"),
    ],
)
def test_bad_input_is_no_verdict(batchline, arguments, said):
    ended = batchline("verify", "case", *arguments)

    assert (ended.code, said in ended.err) == (2, True), ended.err


def test_a_schedule_with_no_work_does_not_pass_for_a_good_one(batchline):
    write_folder(Path(), {"blank": "", "titles": SCHEDULE.splitlines()[0]})

    blank, titles = (batchline("verify", "case", name) for name in ("blank.csv", "titles.csv"))

    assert (blank.code, "blank.csv: is empty" in blank.err) == (2, True)
    assert "but leaves 3 orders short" in titles.out
    assert "the schedule has too little of Rolls" in titles.out
