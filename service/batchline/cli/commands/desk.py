"""`batchline desk`: the page on loopback, in front of a service of its own or of yours."""

import asyncio
import secrets
import signal
import socket
import sys
import threading
import webbrowser
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from aiohttp import web

from batchline.casework.cases import case_path
from batchline.casework.remote import open_channel
from batchline.casework.server import Server
from batchline.casework.system import require_workers
from batchline.cli.exits import SUCCESS
from batchline.cli.scratch_service import scratch_service
from batchline.cli.server import server_from
from batchline.cli.terminal import say
from batchline.desk.guard import Guard
from batchline.desk.routes import add_desk, redirect_to
from batchline.desk.service import Service
from batchline.server.listeners import http_site, open_http_port
from batchline.server.settings import Settings


def run(arguments: Namespace) -> int:
    case = case_path(arguments.case) if arguments.case else None
    for name in ("SIGTERM", "SIGHUP"):  # So that the service is stopped.
        if number := getattr(signal, name, None):
            signal.signal(number, signal.default_int_handler)
    with (
        open_http_port(Settings(http_port=arguments.http_port)) as listener,
        _server(arguments) as server,
        suppress(KeyboardInterrupt),
    ):
        asyncio.run(_serve(listener, server, case, opens_browser=not arguments.no_browser))
    return SUCCESS


@contextmanager
def _server(arguments: Namespace) -> Iterator[Server]:
    if arguments.server:
        yield server_from(arguments)
        return
    require_workers("`batchline desk` by itself", "give --server HOST:PORT")
    with (
        TemporaryDirectory(prefix="batchline-desk-") as folder,
        scratch_service(Path(folder, "service.log")) as addresses,
    ):
        yield Server(addresses.grpc, name="The desk's service")


async def _serve(
    listener: socket.socket, server: Server, case: Path | None, opens_browser: bool
) -> None:
    # This machine's other users must not gain the use of the caller's credentials.
    key = secrets.token_urlsafe() if server.token or server.certificate else None
    url = f"http://127.0.0.1:{listener.getsockname()[1]}/desk/" + (f"#key={key}" if key else "")
    app = web.Application()
    app.router.add_get("/", redirect_to("desk/"))
    async with open_channel(server) as channel:
        add_desk(app, Service(server, channel), Guard(key), case)
        async with http_site(app, listener, None):
            say(f"The desk is at {url}", "Press Ctrl-C to close it.")
            sys.stdout.flush()
            if opens_browser:
                threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
            await asyncio.Event().wait()
