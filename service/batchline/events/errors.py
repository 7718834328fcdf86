"""What can go wrong between the service and NATS."""

from enum import StrEnum

import nats.errors
from nats.js.errors import NoStreamResponseError

FAILURES = (nats.errors.Error, OSError)
_OUT_OF_ROOM = ("resource limits", "insufficient", "maximum bytes", "maximum messages")


class Cause(StrEnum):
    """Why tracked plants are not kept current."""

    DISCONNECTED = "disconnected"
    NO_LEADER = "no_leader"
    STORAGE_FULL = "storage_full"
    NOT_WRITTEN = "not_written"
    PAUSED = "paused"


class NatsUnavailableError(Exception):
    """NATS is down, has no leader or stores nothing. The service keeps trying, so try again."""


class NatsStartError(Exception):
    """The embedded server could not start."""


class StateFormatError(Exception):
    """A plant's stored state is of a format that this version cannot read."""


def cause_of(error: BaseException) -> Cause:
    text = str(getattr(error, "description", "")).lower()
    if any(words in text for words in _OUT_OF_ROOM):
        return Cause.STORAGE_FULL
    is_unanswered = isinstance(error, nats.errors.NoRespondersError | NoStreamResponseError)
    return (
        Cause.NO_LEADER if is_unanswered or getattr(error, "code", 0) == 503 else Cause.NOT_WRITTEN
    )


def describe(error: BaseException) -> str:
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused"
    if cause_of(error) is Cause.STORAGE_FULL:
        return f"its storage is full ({getattr(error, 'description', '')}); raise its limit"
    if cause_of(error) is Cause.NO_LEADER:
        return "JetStream does not answer; it is not enabled or has no leader"
    # Only these are known never to quote what they were given, such as a credentials file.
    return (str(error) if isinstance(error, FAILURES) else "") or type(error).__name__
