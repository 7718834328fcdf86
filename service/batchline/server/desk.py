"""Gives the desk its way to the RPCs."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from tempfile import TemporaryDirectory

import grpc

from batchline.casework.remote import open_channel
from batchline.casework.server import Server
from batchline.desk.service import Service
from batchline.plant.faults import Fault, InvalidInputError


@asynccontextmanager
async def own_service(server: grpc.aio.Server, token: str | None) -> AsyncIterator[Service]:
    """By a socket in a private folder, which needs no TLS. Enter it before the server starts."""
    try:
        folder = TemporaryDirectory(prefix="batchline-")
        server.add_insecure_port(address := f"unix:{folder.name}/grpc")
    except (OSError, RuntimeError):
        message = "needs a temporary folder; set TMPDIR to a writable one with a short path"
        raise InvalidInputError([Fault("--desk", message)]) from None
    with folder:
        itself = Server(address, token=token or "", name="The service")
        async with open_channel(itself) as channel:
            yield Service(itself, channel)
