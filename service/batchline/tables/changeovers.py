"""The changeovers of a plant, from a matrix or from a row for each pair."""

from collections.abc import Iterator

from batchline.tables.names import as_spelt
from batchline.tables.reading import Reading, Record
from batchline.tables.table import Spot
from batchline.tables.values import CLEAN, Value
from batchline.v1 import plant_pb2
from batchline.wire.times import duration

_PATH = "problem.plant"


def add_changeovers(reading: Reading, plant: plant_pb2.Plant) -> None:
    spots, table = reading.places.spots, reading.tables.get("changeovers")
    if table is None:
        return
    records, spotted = list(reading.records("changeovers")), set[tuple[str, str]]()
    families = (task.family or task.name for task in plant.tasks)
    spelt = as_spelt(table.header.across, {*families, *(r.name("from") for r in records)})
    for record in records:
        before = record.name("from")
        for title, spot, value in _pairs(reading, record):
            after = spelt.get(title, title)
            path = f"{_PATH}.changeovers[{len(plant.changeovers)}]"
            spots[path] = spot
            # Only the first mention of a family is ever faulted, and a matrix is large.
            if not spotted >= (mentions := {("from", before), ("to", after)}):
                spotted |= mentions
                spots[f"{path}.from_family"] = spot.at("from")
                is_matrix = bool(table.header.across)
                spots[f"{path}.to_family"] = table.title_spot(title) if is_matrix else spot.at("to")
            entry = plant.changeovers.add(from_family=before, to_family=after)
            if isinstance(value, float):
                entry.duration.CopyFrom(duration(value))
            else:
                entry.needs_clean = value == CLEAN
    names_families = table.rows or table.header.across
    if names_families and not plant.changeovers and "default_changeover_h" not in reading.settings:
        reading.fault(table.spot, "gives no hours; fill them in, or set default_changeover_h")


def _pairs(reading: Reading, record: Record) -> Iterator[tuple[str, Spot, Value]]:
    """A blank is a pair left out. An unreadable cell is not, so 0 stands in for it."""
    titles = reading.tables["changeovers"].header.across
    cells = [(after, after, record.across.get(after)) for after in titles]
    if after := record.name("to"):
        cells = [(after, "hours", record.values.get("hours"))]
    elif "hours" in record.values:
        reading.fault(record.spot.at("to"), "is blank; give the family that runs next")
    for after, column, value in cells:
        spot = record.spot.at(column)
        if value is not None or spot in reading.unreadable:
            yield after, spot, value or 0.0
