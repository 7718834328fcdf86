"""Shifts and the time zone, from and to protobuf."""

from batchline.plant.calendars import Day, Shift, days_in_words, days_named, zone_named
from batchline.v1 import plant_pb2
from batchline.validate.findings import Findings
from batchline.wire.times import duration, hours

_PLACE = "problem.plant"


def read_shifts(findings: Findings, plant: plant_pb2.Plant) -> tuple[Shift, ...]:
    return tuple(
        Shift(
            shift.calendar,
            _days(findings, f"{_PLACE}.calendars[{index}].days", shift.days),
            hours(shift.from_time) if shift.HasField("from_time") else None,
            hours(shift.to_time) if shift.HasField("to_time") else None,
        )
        for index, shift in enumerate(plant.calendars)
    )


def read_time_zone(findings: Findings, name: str) -> str:
    try:
        zone_named(name)
    except ValueError:
        advice = "give a region and city, such as Europe/Athens, or an offset such as +02:00"
        findings.fault(f"{_PLACE}.time_zone", f"{name[:60]!r} is not a known time zone; {advice}")
        return ""
    return name


def _days(findings: Findings, place: str, text: str) -> frozenset[Day]:
    try:
        return days_named(text)
    except ValueError:
        advice = "write Mon-Fri, Sat, a date such as 2035-12-25, or a list of these"
        findings.fault(place, f"{text[:60]!r} names no days; {advice}")
        return frozenset()


def shift_message(shift: Shift) -> plant_pb2.Shift:
    return plant_pb2.Shift(
        calendar=shift.calendar,
        days=days_in_words(shift.days),
        from_time=None if shift.from_h is None else duration(shift.from_h),
        to_time=None if shift.to_h is None else duration(shift.to_h),
    )
