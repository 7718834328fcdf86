"""The calendars, attributes, changeover rules and line cleans of a plant, from their tables."""

from batchline.tables.fields import add_row, add_rows
from batchline.tables.names import as_spelt
from batchline.tables.reading import Reading
from batchline.tables.spelling import report_slips
from batchline.tables.values import CLEAN
from batchline.v1.plant_pb2 import Plant
from batchline.v1.schedule_pb2 import OpeningState
from batchline.wire.spelling import attribute_slips
from batchline.wire.times import duration

_PATH = "problem.plant"


def add_floor_rules(reading: Reading, plant: Plant, opening: OpeningState | None = None) -> None:
    """A plan has no opening."""
    _add_calendars(reading, plant)
    _add_rules(reading, plant)
    _add_attributes(reading, plant)
    reading.places.spots[f"{_PATH}.line_cleanings"] = reading.table_spot("cleaning")
    for record in reading.records("cleaning"):
        add_row(reading, record, plant.line_cleanings, f"{_PATH}.line_cleanings")
        if "since_clean_h" in record.values and opening is not None:
            add_row(reading, record, opening.line_blocks, "problem.opening.line_blocks")
        elif "since_clean_h" in record.values:
            reading.warn(record.spot.at("since_clean_h"), "is not used in a plan")


def _add_calendars(reading: Reading, plant: Plant) -> None:
    add_rows(reading, "calendars", plant.calendars, f"{_PATH}.calendars")
    if plant.calendars:
        plant.time_zone = str(reading.zone)
        return
    for index, unit in [pair for pair in enumerate(plant.units) if pair[1].calendar][:1]:
        spot = reading.places.spots[f"{_PATH}.units[{index}]"].at("calendar")
        reading.pass_over(spot, f"no calendars table gives the hours of {unit.calendar!r}")
    for unit in plant.units:
        unit.calendar = ""


def _add_rules(reading: Reading, plant: Plant) -> None:
    for record in reading.records("changeover_rules"):
        needs_clean = record.values.get("hours") == CLEAN
        hours = record.values.pop("hours", 0.0)
        add_row(reading, record, plant.changeover_rules, f"{_PATH}.changeover_rules")
        if needs_clean:
            plant.changeover_rules[-1].needs_clean = True
        elif isinstance(hours, float):
            plant.changeover_rules[-1].duration.CopyFrom(duration(hours))


def _add_attributes(reading: Reading, plant: Plant) -> None:
    """From a row for each value, or a column for each attribute."""
    spots = reading.places.spots
    ruled = {rule.attribute for rule in plant.changeover_rules}
    for record in reading.records("attributes"):
        spelt = as_spelt(record.across, ruled)
        cells = [(spelt[title], title, str(value)) for title, value in record.across.items()]
        if "value" in record.values:
            cells = [(record.name("attribute"), "value", record.name("value"))]
        for attribute, column, value in cells:
            spots[path := f"{_PATH}.attributes[{len(plant.attributes)}]"] = record.spot
            spots[f"{path}.value"] = record.spot.at(column)
            name = record.name("task_or_family")
            plant.attributes.add(task_or_family=name, attribute=attribute, value=value)
    report_slips(reading, attribute_slips(plant))
