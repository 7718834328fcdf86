"""Adds the validator's faults to those of reading, less the ones that merely follow from them."""

from collections.abc import Iterable

from batchline.plant.faults import Fault, InvalidInputError
from batchline.tables.layouts import LAYOUTS
from batchline.tables.reading import Reading
from batchline.tables.table import Spot
from batchline.v1.plan_pb2 import PlanRequest
from batchline.v1.schedule_pb2 import ScheduleRequest
from batchline.wire.plan_request import read_plan_request
from batchline.wire.schedule_request import read_schedule_request

_FIXED_WORK = ("pinned", "in_progress", "maintenance")
_RESTS_ON = {
    "fixed_h": "after_h",
    "h_per_qty": "after_h",
    "storage": "held",
    "value (opening_h)": "last_runs",
}


def validation_faults(request: ScheduleRequest | PlanRequest) -> tuple[Fault, ...]:
    try:
        if isinstance(request, ScheduleRequest):
            read_schedule_request(request)
        else:
            read_plan_request(request)
    except InvalidInputError as error:
        return error.faults
    return ()


def located_faults(reading: Reading, faults: Iterable[Fault]) -> list[Fault]:
    """One fault for each cell, though a family's recipe row is checked once for each task."""
    if not reading.tables["tasks"].rows:
        faults = [fault for fault in faults if fault.place == "problem.plant.tasks"]
    in_doubt = _in_doubt(reading)
    located: dict[Spot | Fault, Fault] = {}
    for fault in faults:
        spot = reading.places.find(fault.place)
        if not _is_knock_on(reading, spot, in_doubt):
            found = reading.places.locate(fault)
            is_one_value = spot and (spot.column or spot.table == "settings")
            located.setdefault(spot if spot and is_one_value else found, found)
    return list(located.values())


def _is_knock_on(reading: Reading, spot: Spot | None, in_doubt: set[str]) -> bool:
    is_unsound = bool(reading.unreadable or reading.incomplete)
    if spot is None or (spot.table in _FIXED_WORK and not spot.column):
        return is_unsound
    if spot in reading.unreadable:
        return True
    if spot.table in reading.incomplete and not spot.row:
        return True
    if "calendars" in reading.incomplete and "calendar" in spot.column:
        return True
    if spot.table == "changeovers" and not spot.row:
        unreadable_default = reading.setting_spot("default_changeover_h") in reading.unreadable
        return unreadable_default or bool(reading.incomplete & {"settings", "units"})
    return spot.column in in_doubt or spot.table in in_doubt


def _in_doubt(reading: Reading) -> set[str]:
    """The columns and tables whose checks rest on something that could not be read."""
    names = {name for table in reading.incomplete for name in LAYOUTS[table].defines}
    return names | {_RESTS_ON[s.column] for s in reading.unreadable if s.column in _RESTS_ON}
