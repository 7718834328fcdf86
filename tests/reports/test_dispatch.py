"""The lists of orders and of each line's shifts."""

from zoneinfo import ZoneInfo

import openpyxl
import pytest

import batchline
from batchline.reports.calendar import Calendar
from batchline.reports.dispatch import dispatch_sheets
from batchline.reports.orders import order_table
from batchline.wire.dispatch import dispatch_lists
from tests.support.bakery import SCHEDULE, TABLES
from tests.support.references import REFERENCES
from tests.support.table_files import write_folder

ATHENS = ZoneInfo("Europe/Athens")


@pytest.fixture
def verified(tmp_path):
    def verify(schedule=SCHEDULE, **tables):
        write_folder(tmp_path, {"schedule": schedule})
        return batchline.verify(write_folder(tmp_path / "case", TABLES | tables), tmp_path)

    return verify


def sheets_of(verification):
    schedule = verification.response.schedule
    return dispatch_sheets(schedule, Calendar.starting(schedule.start_time, ATHENS))


def test_each_line_has_a_list_for_each_shift(verified):
    mixer, early, late = sheets_of(verified())

    assert [(sheet.line, sheet.day, sheet.shift) for sheet in (mixer, early, late)] == [
        ("Mixer", "Mon 08 Jan 2035", "06:00 to 14:00"),
        ("Oven", "Mon 08 Jan 2035", "06:00 to 14:00"),
        ("Oven", "Mon 08 Jan 2035", "14:00 to 22:00"),
    ]
    assert mixer.table.rows[1][:3] == ["07:00", "07:30", "Wash after Mix"]
    assert early.table.rows == [
        ["07:00", "12:00", "Buns", "10", "Mixer (mix-1)", "O-1, O-3", "buns", ""],
        ["12:00", "13:00", "Changeover to Rolls", "", "", "", "", ""],
        ["13:00", "18:00", "Rolls", "10", "Mixer (mix-2)", "O-2", "rolls", "goes on"],
    ]
    assert [row[-1] for row in late.table.rows] == ["under way"]


def test_a_line_with_its_own_cleans_is_not_told_of_the_plants(verified):
    settings = TABLES["settings"] + "clean_duration_h,1\n"
    sheets = sheets_of(verified(SCHEDULE + "clean,,,2,3,,\n", settings=settings))

    assert [sheet.line for sheet in sheets for row in sheet.table.rows if "Clean" in row] == [
        "Mixer"
    ]


@pytest.mark.parametrize("name", ["dairy", "brewery", "sauce"])
def test_no_work_is_left_off_the_lists(name):
    schedule = batchline.verify(name, REFERENCES / name).response.schedule

    lists = dispatch_lists(schedule, ATHENS)

    listed = {job.work.SerializeToString() for own in lists for job in own.jobs}
    assert {work.SerializeToString() for work in schedule.activities if work.line} <= listed


def test_every_order_is_listed_with_its_slack_and_the_tightest_come_first(verified):
    schedule = verified().response.schedule

    table = order_table(schedule, Calendar.starting(schedule.start_time, ATHENS))

    assert [(row[0], *row[5:7], row[-1]) for row in table.rows] == [
        ("O-1", "Mon 08 Jan 12:00", "-1.00 h", "late"),
        ("O-2", "Mon 08 Jan 18:00", "0.00 h", "on time"),
        ("O-3", "Mon 08 Jan 12:00", "", "met"),
    ]


def test_the_report_and_the_workbook_have_both(verified, tmp_path):
    out = verified().write(tmp_path / "out")

    page, workbook = (out / "report.html").read_text(), openpyxl.load_workbook(out / "result.xlsx")

    assert page.count('class="dispatch') == 3
    assert "<td>O-2</td>" in page.partition('id="orders"')[2]
    assert [row[5] for row in workbook["order_slack"].values] == ["slack_h", -1, 0, None]
    dispatch = workbook["dispatch"]
    assert (dispatch.print_title_rows, [each.id for each in dispatch.row_breaks.brk]) == (
        "$1:$1",
        [5],
    )
