"""The container's health check: exits 0 if the service on this host is ready."""

import os
import ssl
import sys
from contextlib import closing, suppress
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPSConnection

from batchline.server.settings import Settings

_HOST = "127.0.0.1"
_TIMEOUT_SECONDS = 2


def is_ready(port: int) -> bool:
    # The certificate names the service, not loopback, and the probe sends nothing secret.
    any_certificate = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    any_certificate.check_hostname = False
    any_certificate.verify_mode = ssl.CERT_NONE
    for connection in (
        HTTPConnection(_HOST, port, timeout=_TIMEOUT_SECONDS),
        HTTPSConnection(_HOST, port, timeout=_TIMEOUT_SECONDS, context=any_certificate),
    ):
        with closing(connection), suppress(OSError, HTTPException):
            connection.request("GET", "/readyz")
            return connection.getresponse().status == HTTPStatus.OK
    return False


if __name__ == "__main__":
    sys.exit(not is_ready(int(os.environ.get("BATCHLINE_HTTP_PORT") or Settings.http_port)))
