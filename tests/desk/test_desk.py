"""The desk of a real service, in Chromium."""

import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from io import BytesIO
from zipfile import ZipFile

import pandas as pd
import pytest
from playwright.sync_api import expect

import batchline
from batchline.examples import example_path
from batchline.tables.cases import CaseKind
from batchline.tables.template import write_template
from batchline.v1.tracking_pb2 import GetScheduleRequest
from batchline_client import publish_event
from batchline_client.v1.events_pb2 import ProgressEvent
from tests.support.bakery import SCHEDULE, TABLES
from tests.support.browser import chromium
from tests.support.desk import (
    desk_page,
    download,
    drag,
    open_card,
    select_last_run,
    select_order,
    select_source,
    solve,
)
from tests.support.rehearsal import at, small_line, spans, track_request
from tests.support.service import Service, wait_until
from tests.support.table_files import write_folder, write_workbook

MARKUP = "<img src=x id=injected>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def service():
    with Service("--desk") as started:
        yield started


@pytest.fixture
def page(browser, service):
    with desk_page(browser, f"{service.http_url}/desk", timezone_id="UTC") as opened:
        expect(opened.locator("#examples button").first).to_be_visible()
        yield opened
        assert [each for each in opened.complaints if "422" not in each] == []
        assert all(
            url.removeprefix("blob:").startswith(service.http_url) for url in opened.requested
        )


def open_bakery(page, folder, schedule=SCHEDULE, **tables):
    page.set_input_files("#folder", write_folder(folder / "bakery", TABLES | tables))
    expect(page.locator("#title")).to_have_text("bakery")
    page.set_input_files("#schedule-file", write_folder(folder, {"mine": schedule}) / "mine.csv")
    expect(page.locator("#verdict")).to_be_visible()


def test_a_fill_is_dragged_past_its_hold_time_and_then_pinned(page, tmp_path):
    write_template(workbook := tmp_path / "dairy.xlsx", CaseKind.SCHEDULE, example_path("dairy"))
    page.set_input_files("#file", workbook)
    solve(page)
    expect(page.locator("#orders tbody tr")).to_have_count(72)
    select_last_run(page)
    expect(page.locator("#waits")).not_to_have_text("…")
    where = page.inner_text("#when")
    page.click("#zoom-out")
    page.click("#zoom-out")

    drag(page, right=160)

    expect(page.locator(".rules")).to_contain_text(
        re.compile(r"hold.*keeps only until \w+ \d+ Jan")
    )
    expect(page.locator("#verdict")).to_contain_text("BROKEN")
    expect(page.locator("#download")).to_be_disabled()
    moved_to = page.inner_text("#when")
    page.click("#undo")
    expect(page.locator("#when")).to_have_text(where)
    expect(page.locator(".rules")).to_have_count(0)

    page.click("#redo")
    page.click("#pin")
    solve(page, "#around")

    expect(page.locator("#when")).to_have_text(moved_to)
    expect(page.locator("#findings")).to_contain_text(re.compile(r"What the pins cost.*worse"))
    sheets = pd.read_excel(download(page, "result.xlsx"), sheet_name=None)
    assert batchline.verify(workbook, sheets["schedule"]).valid
    assert len(sheets["order_slack"]) == 72


def test_the_keyboard_does_what_the_mouse_does(page, tmp_path):
    second_mixer = TABLES["tasks"] + "Mix,Spare,1,0,10,0.5\n"
    open_bakery(page, tmp_path, tasks=second_mixer)
    page.focus("#gantt")

    for key in (
        "ArrowRight",
        "ArrowRight",
        "Shift+ArrowLeft",
        "Shift+ArrowLeft",
        "Shift+ArrowDown",
    ):
        page.keyboard.press(key)

    expect(page.locator("#when")).to_have_text("Mon 08 Jan 10:30 to 11:30, on Spare")
    expect(page.locator("#findings")).to_contain_text("It breaks no rule")
    page.keyboard.press("Control+Shift+ArrowRight")
    expect(page.locator(".rules")).to_contain_text("dough falls to -10")
    page.keyboard.press("Control+z")
    page.keyboard.press("p")
    expect(page.locator("#findings")).to_contain_text("Pinned: mix-2")
    page.fill("#place-start", "2035-01-08T23:00")
    page.click("#place-move")
    expect(page.locator(".rules")).to_contain_text("overlaps the closed hours")
    page.click("#around")
    expect(page.locator("#trouble")).to_contain_text("pin mix-2")


def test_an_order_shows_its_chain_and_the_lists_can_be_printed(page, tmp_path):
    open_bakery(page, tmp_path)

    select_order(page, "O-2")
    expect(page.locator("#details")).to_contain_text("0 h to spare")
    expect(page.locator("#waits")).to_contain_text("Oven is taken by Buns")
    select_source(page)
    expect(page.locator("#details")).to_contain_text("10 of dough from mix-2 on Mixer")
    page.check("#missed")
    expect(page.locator("#orders tbody tr")).to_have_text([re.compile("O-1")])
    page.uncheck("#missed")
    page.fill("#filter", "rolls")
    expect(page.locator("#orders tbody tr")).to_have_text([re.compile("O-2")])

    page.click("#to-dispatch")
    page.select_option("#dispatch-line", "Oven")
    page.emulate_media(media="print")
    expect(page.locator(".dispatch:visible")).to_have_count(2)
    expect(page.locator("#bar")).to_be_hidden()


