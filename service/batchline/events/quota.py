"""The storage that a NATS account allows."""

import json
from dataclasses import dataclass
from math import inf
from typing import Any

from nats.aio.client import Client
from nats.js.errors import APIError

_REQUEST_SECONDS = 5


@dataclass(frozen=True)
class Quota:
    """In bytes of one copy of each stream."""

    most: float
    used: float
    most_in_a_stream: float
    needs_max_bytes: bool


async def ask_jetstream(client: Client, subject: str, body: Any = None) -> dict[str, Any]:
    """The answer as it came. The client's classes drop the settings that they do not know."""
    payload = b"" if body is None else json.dumps(body).encode()
    reply = await client.request(f"$JS.API.{subject}", payload, timeout=_REQUEST_SECONDS)
    answer: dict[str, Any] = json.loads(reply.data)
    if error := answer.get("error"):
        raise APIError.from_error(error)
    return answer


async def read_quota(client: Client, replicas: int) -> Quota:
    """An account's limits count every copy, unless it has limits for each number of copies."""
    account = await ask_jetstream(client, "INFO")
    tier = (account.get("tiers") or {}).get(f"R{replicas}")
    usage, copies = tier or account, 1 if tier else replicas
    limits = usage["limits"]
    most, in_a_stream = (
        limits[name] if limits.get(name, 0) > 0 else inf
        for name in ("max_storage", "storage_max_stream_bytes")
    )
    return Quota(
        most / copies,
        usage["storage"] / replicas,
        in_a_stream,
        limits.get("max_bytes_required", False),
    )
