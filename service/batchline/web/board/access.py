"""Who may see the board: a script sends the bearer token, and a browser trades it for a pass."""

import hmac
import time

from aiohttp import web

_COOKIE = "batchline_board"
_PASS_SECONDS = 30 * 24 * 3600


class Access:
    """A pass is its expiry time, signed with the token.

    Every replica can check it, a new token revokes it, and it is no use for gRPC.
    """

    def __init__(self, token: str | None) -> None:
        self._token = token or ""

    def admits(self, request: web.Request) -> bool:
        if not self._token:
            return True
        if (offered := bearer_of(request)) is not None:
            return self.is_token(offered)
        offered = request.cookies.get(_COOKIE, "")
        expiry = offered.partition(".")[0]
        return _same(offered, self._pass_until(expiry)) and time.time() < int(expiry)

    def is_token(self, offered: str) -> bool:
        return _same(offered.strip(), self._token)

    def grant(self, request: web.Request, response: web.StreamResponse) -> None:
        response.set_cookie(
            _COOKIE,
            self._pass_until(str(int(time.time()) + _PASS_SECONDS)),
            max_age=_PASS_SECONDS,
            httponly=True,
            samesite="Lax",
            secure=request.secure,
        )

    def _pass_until(self, expiry: str) -> str:
        signature = hmac.new(self._token.encode(), _bytes(f"board until {expiry}"), "sha256")
        return f"{expiry}.{signature.hexdigest()}"


def bearer_of(request: web.Request) -> str | None:
    scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
    return offered if scheme.lower() == "bearer" else None


def _same(offered: str, expected: str) -> bool:
    return hmac.compare_digest(_bytes(offered), _bytes(expected))


def _bytes(text: str) -> bytes:
    return text.encode(errors="replace")
