"""A planner's actions on the desk, in a real browser."""

from contextlib import contextmanager

from playwright.sync_api import expect

from tests.support.browser import watched_page

expect.set_options(timeout=60_000)


@contextmanager
def desk_page(browser, url, **context):
    """At the size of a small laptop's window."""
    with watched_page(browser, **context) as page:
        page.set_viewport_size({"width": 1366, "height": 680})
        page.set_default_timeout(60_000)
        page.goto(url)
        yield page


def open_card(page, name):
    page.locator(".cards button", has=page.get_by_text(name, exact=True)).click()
    expect(page.locator("#title")).to_contain_text(name)


def solve(page, button="#solve", seconds="2"):
    page.select_option("#seconds", seconds)
    with page.expect_response("**/call/show"):
        page.click(button)
    expect(page.locator("#progress")).to_be_hidden()


def select_order(page, order):
    page.locator("#orders").get_by_text(order, exact=True).click()


def select_source(page):
    """The run that the selection takes its first batch from."""
    page.locator("#details li", has_text=" from ").locator(".link", has_text=" on ").first.click()


def select_last_run(page):
    for _ in range(2):
        page.locator("#orders th").get_by_text("Ready").click()
    page.locator("#orders tbody tr").first.click()
    select_source(page)


def hold(page, right, down=0):
    """Takes up the selected bar, and carries it by so many pixels."""
    page.evaluate("new Promise((drawn) => requestAnimationFrame(drawn))")
    box = page.locator("#selection").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + right, y + down, steps=3)


def drag(page, right, down=0):
    hold(page, right, down)
    with page.expect_response("**/move"):
        page.mouse.up()


def download(page, name):
    page.click("#download")
    with page.expect_download() as downloading:
        page.locator("#downloads").get_by_text(name).click()
    return downloading.value.path()
