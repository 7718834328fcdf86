"""Who may call the desk, and with how much."""

import json
from http import HTTPStatus

import aiohttp
import pytest

from batchline.wire.limits import MOST_REQUEST_BYTES
from tests.support.service import Service

TOKEN = "a-token-for-the-desk"
OWN = {"X-Batchline-Desk": "1"}
BEARER = {"Authorization": f"Bearer {TOKEN}"}


@pytest.fixture(scope="module")
def open_desk():
    with Service("--desk", "--desk-hosts", "Planning.example") as service:
        yield service


async def post(service, call, headers, values=None, files=()):
    form = aiohttp.FormData(default_to_multipart=True)
    form.add_field("values", json.dumps(values or {}))
    for field, name, content in files:
        form.add_field(field, content, filename=name)
    url = f"{service.http_url}/desk/call/{call}"
    async with (
        aiohttp.ClientSession() as session,
        session.post(url, data=form, headers=headers) as reply,
    ):
        return reply.status, await reply.text()


async def test_the_desk_is_off_without_its_flag():
    with Service() as service:
        assert (await post(service, "open", OWN, {"example": "dairy"}))[0] == HTTPStatus.NOT_FOUND


async def test_it_takes_the_token_and_never_the_boards_cookie():
    with Service(env={"BATCHLINE_TOKEN": TOKEN, "BATCHLINE_DESK": "true"}) as service:
        async with aiohttp.ClientSession() as session:
            signed_in = await session.post(
                service.http_url, data={"token": TOKEN}, allow_redirects=False
            )
        cookie = {"Cookie": signed_in.headers["Set-Cookie"].partition(";")[0]}

        for call in ("open", "solve", "plant/pin", "plants"):
            for headers in (OWN, OWN | cookie, OWN | {"Authorization": "Bearer wrong"}):
                assert (await post(service, call, headers))[0] == HTTPStatus.UNAUTHORIZED
        assert (await post(service, "open", OWN | BEARER, {"example": "dairy"}))[0] == HTTPStatus.OK
        assert (
            service.metric("batchline_requests_total", rpc="StreamEvaluatePolicy", code="OK") == 1
        )


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        (OWN, 200),
        (OWN | {"Host": "localhost:1"}, 200),
        (OWN | {"Host": "planning.example"}, 200),
        (OWN | {"Origin": "http://planning.example"}, 200),
        ({}, 403),
        (OWN | {"Sec-Fetch-Site": "cross-site"}, 403),
        (OWN | {"Sec-Fetch-Site": "same-site"}, 403),
        (OWN | {"Origin": "http://127.0.0.1:1"}, 403),
        (OWN | {"Origin": "null"}, 403),
        (OWN | {"Host": "other.example", "Sec-Fetch-Site": "same-origin"}, 403),
    ],
)
async def test_only_its_own_page_is_answered(open_desk, headers, status):
    assert (await post(open_desk, "start", headers))[0] == status


@pytest.mark.parametrize(
    ("call", "values", "files", "status", "said"),
    [
        ("open", {}, [("files", "big.xlsx", bytes(MOST_REQUEST_BYTES + 1))], 413, "32 MiB"),
        ("open", {}, [("files", "../up.csv", b"a")], 422, "is no name for a case's file"),
        ("open", {}, [("files", "plant.xlsx", b"text")], 422, '"place": "plant.xlsx"'),
        ("open", {"example": "/etc"}, [], 422, "is no example"),
        ("open", {"example": 7}, [], 400, "no usable example"),
        ("move", {}, [("case", "blob", b"PlanRequest\n")], 400, "no usable case"),
        ("move", {}, [("case", "blob", b"ScheduleRequest\n\xff")], 422, "not a valid"),
        ("plant/revision", {"plant": "nowhere"}, [], 422, "is not tracked"),
    ],
    ids=range(8),
)
async def test_bad_input_is_refused(open_desk, call, values, files, status, said):
    code, text = await post(open_desk, call, OWN, values, files)

    assert (code, said in text) == (status, True), text
