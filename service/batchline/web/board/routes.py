"""The board's addresses. The page asks which plants have changed, and fetches those alone."""

import asyncio
from contextlib import suppress
from datetime import UTC, tzinfo
from math import inf
from time import monotonic
from zoneinfo import ZoneInfo

from aiohttp import web
from aiohttp.typedefs import Handler

from batchline.events.errors import NatsUnavailableError
from batchline.live.tracker import Tracker, UnknownPlantError
from batchline.v1.tracking_pb2 import GetScheduleResponse, TrackedPlant
from batchline.web.board import views
from batchline.web.board.access import Access
from batchline.web.pages import HEADERS, constant, reply

_ASSETS = {"board.css": "text/css", "board.js": "text/javascript"}
_LISTING_SECONDS = 1.0
_NATS_DOWN = "The service cannot reach NATS, where the schedules are stored."


def add_board(app: web.Application, tracker: Tracker, token: str | None) -> None:
    board = _Board(tracker, Access(token))
    app.router.add_get("/", board.page)
    app.router.add_post("/", board.sign_in)
    app.router.add_get("/board/versions", board.guarded(board.versions))
    app.router.add_get("/board/plants/{plant}", board.guarded(board.panel))
    for name, content_type in _ASSETS.items():
        app.router.add_get(f"/board/{name}", constant(views.asset(name), content_type))


class _Board:
    def __init__(self, tracker: Tracker, access: Access) -> None:
        self._tracker = tracker
        self._access = access
        self._listing = asyncio.Lock()
        self._listed: list[TrackedPlant] = []
        self._listed_at = -inf

    async def page(self, request: web.Request) -> web.Response:
        if not self._access.admits(request):
            return _sign_in_form(refused=False)
        try:
            panels = [await self._panel(plant, request) for plant in await self._tracker.plants()]
        except NatsUnavailableError:
            return reply(views.board_page([], _NATS_DOWN), status=503)
        return reply(views.board_page(panels))

    async def sign_in(self, request: web.Request) -> web.Response:
        offered = None
        with suppress(ValueError, LookupError):  # Not a form, or not in the charset that it names.
            offered = (await request.post()).get("token")
        if not isinstance(offered, str) or not self._access.is_token(offered):
            return _sign_in_form(refused=True)
        response = reply("", status=303)
        response.headers["Location"] = str(request.rel_url).replace("/", "./", 1)
        self._access.grant(request, response)
        return response

    def guarded(self, handler: Handler) -> Handler:
        async def handle(request: web.Request) -> web.StreamResponse:
            if not self._access.admits(request):
                return _sign_in_form(refused=False)
            try:
                return await handler(request)
            except NatsUnavailableError:
                return reply(_NATS_DOWN, "text/plain", status=503)

        return handle

    async def versions(self, request: web.Request) -> web.Response:
        zone, plants = _zone(request), await self._recent_plants()
        versions = [[plant.plant_id, views.panel_version(plant, zone)] for plant in plants]
        return web.json_response(versions, headers=HEADERS)

    async def panel(self, request: web.Request) -> web.Response:
        for plant in await self._recent_plants():
            if plant.plant_id == request.match_info["plant"]:
                return reply(await self._panel(plant, request))
        return reply("No such plant is tracked.", "text/plain", status=404)

    async def _recent_plants(self) -> list[TrackedPlant]:
        """Listing reads the state of every plant, so the polls of all viewers share one."""
        async with self._listing:
            if monotonic() - self._listed_at > _LISTING_SECONDS:
                self._listed = await self._tracker.plants()
                self._listed_at = monotonic()
            return self._listed

    async def _panel(self, plant: TrackedPlant, request: web.Request) -> str:
        current = GetScheduleResponse()
        if plant.revision:
            with suppress(UnknownPlantError):  # It was untracked a moment ago.
                current = await self._tracker.current(plant.plant_id)
        # Drawing a large chart on the event loop would hold up health checks.
        return await asyncio.to_thread(views.plant_panel, plant, current, _zone(request))


def _zone(request: web.Request) -> tzinfo:
    try:
        return ZoneInfo(request.query["zone"])
    except (KeyError, ValueError, OSError):
        return UTC


def _sign_in_form(refused: bool) -> web.Response:
    response = reply(views.sign_in_page(refused), status=401)
    response.headers["WWW-Authenticate"] = "Bearer"
    return response
