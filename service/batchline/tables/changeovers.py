"""The changeovers of a plant, from a matrix or from a row for each pair."""

from collections.abc import Iterator
from functools import cache

from batchline.tables.names import as_spelt
from batchline.tables.reading import Reading, Record
from batchline.tables.table import Spot, Table
from batchline.tables.values import CLEAN, Value
from batchline.v1 import plant_pb2
from batchline.validate.changeovers import line_advice
from batchline.validate.families import as_typed
from batchline.wire.plant import crew_named, lines_of_units
from batchline.wire.times import duration

_PATH = "problem.plant.changeovers"


def add_changeovers(reading: Reading, plant: plant_pb2.Plant) -> None:
    spots, table = reading.places.spots, reading.tables.get("changeovers")
    if table is None:
        return
    records, is_matrix = list(reading.records("changeovers")), bool(table.header.across)
    _pass_over_other_lines(reading, plant, records)
    crews, costs = _crews(reading, plant, records), _costs(reading, records)
    families = (task.family or task.name for task in plant.tasks)
    named = (record.name("from") for record in records if is_matrix)
    spelt = as_spelt(table.header.across, {*families, *named})
    befores, afters, lines = set[str](), set[str](), {""}
    add, requirement = plant.changeovers.add, cache(_requirement)
    for index, (before, title, line, spot, value) in enumerate(_pairs(reading, table, records)):
        after = spelt.get(title, title)
        spots[path := f"{_PATH}[{index}]"] = spot
        # Only the first mention of a name is ever faulted, and a matrix is large.
        if before not in befores or after not in afters:
            befores.add(before)
            afters.add(after)
            spots[f"{path}.from_family"] = spot.at("from")
            spots[f"{path}.to_family"] = table.title_spot(title) if is_matrix else spot.at("to")
        if line not in lines:
            lines.add(line)
            spots[f"{path}.line"] = spot.at("line")
        entry = add()
        entry.from_family, entry.to_family, entry.line = before, after, line
        entry.MergeFrom(requirement(value))
        if spot.row in crews:
            entry.utility, spots[f"{path}.utility"] = crews[spot.row], spot.at("utility")
        if spot.row in costs:
            entry.cost, spots[f"{path}.cost"] = costs[spot.row], spot.at("cost")
    names_families = table.rows or is_matrix
    has_others = "default_changeover_h" in reading.settings or "changeover_rules" in reading.tables
    if names_families and not (plant.changeovers or has_others):
        reading.fault(table.spot, "gives no hours; fill them in, or set default_changeover_h")


def _crews(reading: Reading, plant: plant_pb2.Plant, records: list[Record]) -> dict[int, str]:
    """By row. A `utility` column that names none of the utilities means something else."""
    crewed = [record for record in records if "utility" in record.values]
    utilities = {utility.name for utility in plant.utilities}
    named = {name for record in crewed for name in crew_named(utilities, record.name("utility"))}
    if crewed and set(map(as_typed, utilities)).isdisjoint(map(as_typed, named)):
        name = crewed[0].name("utility")
        reason = f"{name!r} is not a known utility{reading.findings.hint(name, utilities)}"
        reading.pass_over(crewed[0].spot.at("utility"), reason)
        return {}
    return {record.spot.row: record.name("utility") for record in crewed}


def _costs(reading: Reading, records: list[Record]) -> dict[int, float]:
    """By row."""
    costs = {}
    for record in records:
        if isinstance(cost := record.values.get("cost"), float):
            costs[record.spot.row] = cost
            if cost and "hours" not in record.values:
                reading.warn(record.spot.at("cost"), "is not used without hours; give 0 for none")
    return costs


def _requirement(value: Value) -> plant_pb2.Changeover:
    if isinstance(value, float):
        return plant_pb2.Changeover(duration=duration(value))
    return plant_pb2.Changeover(needs_clean=value == CLEAN)


def _pairs(
    reading: Reading, table: Table, records: list[Record]
) -> Iterator[tuple[str, str, str, Spot, Value]]:
    """From, to and line. A blank is a pair left out. An unreadable cell is not, so 0 stands in."""
    for record in records:
        values = record.values
        before, line = str(values["from"]), str(values.get("line", ""))
        if "to" in values:
            cells = [(str(values["to"]), "hours", values.get("hours"))]
        else:
            cells = [(title, title, record.across.get(title)) for title in table.header.across]
            if "hours" in values:
                reading.fault(record.spot.at("to"), "is blank; give the family that runs next")
        for after, column, value in cells:
            spot = record.spot.at(column)
            if value is not None or spot in reading.unreadable:
                yield before, after, line, spot, value or 0.0


def _pass_over_other_lines(reading: Reading, plant: plant_pb2.Plant, records: list[Record]) -> None:
    """A `line` column that names no line means something else, if the table does without it.

    Where it tells two rows of one pair apart it is surely meant, and the validator judges it.
    """
    line_of = lines_of_units(plant)
    lines = {"", *line_of.values()}
    stranger = next((r for r in records if r.values.get("line", "") not in lines), None)
    if stranger is None:
        return
    pairs = [(r.name("from"), r.name("to")) for r in records if "hours" in r.values]
    if len(set(pairs)) == len(pairs):
        advice = line_advice(reading.findings, stranger.name("line"), line_of)
        reading.pass_over(stranger.spot.at("line"), advice)
        for record in records:
            record.values.pop("line", None)
