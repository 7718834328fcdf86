"""What the service and its own worker processes say to each other, as framed pickles."""

import pickle
import struct
from dataclasses import dataclass
from typing import TYPE_CHECKING

from batchline.plant.faults import Fault
from batchline.solver.loading import Stage

if TYPE_CHECKING:  # Workers have no use for it, and it is slow to import.
    import asyncio

NUMBER = struct.Struct("!Q")
"""A frame's length, or a new worker's process id."""


@dataclass(frozen=True)
class Assignment:
    function: str
    """As `module:name`. It takes a request, a budget and a progress callback."""
    request_type: str
    request: bytes
    seconds: float
    threads: int


@dataclass(frozen=True)
class Progress:
    response: bytes


@dataclass(frozen=True)
class Finished:
    response: bytes
    reusable: bool


@dataclass(frozen=True)
class Refused:
    faults: tuple[Fault, ...]
    reusable: bool


@dataclass(frozen=True)
class Failed:
    reason: str
    details: str


Reply = Stage | Progress | Finished | Refused | Failed


def frame(message: Assignment | Reply) -> bytes:
    body = pickle.dumps(message)
    return NUMBER.pack(len(body)) + body


async def receive(reader: "asyncio.StreamReader") -> Reply:
    (length,) = NUMBER.unpack(await reader.readexactly(NUMBER.size))
    reply: Reply = pickle.loads(await reader.readexactly(length))
    return reply
