import time

from aiohttp import web
from aiohttp.test_utils import make_mocked_request

from batchline.web.board.access import Access


def request_with_pass(access):
    response = web.Response()
    access.grant(make_mocked_request("POST", "/"), response)
    (cookie,) = response.cookies.values()
    return make_mocked_request("GET", "/", headers={"Cookie": f"{cookie.key}={cookie.value}"})


def test_a_pass_holds_on_every_replica_until_the_token_changes():
    request = request_with_pass(Access("first-token"))

    assert Access("first-token").admits(request)
    assert not Access("second-token").admits(request)


def test_a_pass_expires(monkeypatch):
    access = Access("first-token")
    request = request_with_pass(access)
    later = time.time() + 31 * 24 * 3600
    monkeypatch.setattr(time, "time", lambda: later)

    assert not access.admits(request)
