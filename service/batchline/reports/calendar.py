"""Moments as dates where a schedule has a start time, and as hours where it has none."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.reports.wording import fixed
from batchline.wire.times import Clock

_EPOCH = datetime.fromtimestamp(0, UTC)
_MOMENT_IN_HOURS = re.compile(r"\b(?:at|until) (\d{1,5}(?:\.\d+)?) h\b")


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

    def _date_text(self, time_h: float) -> str:
        return f"{self.date_at(time_h):%a %d %b %H:%M}"

    @property
    def origin(self) -> str:
        """What the times count from."""
        if not self.has_dates:
            return "Times are hours from the start."
        return f"Starts {self.date_at(0):%a %d %b %Y %H:%M}. Times are in {self.zone}."