def test_faults_are_shown_by_cell_and_names_stay_text(page, tmp_path):
    bad = TABLES | {"orders": TABLES["orders"].replace("rolls,10", f"{MARKUP},10")}
    page.set_input_files("#file", write_workbook(tmp_path / "bad.xlsx", bad))
    expect(page.locator("#trouble td").first).to_have_text(
        "bad.xlsx, sheet orders, row 3, column material"
    )
    expect(page.locator("#trouble")).to_contain_text(MARKUP)

    tables = {
        name: text.replace("Oven", MARKUP).replace("O-1", MARKUP) for name, text in TABLES.items()
    }
    stale = SCHEDULE.replace("Oven,7,12", "Oven,15,20").replace("Oven", MARKUP)
    open_bakery(page, tmp_path, stale, **tables)
    expect(page.locator(".rules li").first).to_contain_text(
        f"row 6 · Mon 08 Jan 20:00run Rolls on {MARKUP}"
    )
    page.click("#to-dispatch")
    expect(page.locator("#sheets")).to_contain_text("has no dispatch lists")
    solve(page)
    select_order(page, MARKUP)
    page.click("#to-dispatch")
    expect(page.locator("#sheets")).to_contain_text(MARKUP)
    expect(page.locator("#injected")).to_have_count(0)


def test_a_plan_shows_its_progress_and_is_stopped(page, service):
    open_card(page, "food-quarter")
    page.select_option("#seconds", "300")
    page.click("#solve")
    expect(page.locator("#standing")).to_contain_text("rofit")

    page.click("#stop")

    expect(page.locator("#tab-report")).to_contain_text("the solve was stopped")
    wait_until(lambda: not service.metric("batchline_jobs_running", queue="plan"))
    files = ZipFile(BytesIO(download(page, "result.zip").read_bytes())).namelist()
    assert {"plan.csv", "report.html", "result.xlsx"} <= set(files)


def test_policies_are_compared(page):
    open_card(page, "food-week2")
    page.click("#compare")
    page.fill("#comparing input", "40, 48")
    page.click("#comparing .primary")

    expect(page.locator("#ranking")).to_contain_text("clean_every_h=48")


def test_a_tracked_plant_is_steered(page, service):
    def current():
        return spans(service.tracking.GetSchedule(GetScheduleRequest(plant_id="north")))

    service.tracking.TrackPlant(track_request(small_line(), "north", progress_reported=True))
    page.reload()
    open_card(page, "north")
    select_order(page, "O-c")
    select_source(page)
    for start, found in (("03:00", "overlap on mixer"), ("09:00", "It breaks no rule")):
        page.fill("#place-start", f"2100-01-01T{start}")
        page.click("#place-move")
        expect(page.locator("#findings")).to_contain_text(found)
    assert current()["C-1"] == (5, 7)

    page.click("#pin")
    expect(page.locator("#title")).to_have_text("north, revision 2")
    expect(page.locator("#findings")).to_contain_text("Makespan 4.00 h (57.1%) worse")
    assert current()["C-1"] == (9, 11)
    page.click("#undo")
    expect(page.locator("#title")).to_have_text("north, revision 3")
    assert current()["C-1"] == (5, 7)

    with ThreadPoolExecutor(1) as beside_the_browser:
        for key, stage, hours in (("A-1", "FINISHED", 2), ("B-1", "STARTED", 2.1)):
            event = ProgressEvent(activity_id=key, stage=f"STAGE_{stage}")
            event.actual_time.FromJsonString(at(hours))
            beside_the_browser.submit(publish_event, service.nats_url, "north", event).result()
    expect(page.locator("#findings")).to_contain_text("B-1 ran 0.10 h after A-1")
    expect(page.locator("#waits")).to_contain_text("mixer is taken by B")

    page.click("#to-promise")
    page.fill("[name=quantity]", "1")
    page.click("#promise button")
    expect(page.locator("#answer")).to_contain_text(
        "Earliest without delaying any order: Fri 01 Jan"
    )
    page.click("#to-revisions")
    page.get_by_text("Revision 2", exact=True).click()
    expect(page.locator("#tab-revisions li").first).to_contain_text("C-1 is pinned")
    expect(page.locator("#contents")).to_contain_text("the plant is now at revision")


def test_the_command_opens_a_case_on_a_guarded_server(browser, monkeypatch):
    monkeypatch.setenv("BATCHLINE_TOKEN", token := "a-token-for-the-desk")
    with Service(env={"BATCHLINE_TOKEN": token}) as guarded:
        command = [sys.executable, "-m", "batchline", "desk", "food-small", "--no-browser"]
        command += ["--server", guarded.address]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                url = process.stdout.readline().split()[-1]
                with desk_page(browser, url.partition("#")[0]) as page:
                    page.fill("[name=token]", "a-guess")
                    page.keyboard.press("Enter")
                    expect(page.locator("#refused")).to_be_visible()
                with desk_page(browser, url) as page:
                    solve(page, seconds="60")
                    expect(page.locator("#figures")).to_contain_text("36.75 h")
            finally:
                process.terminate()
    assert (process.returncode, token in url) == (0, False)


def test_another_site_cannot_make_it_solve(browser, service):
    solves = service.metric("batchline_requests_total")
    attempts = """async (url) => {
        const body = new FormData();
        body.append("values", JSON.stringify({ example: "food-small" }));
        await fetch(url, { method: "POST", body, mode: "no-cors" });
        const headers = { "X-Batchline-Desk": "1" };
        return fetch(url, { method: "POST", body, headers }).then(() => "sent", () => "blocked");
    }"""
    other_site = service.http_url.replace("127.0.0.1", "localhost")

    with desk_page(browser, f"{other_site}/healthz") as page:
        assert page.evaluate(attempts, f"{service.http_url}/desk/call/open") == "blocked"

    assert service.metric("batchline_requests_total") == solves
