"""A schedule that someone has made, read as a request to verify it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, timedelta
from functools import cache

from batchline.plant.faults import InvalidInputError
from batchline.tables.cases import Case
from batchline.tables.columns import CaseKind, Column, Holds, Layout
from batchline.tables.fields import add_row
from batchline.tables.grid import UnreadableError, shown
from batchline.tables.header import cell_at
from batchline.tables.layouts import LAYOUTS
from batchline.tables.loading import load_table
from batchline.tables.names import keyword
from batchline.tables.places import Places
from batchline.tables.reading import Reading, Record
from batchline.tables.source import Sheet
from batchline.v1.schedule_pb2 import ACTIVITY_KIND_RUN, ScheduleRequest
from batchline.v1.verify_pb2 import VerifyScheduleRequest
from batchline.validate.findings import Findings

_WORK = LAYOUTS["previous_schedule"]
_FLOWS = Layout(
    "flows",
    "Which run or receipt feeds which run or order, by id.",
    (
        Column("from", Holds.NAME, "source", "Blank for opening stock."),
        Column("to", Holds.NAME, "target", "A run or an order.", required=True),
        Column("material", Holds.NAME, "material", "What passes.", required=True),
        Column("quantity", Holds.NUMBER, "quantity", "How much of it.", required=True),
    ),
)
_DATE_SLACK = timedelta(seconds=61)
"""A spreadsheet may save a date without its seconds."""
_MOST_DOUBTS = 5


def read_verify_case(
    case: Case[ScheduleRequest], schedule: Sheet, flows: Sheet | None = None
) -> Case[VerifyScheduleRequest]:
    """Dates and numbers are read as the case's settings say."""
    findings, given = Findings(), case.request
    schedule = replace(schedule, load=cache(schedule.load))  # Its dates are looked at again.
    code_page, settings = (case.tables.code_page, case.tables.settings) if case.tables else ("", ())
    tables = {_WORK.name: load_table(findings, _WORK, schedule, code_page)}
    if not findings.faults and not tables[_WORK.name].header.known:
        findings.fault(schedule.label, "is empty; give a table like schedule.csv")
    if flows:
        tables[_FLOWS.name] = load_table(findings, _FLOWS, flows, code_page)
    findings.raise_faults()
    reading = Reading(CaseKind.SCHEDULE, tables, settings, "{}")
    if not reading.start and given.problem.start_time.ToNanoseconds():
        reading.start_at(given.problem.start_time.ToDatetime(UTC))
    request = VerifyScheduleRequest(problem=given.problem, options=given.options)
    records = list(reading.records(_WORK.name))
    for record in records:
        add_row(reading, record, request.activities, "activities")
        if record.values.get("quantity") == 0 and request.activities[-1].kind == ACTIVITY_KIND_RUN:
            message = "is 0; give the run's size, or delete its row if it is cancelled"
            reading.fault(record.spot.at("quantity"), message)
    for record in reading.records(_FLOWS.name):
        _add_flow(reading, record, request)
    if reading.findings.faults:
        raise InvalidInputError(reading.findings.faults)
    _warn_of_other_dates(reading, schedule, code_page, records)
    return Case(
        request,
        (*case.warnings, *findings.warnings, *reading.findings.warnings),
        zone=case.zone,
        places=Places(case.places.spots | reading.places.spots),
    )


def row_numbers(case: Case[VerifyScheduleRequest]) -> list[int]:
    """Of each of the request's activities, as a spreadsheet shows them."""
    count = len(case.request.activities)
    return [case.places.spots[f"activities[{index}]"].row for index in range(count)]


def _add_flow(reading: Reading, record: Record, request: VerifyScheduleRequest) -> None:
    for column in _FLOWS.columns:
        path = f"flows[{len(request.flows)}].{column.field}"
        reading.places.spots[path] = record.spot.at(column.name)
    quantity = record.values.get("quantity")
    request.flows.add(
        source=record.name("from"),
        target=record.name("to"),
        material=record.name("material"),
        quantity=quantity if isinstance(quantity, float) else 0.0,
    )


def _warn_of_other_dates(
    reading: Reading, sheet: Sheet, code_page: str, records: list[Record]
) -> None:
    """A written schedule has each moment twice, and an edit to the date alone would be missed."""
    doubts = list(_other_dates(reading, sheet, code_page, records))
    for record, title, message in doubts[:_MOST_DOUBTS]:
        reading.warn(record.spot.at(title), message)
    if more := len(doubts[_MOST_DOUBTS:]):
        reading.warn(reading.table_spot(_WORK.name), f"{more:,} more dates differ from their hours")


def _other_dates(
    reading: Reading, sheet: Sheet, code_page: str, records: list[Record]
) -> Iterator[tuple[Record, str, str]]:
    table, start = reading.tables[_WORK.name], reading.start
    if start is None or not records:
        return
    rows = dict(sheet.load(_WORK, code_page).rows)
    titles = [keyword(cell) for cell in rows[table.header_row]]
    twins = [
        (title, used, titles.index(title))
        for title, used in (("start_time", "start_h"), ("end_time", "end_h"))
        if title in titles and used not in table.header.dated
    ]
    for record in records:
        for title, used, index in twins:
            cell, time_h = cell_at(rows[record.spot.row], index), record.values.get(used)
            with suppress(UnreadableError):
                if cell != "" and isinstance(time_h, float):
                    apart = reading.calendar.moment(cell) - start - timedelta(hours=time_h)
                    if abs(apart) > _DATE_SLACK:
                        message = f"{shown(cell)} is passed over for {used}, which is {time_h:g} h"
                        yield record, title, f"{message}; to go by dates, delete column {used}"
