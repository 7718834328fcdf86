"""Hours to and from protobuf's Duration and Timestamp."""

import re
from dataclasses import dataclass

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

_NANOS_PER_HOUR = 3_600_000_000_000
_MICROS_PER_HOUR = 3_600_000_000
_LONGEST_DURATION_H = 87_660_000.0
_MOMENT = re.compile(r"(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d:\d\d(?:\.\d+)?) ?([Zz]|[+-]\d\d:\d\d)")


def nanoseconds(value: Duration | Timestamp) -> int:
    """Unlike protobuf's own method, this accepts any value, so that validation can name it."""
    return value.seconds * 1_000_000_000 + value.nanos


def hours(length: Duration) -> float:
    return nanoseconds(length) / _NANOS_PER_HOUR


def hours_or(message: Message, field: str, default: float) -> float:
    return hours(getattr(message, field)) if message.HasField(field) else default


def duration(length_h: float) -> Duration:
    length = Duration()
    length.FromMicroseconds(round(length_h * _MICROS_PER_HOUR))
    return length


def capped_duration(length_h: float) -> Duration:
    """Weighted hours can pass the 10,000 years that a Duration holds."""
    return duration(min(length_h, _LONGEST_DURATION_H))


@dataclass(frozen=True)
class Clock:
    """Converts between timestamps and hours from a start time."""

    start_nanos: int = 0

    @classmethod
    def starting(cls, start_time: Timestamp) -> "Clock":
        return cls(nanoseconds(start_time))

    def hours(self, moment: Timestamp) -> float:
        return (nanoseconds(moment) - self.start_nanos) / _NANOS_PER_HOUR

    def hours_or(self, message: Message, field: str, default: float) -> float:
        return self.hours(getattr(message, field)) if message.HasField(field) else default

    def hours_if(self, message: Message, field: str) -> float | None:
        return self.hours(getattr(message, field)) if message.HasField(field) else None

    def timestamp(self, time_h: float) -> Timestamp:
        seconds, nanos = divmod(self.start_nanos + round(time_h * _MICROS_PER_HOUR) * 1000, 10**9)
        return Timestamp(seconds=seconds, nanos=nanos)


def as_rfc_3339(value: object) -> object:
    """As protobuf reads it. RFC 3339 also allows lower case, and a space for the T."""
    if isinstance(value, str) and (parts := _MOMENT.fullmatch(value.strip())):
        return f"{parts[1]}T{parts[2]}{parts[3].upper()}"
    return value
