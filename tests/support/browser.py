"""Real Chromium, found on PATH."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome")


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def watched_page(browser, **context):
    """A page whose `complaints` are its errors, and whose `requested` are all that it fetched."""
    page = browser.new_page(viewport={"width": 1280, "height": 900}, **context)
    page.complaints, page.requested = [], []
    page.on("console", lambda entry: entry.type == "error" and page.complaints.append(entry.text))
    page.on("pageerror", lambda error: page.complaints.append(str(error)))
    page.on("request", lambda request: page.requested.append(request.url))
    try:
        yield page
    finally:
        page.close()
