"""One JSON object a line on standard error, from structlog and from libraries alike."""

import logging
import re
import sys
from collections.abc import Iterable
from math import inf
from time import monotonic

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

_HIDDEN = "[hidden]"
_URL_CREDENTIALS = re.compile(r"(?<=://)[^/\s]+(?=@)")
_BEARER = re.compile(r"(?i)(?<=bearer )\S+")
_NUMBERS = re.compile(r"\d+")
_REPEAT_SECONDS, _MOST_REMEMBERED = 60.0, 200


class _Redactor:
    """Hides secrets in every value, whoever logged it."""

    def __init__(self, secrets: Iterable[str]) -> None:
        self._secrets = sorted(filter(None, secrets), key=len, reverse=True)

    def __call__(self, _: WrappedLogger, __: str, event: EventDict) -> EventDict:
        return {key: self._clean(value) for key, value in event.items()}

    def _clean(self, value: object) -> object:
        if value is None or isinstance(value, int | float):
            return value
        if isinstance(value, list | tuple):
            return [self._clean(item) for item in value]
        text = str(value)
        for secret in self._secrets:
            text = text.replace(secret, _HIDDEN)
        return _BEARER.sub(_HIDDEN, _URL_CREDENTIALS.sub(_HIDDEN, text))


def configure_logs(level: str, secrets: Iterable[str] = ()) -> None:
    context: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
    ]
    structlog.configure(
        processors=[*context, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.make_filtering_bound_logger(level),
        cache_logger_on_first_use=True,
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=[*context, structlog.stdlib.add_logger_name],
            processors=[
                structlog.stdlib.ProcessorFormatter.remove_processors_meta,
                structlog.processors.format_exc_info,
                _Redactor(secrets),
                structlog.processors.JSONRenderer(),
            ],
        )
    )
    logging.basicConfig(handlers=[handler], level=level.upper(), force=True)
    logging.captureWarnings(True)
    # It quotes the bytes of a malformed HTTP request, which may hold a cookie or a password.
    logging.getLogger("aiohttp.server").addFilter(_without_request_bytes)


def _without_request_bytes(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    return type(error).__module__ != "aiohttp.http_exceptions"


class RepeatedWarnings:
    """Logs each at once, and then once a minute with the number of its repeats."""

    def __init__(self) -> None:
        self._seen: dict[tuple[str, str], tuple[float, int]] = {}

    def warn(self, event: str, reason: str, **facts: object) -> None:
        """Warnings are alike if their reasons differ only in numbers."""
        key, now = (event, _NUMBERS.sub("", reason)), monotonic()
        logged_at, repeats = self._seen.pop(key, (-inf, 0))
        if now - logged_at >= _REPEAT_SECONDS:
            counted = {"repeats": repeats} if repeats else {}
            structlog.get_logger().warning(event, reason=reason, **facts, **counted)
            logged_at, repeats = now, -1
        self._seen[key] = logged_at, repeats + 1
        if len(self._seen) > _MOST_REMEMBERED:
            del self._seen[next(iter(self._seen))]
