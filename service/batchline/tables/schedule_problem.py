"""A scheduling problem, from its tables."""

from batchline.tables.fields import add_row, add_rows, apply_settings, number_blank_ids
from batchline.tables.floor import add_floor_rules
from batchline.tables.names import keyword, misspelt
from batchline.tables.plant import fill_plant
from batchline.tables.reading import Reading, Record
from batchline.v1.schedule_pb2 import ScheduleProblem


def fill_schedule_problem(reading: Reading, problem: ScheduleProblem) -> None:
    apply_settings(reading, problem)
    fill_plant(reading, problem.plant, list(reading.records("materials")))
    add_floor_rules(reading, problem.plant, problem.opening)
    for table in ("orders", "maintenance", "downtime"):
        add_rows(reading, table, getattr(problem, table), f"problem.{table}")
    for table in ("last_runs", "held"):
        add_rows(reading, table, getattr(problem.opening, table), f"problem.opening.{table}")
    _add_receipts(reading, problem)
    number_blank_ids(problem.orders, "order")
    number_blank_ids(problem.receipts, "receipt")
    _add_work(reading, problem)
    _add_families_since_clean(reading, problem)


def _add_receipts(reading: Reading, problem: ScheduleProblem) -> None:
    reading.places.spots["problem.receipts"] = reading.table_spot("receipts")
    for record in reading.records("receipts"):
        if "period" in record.values and "at_h" not in record.values:
            reading.fault(record.spot.at("period"), "means nothing in a schedule; give at_h")
        add_row(reading, record, problem.receipts, "problem.receipts")


def _add_work(reading: Reading, problem: ScheduleProblem) -> None:
    stops = {keyword(job.name) for job in problem.maintenance}
    stops |= {keyword(stop.name) for stop in problem.downtime}
    has_crews = bool(problem.plant.utilities) and (
        any(change.utility for change in problem.plant.changeovers)
        or any(rule.utility for rule in problem.plant.changeover_rules)
    )
    for table, entries, path in (
        ("pinned", problem.pinned, "problem.pinned"),
        ("previous_schedule", problem.hint, "problem.hint"),
        ("in_progress", problem.opening.in_progress, "problem.opening.in_progress"),
    ):
        reading.places.spots[path] = reading.table_spot(table)
        for record in reading.records(table):
            if record.name("kind") != "clean":
                record.values.pop("line", None)
            if table == "pinned" and _is_new_stop(record, stops):
                add_row(reading, record, problem.downtime, "problem.downtime")
                problem.downtime[-1].name = record.name("task") or f"stop-{len(problem.downtime)}"
            elif record.name("kind") != "changeover" or has_crews:
                add_row(reading, record, entries, path)


def _is_new_stop(record: Record, stops: set[str]) -> bool:
    """Pinned maintenance needs no row in another table if it has an end of its own."""
    if record.name("kind") != "maintenance" or "end_h" not in record.values:
        return False
    name = keyword(record.name("task"))
    return not stops or bool(name and name not in stops and not misspelt(name, stops))


def _add_families_since_clean(reading: Reading, problem: ScheduleProblem) -> None:
    opening, own = problem.opening, {cleaning.line for cleaning in problem.plant.line_cleanings}
    for record in reading.records("families_since_clean"):
        families, path = opening.families_since_clean, "problem.opening"
        if (line := record.name("line")) in own:
            lines = [block.line for block in opening.line_blocks]
            block = (
                opening.line_blocks[lines.index(line)]
                if line in lines
                else opening.line_blocks.add(line=line)
            )
            families = block.families_since_clean
            path += f".line_blocks[{[*lines, line].index(line)}]"
        path += f".families_since_clean[{len(families)}]"
        reading.places.spots[path] = record.spot.at("family")
        families.append(record.name("family"))
