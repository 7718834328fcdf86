"""An unproven shortfall or lateness is shown with its bound, and never as a small gap."""

from datetime import timedelta

import pytest

from batchline.reports.pages import schedule_page
from batchline.reports.schedule import misses
from batchline.reports.summary import MAKESPAN, certainty
from batchline.tables.results.schedule import schedule_summary
from batchline.v1.common_pb2 import Summary
from batchline.v1.schedule_pb2 import KeyFigures, Schedule, ScheduleResponse


def h(hours):
    return timedelta(hours=hours)


@pytest.mark.parametrize(
    ("figures", "summary", "text"),
    [
        ({"lateness": h(12)}, {"lateness_bound": h(4)}, "12.00 h late, at least 4.00 h"),
        ({"lateness": h(12)}, {"lateness_bound": h(12)}, "12.00 h late"),
        (
            {"lateness": h(12), "weighted_lateness": h(30), "shortfall": 5},
            {"lateness_bound": h(20), "shortfall_bound": 0},
            "12.00 h late, 30.00 h weighted, at least 20.00 h; 5 short, at least 0",
        ),
        ({"lateness": h(2), "weighted_lateness": h(0)}, {}, "2.00 h late, 0.00 h weighted"),
        ({"lateness": h(2), "shortfall": 5}, {"shortfall_bound": 5}, "2.00 h late, 5 short"),
    ],
)
def test_a_bound_is_shown_until_it_is_reached(figures, summary, text):
    assert misses(KeyFigures(**figures), Summary(**summary)) == text


@pytest.mark.parametrize(
    ("summary", "text"),
    [
        ({"bound": 90, "gap": 0.1}, "bound 90.00 h, gap 10.00%"),
        ({"bound": 100, "gap": 0.5}, "bound 100.00 h, gap 50.00% in shortfall or lateness"),
        ({"gap": 1}, "no bound known, gap 100.00% in shortfall or lateness"),
        ({}, "no bound known"),
    ],
)
def test_a_gap_that_is_not_the_objective_s_says_so(summary, text):
    assert certainty(MAKESPAN, Summary(objective=100, **summary)) == text


def test_the_report_and_the_workbook_say_what_is_optimal():
    schedule = Schedule(splitting="SPLITTING_FREE")
    summary = Summary(status="SOLVE_STATUS_OPTIMAL", objective=1, shortfall_bound=0)

    page = schedule_page(ScheduleResponse(summary=summary, schedule=schedule), "week")
    rows = dict(schedule_summary(schedule, summary).rows)

    assert "Proven to be the best. Orders are split wherever that helps" in page
    assert list(rows.values())[:3] == ["optimal", "free", "orders are split wherever that helps"]
    assert (rows["shortfall_bound"], rows["lateness_bound_h"]) == (0, None)


def test_a_revision_stored_without_its_splitting_claims_none():
    response = ScheduleResponse(summary={"objective": 1}, schedule={})
    assert "split" not in schedule_page(response, "week")
