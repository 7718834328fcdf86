"""Refuses the names in tables that are certainly misspelt, and warns of those that may be."""

from collections.abc import Iterable

from batchline.tables.reading import Reading
from batchline.wire.spelling import Slip


def report_slips(reading: Reading, slips: Iterable[Slip]) -> None:
    for slip in slips:
        if (spot := reading.places.find(slip.path)) is None or spot in reading.unreadable:
            continue
        if not slip.is_certain:
            reading.warn(spot, slip.message)
            continue
        reading.fault(spot, slip.message)
        if slip.table:
            reading.incomplete.add(slip.table)
