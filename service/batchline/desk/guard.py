"""Who may call the desk: its own page, with the token if there is one.

No cookie opens it, so a browser has nothing to send on another site's behalf.
"""

import ipaddress
from collections.abc import Collection
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from aiohttp import web

from batchline.web.board.access import Access, bearer_of

OWN_HEADER = "X-Batchline-Desk"
"""Another site's page can send it only after a preflight request, which is never granted."""


class RefusedError(Exception):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


@dataclass(frozen=True)
class Guard:
    token: str | None = field(default=None, repr=False)
    hosts: Collection[str] = ()
    """The names that users reach it by."""

    def check(self, request: web.Request) -> None:
        """Raises RefusedError."""
        if OWN_HEADER not in request.headers or not self._is_same_origin(request):
            raise RefusedError(403, "The desk answers only its own page.")
        if self.token:
            if (offered := bearer_of(request)) is None or not Access(self.token).is_token(offered):
                raise RefusedError(401, "The desk needs the service's token.")
        elif not self._is_own_name(name := _host_of(f"//{request.host}")):
            advice = f"use its address, or start it with a token or --desk-hosts {name}"
            raise RefusedError(403, f"The desk does not answer to the name {name}; {advice}.")

    def _is_same_origin(self, request: web.Request) -> bool:
        """Browsers say where a request comes from only over TLS and loopback."""
        site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
        if site:
            return site == "same-origin"
        if origin is None or origin.partition("://")[2] == request.host:
            return True
        return _host_of(origin) in self.hosts

    def _is_own_name(self, name: str) -> bool:
        """Another site could point its name at this address, and so pass for the same origin."""
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name == "localhost" or name in self.hosts
        return True


def _host_of(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""
