"""The desk's addresses. The page and its files are open to all; every call is guarded."""

import json
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing, suppress
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import structlog
from aiohttp import web

from batchline.casework.errors import SolveError
from batchline.casework.remote import explaining
from batchline.desk import editing, results, solving, tracked
from batchline.desk.forms import Form, read_form
from batchline.desk.guard import Guard, RefusedError
from batchline.desk.opening import Opener
from batchline.desk.service import Service
from batchline.desk.views import TEMPLATES
from batchline.examples import example_descriptions
from batchline.plant.faults import InvalidInputError
from batchline.reports.wording import printable
from batchline.web.pages import HEADERS, constant
from batchline.wire.limits import MOST_REQUEST_BYTES

_Call = Callable[[Service, Form], Awaitable[dict[str, Any] | web.Response]]
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_NO_BUFFERING = {"X-Accel-Buffering": "no"}

_log = structlog.get_logger()
_dumps = partial(json.dumps, separators=(",", ":"), allow_nan=False)


def add_desk(
    app: web.Application, service: Service, guard: Guard, case: Path | None = None
) -> None:
    desk = _Desk(service, guard, Opener(case))
    app.router.add_get("/desk", redirect_to("desk/"))
    app.router.add_get(
        "/desk/", constant(TEMPLATES.get_template("desk.html").render(), "text/html")
    )
    report_styles = TEMPLATES.get_template("report.css").render()
    app.router.add_get("/desk/static/report.css", constant(report_styles, "text/css"))
    for file in files("batchline.desk").joinpath("static").iterdir():
        if kind := _TYPES.get(Path(file.name).suffix):
            app.router.add_get(f"/desk/static/{file.name}", constant(file.read_text("utf-8"), kind))
    for name, call in desk.calls.items():
        app.router.add_post(f"/desk/call/{name}", partial(desk.answer, call))
    app.router.add_post("/desk/call/solve", desk.stream_solve)


def add_desk_notice(app: web.Application) -> None:
    notice = constant("The desk is off. Start the service with --desk.\n", "text/plain", 404)
    app.router.add_get("/desk", notice)
    app.router.add_get("/desk/", notice)


def redirect_to(place: str) -> Callable[[web.Request], Awaitable[web.Response]]:
    """Relative, so that a proxy may put a path before it."""

    async def redirect(_: web.Request) -> web.Response:
        return web.Response(status=303, headers={"Location": place})

    return redirect


class _Desk:
    def __init__(self, service: Service, guard: Guard, opener: Opener) -> None:
        self._service, self._guard, self._opener = service, guard, opener
        self.calls: dict[str, _Call] = {
            "start": self._start,
            "open": opener.open_case,
            "verify": opener.verify_file,
            "show": results.show,
            "panel": results.panel,
            "download": results.download,
            "move": editing.move,
            "waits": editing.waits,
            "plants": tracked.plants,
            "plant/revision": tracked.revision,
            "plant/watch": tracked.watch,
            "plant/history": tracked.history,
            "plant/move": tracked.move,
            "plant/waits": tracked.waits,
            "plant/pin": tracked.pin,
            "plant/unpin": tracked.unpin,
            "plant/promise": tracked.promise,
        }

    async def answer(self, call: _Call, request: web.Request) -> web.Response:
        try:
            form = await self._admit(request)
            with explaining(self._service.server):
                reply = await call(self._service, form)
        except Exception as error:
            return _refusal(error)
        if not isinstance(reply, web.Response):
            reply = web.json_response(reply, dumps=_dumps)
        reply.headers.update(HEADERS)
        return reply

    async def stream_solve(self, request: web.Request) -> web.StreamResponse:
        """A line of JSON for each step. The solve ends when the page stops reading."""
        try:
            form = await self._admit(request)
        except Exception as error:
            return _refusal(error)
        reply = web.StreamResponse(headers=HEADERS | _NO_BUFFERING)
        reply.content_type = "application/x-ndjson"
        with suppress(ConnectionError):
            await reply.prepare(request)
            async with aclosing(self._steps(form)) as steps:
                async for step in steps:
                    await reply.write(f"{_dumps(step)}\n".encode())
        return reply

    async def _steps(self, form: Form) -> AsyncGenerator[dict[str, Any], None]:
        try:
            async with aclosing(solving.solve(self._service, form)) as steps:
                async for step in steps:
                    yield step
        except Exception as error:
            yield _trouble(error)[1]

    async def _admit(self, request: web.Request) -> Form:
        self._guard.check(request)
        return await read_form(request)

    async def _start(self, _service: Service, _form: Form) -> dict[str, Any]:
        return {
            "examples": list(example_descriptions().items()),
            "given": self._opener.given and self._opener.given.resolve().name,
            "mostBytes": MOST_REQUEST_BYTES,
        }


def _refusal(error: Exception) -> web.Response:
    status, body = _trouble(error)
    return web.json_response(body, status=status, headers=HEADERS)


def _trouble(error: Exception) -> tuple[int, dict[str, Any]]:
    if isinstance(error, InvalidInputError):
        faults = [
            {"place": printable(f.place), "message": printable(f.message)} for f in error.faults
        ]
        return 422, {"error": "That cannot be used as it is.", "faults": faults}
    if isinstance(error, RefusedError):
        return error.status, {"error": printable(str(error))}
    if isinstance(error, SolveError | ConnectionError):
        return 503, {"error": printable(str(error))}
    _log.error("desk call failed", exc_info=error)
    return 500, {"error": "The desk failed; its log says why."}
