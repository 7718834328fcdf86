"""Moments as dates where a schedule has a start time, and as hours where it has none."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.reports.wording import fixed
from batchline.wire.times import Clock

_EPOCH = datetime.fromtimestamp(0, UTC)
_MOMENT_IN_HOURS = re.compile(r"\b(?:at|until) (\d{1,5}(?:\.\d+)?) h\b")
_HOURS = r"(-?\d{1,5}(?:\.\d+)?)"
_SPAN_OR_MOMENT = re.compile(
    rf"(\(|\b(?:at|until|by|from|before|between|horizon of) ){_HOURS}(?:( to | and ){_HOURS})? h\b"
)


@dataclass(frozen=True)
class Calendar:
    clock: Clock
    zone: tzinfo = UTC

    @classmethod
    def starting(cls, start_time: Timestamp, zone: tzinfo = UTC) -> "Calendar":
        return cls(Clock.starting(start_time), zone)

    @property
    def has_dates(self) -> bool:
        return self.clock.start_nanos != 0

    @property
    def _start(self) -> datetime:
        return _EPOCH + timedelta(microseconds=self.clock.start_nanos // 1000)

    def hours(self, moment: Timestamp) -> float:
        return self.clock.hours(moment)

    def hours_at(self, date: datetime) -> float:
        return (date - self._start) / timedelta(hours=1)

    def date_at(self, time_h: float) -> datetime:
        return (self._start + timedelta(minutes=round(time_h * 60))).astimezone(self.zone)

    def label(self, moment: Timestamp) -> str:
        return self.label_at(self.hours(moment))

    def label_at(self, time_h: float) -> str:
        return self._date_text(time_h) if self.has_dates else f"{fixed(time_h)} h"

    def with_dates(self, text: str) -> str:
        """Causes say "arrives at 70 h", which cannot be found on an axis of dates."""
        if not self.has_dates:
            return text
        return _MOMENT_IN_HOURS.sub(lambda at: f"{at[0]} ({self._date_text(float(at[1]))})", text)

    def in_dates(self, text: str) -> str:
        """With dates in place of hours, for a reader who sees no hours elsewhere."""

        def dated(found: re.Match[str]) -> str:
            lead, first, joint, second = found.groups()
            if not second:
                return found[0] if lead == "(" else lead + self.label_at(float(first))
            return lead + self.span_label(float(first), float(second), joint)

        return _SPAN_OR_MOMENT.sub(dated, text) if self.has_dates else text

    def span_label(self, from_h: float, to_h: float, joint: str = " to ") -> str:
        return self.label_at(from_h) + joint + self.label_after(from_h, to_h)

    def label_after(self, known_h: float, time_h: float) -> str:
        """Without its date, if that is the date of a moment that is known."""
        if self.has_dates and self.date_at(known_h).date() == self.date_at(time_h).date():
            return f"{self.date_at(time_h):%H:%M}"
        return self.label_at(time_h)

    def _date_text(self, time_h: float) -> str:
        return f"{self.date_at(time_h):%a %d %b %H:%M}"

    @property
    def origin(self) -> str:
        """What the times count from."""
        if not self.has_dates:
            return "Times are hours from the start."
        return f"Starts {self.date_at(0):%a %d %b %Y %H:%M}. Times are in {self.zone}."
