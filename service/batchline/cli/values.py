"""The values that flags take. A bad one is refused with what to give instead."""

import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from datetime import datetime
from math import isfinite
from zoneinfo import ZoneInfo

_LARGEST = 2**32 - 1


def number(text: str) -> float:
    """Only what a request's field can hold; the request's validation judges the rest."""
    return _bounded(text, float, "a number")


def whole_number(text: str) -> int:
    return int(_bounded(text, int, "a whole number"))


def port(text: str) -> int:
    if (value := whole_number(text)) > 65535:
        raise ArgumentTypeError(f"{text} is no port; give 0 to 65535")
    return value


def _bounded(text: str, convert: Callable[[str], float], kind: str) -> float:
    try:
        value = convert(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not {kind}") from None
    if not 0 <= value <= _LARGEST:
        raise ArgumentTypeError(f"{text} is out of range; give {kind} from 0 to {_LARGEST}")
    return value


def sweep(text: str) -> tuple[str, list[float]]:
    setting, _, listed = text.partition("=")
    try:
        values = [float(value) for value in listed.split(",")]
    except ValueError:
        values = []
    if not setting.strip() or not values or not all(map(isfinite, values)):
        advice = "a sweep takes numbers, so give other values a policy each"
        raise ArgumentTypeError(f"{text!r} is not like clean_every_h=36,40,44,48; {advice}")
    return setting.strip(), values


def address(text: str) -> str:
    found = re.fullmatch(r"(?:[\w.-]+|\[[\w:.%]+\]):(\d{1,5})", text, re.ASCII)
    if not found or not 0 < int(found[1]) <= 65535:
        raise ArgumentTypeError(f"{text!r} is not like localhost:50051")
    return text


def moment(text: str) -> datetime:
    try:
        value = datetime.fromisoformat(text.upper())
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not like 2035-01-08T06:00Z") from None
    if value.tzinfo is None:
        raise ArgumentTypeError(f"{text!r} has no offset from UTC; end it in Z or such as +02:00")
    return value


def time_zone(text: str) -> ZoneInfo:
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise ArgumentTypeError(f"{text!r} is not a time zone such as Europe/Athens") from None
