"""The board of a real service, in Chromium."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from batchline.v1.tracking_pb2 import PinWorkRequest, TrackPlantRequest, UntrackPlantRequest
from batchline_client import publish_event
from batchline_client.v1.events_pb2 import ProgressEvent
from tests.support.browser import chromium, watched_page
from tests.support.cases import schedule_request
from tests.support.rehearsal import at, small_line, track_request
from tests.support.responses import MONDAY_2035
from tests.support.service import Service

TOKEN = "a-token-for-the-board"
METADATA = [("authorization", f"Bearer {TOKEN}")]

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def guarded():
    with Service(env={"BATCHLINE_TOKEN": TOKEN}) as service:
        track(service, "secret-plant")
        yield service


def track(service, plant_id, late_order=None):
    problem = schedule_request("food-small").problem
    problem.start_time.seconds = MONDAY_2035
    if late_order:
        problem.orders[0].id = late_order
        problem.orders[0].due_time.seconds = MONDAY_2035 + 60
    request = TrackPlantRequest(plant_id=plant_id, problem=problem)
    service.tracking.TrackPlant(request, metadata=METADATA)
    return problem


def test_the_board_follows_the_plants_without_a_reload(browser):
    with Service() as service, watched_page(browser, timezone_id="Europe/Athens") as page:
        page.goto(service.http_url)
        expect(page.locator("#none")).to_be_visible()

        track(service, "north")
        track(service, "east")
        expect(page.locator(".plant h2")).to_have_text(["east OPTIMAL", "north OPTIMAL"])
        north = page.locator("[data-plant=north]")
        expect(north).to_contain_text("Starts Mon 01 Jan 2035 08:00. Times are in Europe/Athens.")
        expect(north.locator(".chart svg")).to_be_visible()

        track(service, "north", late_order="<b id=x>rush</b>")
        service.tracking.UntrackPlant(UntrackPlantRequest(plant_id="east"))
        expect(north.locator(".late")).to_contain_text("<b id=x>rush</b>")
        expect(page.locator(".plant")).to_have_count(1)
        assert page.locator("#x").count() == 0
        assert all(url.startswith(service.http_url) for url in page.requested)
        assert page.requested.count(f"{service.http_url}/") == 1
        assert [text for text in page.complaints if "404" not in text] == []

        service.stop()
        expect(page.locator("#trouble")).to_contain_text("Not updated since")
        expect(north).to_be_visible()


def test_the_board_shows_progress_breaches_and_the_totals_of_a_finished_week(browser):
    def report(activity_id, stage, hours):
        event = ProgressEvent(activity_id=activity_id, stage=f"STAGE_{stage}")
        event.actual_time.FromJsonString(at(hours))
        publish_event(service.nats_url, "north", event)

    with Service() as service, watched_page(browser, timezone_id="UTC") as page:
        service.tracking.TrackPlant(track_request(small_line(), "north", progress_reported=True))
        service.tracking.PinWork(PinWorkRequest(plant_id="north", activity_id="C-1"))
        with ThreadPoolExecutor(1) as beside_the_browser:
            for event in (("A-1", "FINISHED", 2), ("B-1", "STARTED", 2.1)):
                beside_the_browser.submit(report, *event).result()
            page.goto(service.http_url)
            expect(page.locator(".breaches")).to_contain_text("B-1 ran 0.10 h after A-1")
            tips = page.locator(".chart title").all_text_contents()
            states = [tip.rpartition(" · ")[2] for tip in tips if "quantity" in tip]
            assert sorted(states) == ["finished", "pinned", "running"]
            assert "Now · Fri 01 Jan 02:06" in tips
            assert service.metric("batchline_breaches_total", rule="changeover") == 1

            for event in (("B-1", "FINISHED", 4.1), ("C-1", "STARTED", 5), ("C-1", "FINISHED", 7)):
                beside_the_browser.submit(report, *event).result()
        expect(page.locator(".figures")).to_contain_text("3 6.00 h in all, 3 finished")
        expect(page.locator(".figures")).to_contain_text("7.00 h")


def test_a_browser_signs_in_with_the_token(browser, guarded):
    with watched_page(browser) as page:
        page.goto(f"{guarded.http_url}/?zone=Asia/Tokyo")
        page.fill("#token", "not-the-token")
        page.click("button")
        expect(page.locator("#trouble")).to_have_text("That is not the token.")
        assert "secret-plant" not in page.content()

        page.fill("#token", TOKEN)
        page.click("button")
        expect(page.locator(".plant")).to_contain_text("Times are in Asia/Tokyo")
        (cookie,) = page.context.cookies()
        assert cookie["httpOnly"]
        assert TOKEN not in cookie["value"] + page.url + guarded.log_text

        page.context.clear_cookies()
        expect(page.locator("#token")).to_be_visible()


@pytest.mark.parametrize("path", ["/", "/board/versions", "/board/plants/secret-plant"])
def test_every_address_with_data_needs_the_token(browser, guarded, path):
    with watched_page(browser) as page:

        def get(**headers):
            return page.request.get(guarded.http_url + path, headers=headers)

        admitted = get(Authorization=f"Bearer {TOKEN}")
        assert "secret-plant" in admitted.text()
        assert "default-src 'none'" in admitted.headers["content-security-policy"]
        assert "unsafe" not in admitted.headers["content-security-policy"]
        for refused in (
            get(),
            get(Authorization="Bearer not-the-token"),
            get(Cookie="batchline_board=99999999999.00"),
            get(Cookie="batchline_board=soon"),
        ):
            assert refused.status == 401
            assert "secret-plant" not in refused.text()
