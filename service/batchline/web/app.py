"""Metrics and probes. They need no token, so that Prometheus and an orchestrator can read them."""

from collections.abc import Callable

from aiohttp import web
from prometheus_client.aiohttp import make_aiohttp_handler

_MOST_BODY_BYTES = 16 * 2**10


def make_app(
    is_ready: Callable[[], bool], tracking_trouble: Callable[[], str] = str
) -> web.Application:
    async def healthz(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readyz(_: web.Request) -> web.Response:
        if is_ready():
            return web.Response(text="ready\n")
        return web.Response(text="not ready\n", status=503)

    async def tracking(request: web.Request) -> web.Response:
        if is_ready() and (trouble := tracking_trouble()):
            return web.Response(text=f"not tracking: {trouble}\n", status=503)
        return await readyz(request)

    app = web.Application(client_max_size=_MOST_BODY_BYTES)
    app.router.add_get("/metrics", make_aiohttp_handler())
    app.router.add_get("/healthz", healthz)
    app.router.add_get("/readyz", readyz)
    app.router.add_get("/readyz/tracking", tracking)
    return app
