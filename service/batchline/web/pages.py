"""What every page of the service is sent with."""

from aiohttp import web
from aiohttp.typedefs import Handler

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def reply(text: str, content_type: str = "text/html", status: int = 200) -> web.Response:
    return web.Response(text=text, content_type=content_type, status=status, headers=HEADERS)


def constant(text: str, content_type: str, status: int = 200) -> Handler:
    async def handle(_: web.Request) -> web.Response:
        return reply(text, content_type, status)

    return handle
