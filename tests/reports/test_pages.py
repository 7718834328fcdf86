"""The reports as Chromium shows them."""

import pytest

from batchline.reports import pages
from batchline.v1.plan_pb2 import PlanResponse
from batchline.v1.policy_pb2 import EvaluatePolicyResponse
from batchline.v1.schedule_pb2 import ScheduleResponse
from tests.support.browser import chromium, watched_page
from tests.support.responses import MONDAY_2035, line_evaluation, line_schedule, quarter_plan

MARKUP = '"><b id=x>=1+1</b><script>'
OUTSIDE_THEIR_CHART = """texts => texts.filter(text => {
    const own = text.getBoundingClientRect(), chart = text.ownerSVGElement.getBoundingClientRect();
    return own.left < chart.left - 1 || own.right > chart.right + 1
        || own.top < chart.top - 1 || own.bottom > chart.bottom + 1;
}).map(text => text.textContent)"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def show(browser, tmp_path):
    with watched_page(browser) as page:

        def open_report(html):
            (report := tmp_path / "report.html").write_text(html, encoding="utf-8")
            page.goto(report.as_uri())
            assert page.requested == [report.as_uri()]
            assert page.complaints == []
            assert page.locator("svg text").evaluate_all(OUTSIDE_THEIR_CHART) == []
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
            return page

        yield open_report


def test_a_schedule_shows_every_kind_of_work_and_its_late_orders(show):
    page = show(pages.schedule_page(line_schedule(), "week"))

    tips = "\n".join(page.locator("#gantt title").all_text_contents())
    for expected in ("Ps11", "Changeover to Ps1", "Clean", "Maintenance: Service", "pinned"):
        assert expected in tips
    assert "needs 3.4 of Rm46, which arrives at 70 h" in page.inner_text("#late")
    assert "limit 40" in page.text_content("#stock")
    assert "Steam" in page.text_content("#utilities")


def test_most_of_250_runs_are_named_on_a_dated_axis(show):
    page = show(pages.schedule_page(line_schedule(250, MONDAY_2035), "month"))

    labels = set(page.locator("#gantt text").all_text_contents())
    assert len(labels & {f"Ps{number}" for number in range(250)}) > 200
    assert "Tue 02 Jan" in labels


def test_a_plan_of_500_products_opens_on_those_that_fall_short(show):
    page = show(pages.plan_page(quarter_plan(500), "quarter"))

    charts = page.locator("#stock svg")
    assert charts.count() == 500
    assert page.locator("#stock svg:visible").count() == 24
    assert charts.first.get_attribute("aria-label") == "Stock of P499"
    assert "demand not met" in page.inner_text("#shortfalls")
    assert "99.10%" in page.inner_text("#service")
    assert "3,800,000.00" in page.inner_text("#costs")


def test_the_charts_of_an_evaluation_share_one_time_axis(show):
    page = show(pages.evaluation_page(line_evaluation(), "retrofit"))

    ticks = page.locator("#charts text", has_text="96 h").all()
    assert len(ticks) == 3
    assert len({tick.bounding_box()["x"] for tick in ticks}) == 1
    assert "its lead over short is not proven" in page.inner_text(".conclusion")
    assert "U9 is not a unit" in page.inner_text(".remarks")


@pytest.mark.parametrize("prefix", [MARKUP, "a name that goes on " * 9, "漢字の名前" * 8])
@pytest.mark.parametrize(
    ("render", "make"),
    [
        (pages.schedule_page, line_schedule),
        (pages.plan_page, quarter_plan),
        (pages.evaluation_page, line_evaluation),
    ],
)
def test_names_stay_text_and_inside_the_page(show, render, make, prefix):
    page = show(render(make(prefix=prefix), prefix))

    assert page.locator("#x, script").count() == 0
    assert page.inner_text("h1") == prefix.strip()
    assert prefix.strip() in page.inner_text("main")


@pytest.mark.parametrize(
    ("render", "response"),
    [
        (pages.schedule_page, ScheduleResponse(summary={"status": "SOLVE_STATUS_INFEASIBLE"})),
        (pages.plan_page, PlanResponse(summary={"status": "SOLVE_STATUS_INFEASIBLE"})),
        (
            pages.evaluation_page,
            EvaluatePolicyResponse(
                results=[{"name": "base", "summary": {"status": "SOLVE_STATUS_INFEASIBLE"}}]
            ),
        ),
    ],
)
def test_no_result_is_reported_without_figures(show, render, response):
    page = show(render(response, "nothing"))

    assert "INFEASIBLE" in page.inner_text("main")
    assert page.locator(".figures, .chart").count() == 0
