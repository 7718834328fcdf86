"""The periods of a plan, from their table or from the forecast's header."""

from datetime import UTC

from batchline.plant.periods import hours_between
from batchline.tables.fields import add_rows
from batchline.tables.names import has_digit
from batchline.tables.period_names import misnamed, spans_from, spans_named
from batchline.tables.reading import Reading
from batchline.tables.table import Table
from batchline.v1.plan_pb2 import Period, PlanProblem
from batchline.wire.times import duration, hours_or


def add_periods(reading: Reading, problem: PlanProblem) -> None:
    spots = reading.places.spots
    add_rows(reading, "periods", problem.periods, "problem.periods")
    if not problem.periods:
        tables = [
            reading.tables[name] for name in ("forecast", "targets") if name in reading.tables
        ]
        spots["problem.periods"] = reading.table_spot("forecast")
        for table in [table for table in tables if table.header.across][:1]:
            for index, name in enumerate(table.header.across):
                spots[f"problem.periods[{index}]"] = table.title_spot(name)
                problem.periods.add(name=name)
            _check_odd_titles(reading, table)
    if problem.periods and not any(period.HasField("start_time") for period in problem.periods):
        _infer_dates(reading, problem)
    for index, period in enumerate(problem.periods):
        if not period.HasField("working_time"):
            _use_usual_hours(reading, period, f"problem.periods[{index}]")
    if problem.periods and problem.periods[0].HasField("start_time"):
        _start_with(reading, problem.periods[0])


def _start_with(reading: Reading, first: Period) -> None:
    start = first.start_time.ToDatetime(UTC).astimezone(reading.zone)
    if reading.start and hours_between(start, reading.start) >= 24:
        message = (
            f"is not used: work is planned from {start:%Y-%m-%d %H:%M}, when {first.name!r} "
            "begins; give that period a later start in a periods table"
        )
        reading.warn(reading.setting_spot("start_time"), message)
    reading.start_at(start)


def _infer_dates(reading: Reading, problem: PlanProblem) -> None:
    """Only dates that hold each period's hours, since a name may merely look like one."""
    usual_h = reading.settings.get("period_h")
    lengths_h = [
        hours_or(period, "working_time", usual_h if isinstance(usual_h, float) else 0.0)
        for period in problem.periods
    ]
    names, spots = [period.name for period in problem.periods], reading.places.spots
    spans = spans_named(reading.calendar, names)
    is_in_days = all(length_h and length_h % 24 == 0 for length_h in lengths_h)
    if not spans and reading.start and is_in_days and "calendars" in reading.tables:
        spans = spans_from(reading.start.astimezone(reading.zone), lengths_h)
    if not spans and (flaw := misnamed(reading.calendar, names)):
        report = reading.warn if all(lengths_h) else reading.fault
        if not all(lengths_h):
            reading.unreadable.add(reading.setting_spot("period_h"))  # It is not what is wrong.
        message = f"{flaw[1]}, so no period has dates; correct the names or their order"
        report(spots[f"problem.periods[{flaw[0]}]"], message)
    for index, (span, length_h) in enumerate(zip(spans, lengths_h, strict=False)):
        # An hour's grace, for the night on which the clocks go forward.
        if hours_between(*span) + 1 < length_h:
            message = (
                f"{names[index]!r} lasts {hours_between(*span):g} h, but period_h is {length_h:g}, "
                "so no period has dates; lower period_h if the names are dates"
            )
            reading.warn(spots[f"problem.periods[{index}]"], message)
            return
    for period, (start, end) in zip(problem.periods, spans, strict=False):
        period.start_time.FromDatetime(start)
        period.end_time.FromDatetime(end)


def _check_odd_titles(reading: Reading, table: Table) -> None:
    """Beside numbered periods, a column of figures such as Average may be no period at all."""
    odd = [title for title in table.header.across if not has_digit(title)]
    for title in odd if 2 * len(odd) < len(table.header.across) else ():
        advice = "put # before it if it is none, or list the periods in a periods table"
        reading.fault(table.title_spot(title), f"{title!r} does not look like a period; {advice}")


def _use_usual_hours(reading: Reading, period: Period, path: str) -> None:
    spots, setting = reading.places.spots, reading.setting_spot("period_h")
    cell = spots[path].at("period_h")
    if cell in reading.unreadable:
        return
    if isinstance(period_h := reading.settings.get("period_h"), float):
        period.working_time.CopyFrom(duration(period_h))
    elif period.HasField("start_time"):
        return
    elif cell.table == "periods" and setting not in reading.unreadable:
        reading.fault(cell, "is blank; give the period's hours, or set period_h")
        return
    spots[f"{path}.working_time"] = setting
