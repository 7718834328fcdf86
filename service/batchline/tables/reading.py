"""One reading of a case's tables: their values, where each came from, and every fault met."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, tzinfo
from itertools import chain

from batchline.plant.faults import Fault, InvalidInputError, suggestion
from batchline.tables.columns import CaseKind, Column, Holds
from batchline.tables.dates import Calendar, looks_like_date, read_zone, shown_date_order
from batchline.tables.grid import Cell, UnreadableError, shown
from batchline.tables.layouts import LAYOUTS
from batchline.tables.names import is_remark, keyword
from batchline.tables.numbers import NumberHabits, NumberStyle
from batchline.tables.places import Places
from batchline.tables.settings import SETTINGS
from batchline.tables.table import Row, Spot, Table, setting_named
from batchline.tables.values import CellReader, NoStartError, Value
from batchline.validate.findings import Findings

MOST_FAULTS = 500
_DATED = (Holds.MOMENT, Holds.DATE, Holds.DAYS)
_WORDED = (Holds.NAME, Holds.CHOICE, Holds.DATE, Holds.DAYS, Holds.TIME_OF_DAY)


@dataclass(slots=True)
class Record:
    """A row's values. A blank cell has none, nor has one that could not be read."""

    spot: Spot
    values: dict[str, Value]
    across: dict[str, Value] = field(default_factory=dict)

    def name(self, column: str) -> str:
        return str(self.values.get(column, ""))


class Reading:
    def __init__(
        self,
        kind: CaseKind,
        tables: Mapping[str, Table],
        settings: Iterable[Table],
        label_pattern: str,
    ) -> None:
        """Each of the `settings` tables overrides those before it, row by row."""
        self.kind, self.tables, self._label_pattern = kind, tables, label_pattern
        self.findings, self.places = Findings(), Places()
        self.unreadable: set[Spot] = set()
        self.passed_over: list[Fault] = []
        """The warnings of whole tables, and of periods' dates, that are not used."""
        self.incomplete = {name for name, table in tables.items() if not table.is_whole}
        self.settings: dict[str, Value] = {}
        self.base_names: set[str] = set()
        """For a policy, the base's tasks and families, which the tables it inherits may name."""
        self._setting_rows: dict[str, tuple[Table, Row]] = {}
        self._reader = CellReader()
        self._readers: dict[str, CellReader] = {}
        settings = list(settings)
        for table in settings:
            self._setting_rows |= self._rows_by_setting(table)
        self._read_settings([*(t for name, t in tables.items() if name != "settings"), *settings])

    @property
    def start(self) -> datetime | None:
        return self._reader.start

    def start_at(self, start: datetime) -> None:
        """Hour zero, where it is not the setting."""
        self._reader = replace(self._reader, start=start)
        self._readers = {label: replace(r, start=start) for label, r in self._readers.items()}

    @property
    def calendar(self) -> Calendar:
        return self._reader.calendar

    @property
    def zone(self) -> tzinfo:
        return self._reader.calendar.zone

    def fault(self, spot: Spot, message: str) -> None:
        self.unreadable |= {spot, spot.at("")}
        self.findings.fault(str(spot), message)
        if len(self.findings.faults) > MOST_FAULTS:
            more = Fault(spot.label, f"reading stopped after {MOST_FAULTS} faults")
            raise InvalidInputError([*self.findings.faults[:MOST_FAULTS], more])

    def warn(self, spot: Spot, message: str) -> None:
        self.findings.warn(str(spot), message)

    def table_spot(self, name: str) -> Spot:
        if name in self.tables:
            return self.tables[name].spot
        return Spot(name, name.join(self._label_pattern.rsplit("{}", 1)))

    def setting_spot(self, name: str) -> Spot:
        """The setting's cell, or its name if it is not given."""
        if name in self._setting_rows:
            return self._setting_rows[name][1].spot.at(f"value ({name})")
        return Spot("settings", f"{self.table_spot('settings').label}, setting {name}")

    def pass_over(self, spot: Spot, reason: str) -> None:
        """Say that a lenient column is not used, because of this cell."""
        self.warn(spot, f"the whole column is passed over, since {reason}")
        if spot.table == "periods":
            self.passed_over.append(self.findings.warnings[-1])

    def records(self, name: str) -> Iterator[Record]:
        """The rows of a table, less those that lack a name they need."""
        if (table := self.tables.get(name)) is None or self._is_passed_over(table):
            return
        layout, sound = table.layout, self._sound_cells(table)
        needed = {c.name for c in layout.columns if c.required and c.holds in _WORDED}
        sound_across: dict[Cell, Value] = {}
        for row in table.rows:
            values: dict[str, Value] = {}
            for title, read in sound.items():
                if (cell := row.cells[title]) not in read:
                    self._value(table, layout.column[title], cell, row.spot.at(title))
                elif (value := read[cell]) is not None:
                    values[title] = value
            across = self._across(table, row, sound_across) if row.across else {}
            if values.keys() >= needed:
                yield Record(row.spot, values, across)
            else:
                self.incomplete.add(name)

    def _is_passed_over(self, table: Table) -> bool:
        """Whether it is a lenient table that cannot be read, which this then says."""
        layout = table.layout
        if layout.meant_by in self.settings:
            self.findings.faults += table.doubts
            self.incomplete |= {layout.name} if table.doubts else set()
        elif layout.is_lenient:
            for doubt in chain(table.doubts, self._unreadable_cells(table)):
                message = f"the whole table is passed over: {doubt.message}"
                self.findings.warn(doubt.place, message)
                self.passed_over.append(Fault(doubt.place, message))
                return True
        return False

    def _unreadable_cells(self, table: Table) -> Iterator[Fault]:
        for title, cells in table.distinct.items():
            for cell in cells:
                try:
                    self._read(table, table.layout.column[title], cell)
                except UnreadableError as error:
                    yield Fault(str(table.spot_of(title, cell)), str(error))

    def _sound_cells(self, table: Table) -> dict[str, dict[Cell, Value | None]]:
        """For each column in use, the value of each cell that has no fault, read only once."""
        sound: dict[str, dict[Cell, Value | None]] = {}
        for title, cells in table.distinct.items():
            column = table.layout.column[title]
            if column.is_lenient and column.only_for not in (None, self.kind):
                if any(cell != "" for cell in cells):
                    self.warn(table.title_spot(title), f"is not used in a {self.kind}")
                continue
            sound[title] = {}
            for cell in cells:
                try:
                    sound[title][cell] = self._read(table, column, cell)
                except UnreadableError as error:
                    if column.is_lenient:
                        self.pass_over(table.spot_of(title, cell), str(error))
                        del sound[title]
                        break
        return sound

    def _across(self, table: Table, row: Row, sound: dict[Cell, Value]) -> dict[str, Value]:
        values: dict[str, Value] = {}
        if column := table.layout.across:
            for title, cell in zip(table.header.across, row.across, strict=True):
                if cell in sound:
                    values[title] = sound[cell]
                elif (value := self._value(table, column, cell, row.spot.at(title))) is not None:
                    values[title] = sound[cell] = value
        return values

    def _read(self, table: Table, column: Column, cell: Cell) -> Value | None:
        value = self._readers.get(table.label, self._reader).read(column, cell)
        if value is None and column.required:
            raise UnreadableError(f"is blank; give the {column.name}")
        if value is not None and column.name in table.header.dated:
            _require_date(column, cell)
        return value

    def _value(self, table: Table, column: Column, cell: Cell, spot: Spot) -> Value | None:
        try:
            return self._read(table, column, cell)
        except UnreadableError as error:
            if isinstance(error, NoStartError) and self._is_start_in_doubt():
                self.unreadable |= {spot, spot.at("")}
            else:
                self.fault(spot, str(error))
            if column.holds is Holds.NAME:
                self.incomplete.add(table.layout.name)
            return None

    def _is_start_in_doubt(self) -> bool:
        return "settings" in self.incomplete or self.setting_spot("start_time") in self.unreadable

    def _rows_by_setting(self, table: Table) -> dict[str, tuple[Table, Row]]:
        rows: dict[str, tuple[Table, Row]] = {}
        if not table.is_whole:
            self.incomplete.add("settings")
        for row in table.rows:
            cell, spot = row.cells["setting"], row.spot.at("setting")
            setting = setting_named(cell)
            is_heading = setting is None and row.cells["value"] == ""
            if is_remark(cell) or is_heading:
                continue
            if setting is None or setting.name != keyword(cell):
                advice = suggestion(setting.name if setting else keyword(cell), SETTINGS)
                self.fault(spot, f"{shown(cell)} is not a known setting; {advice}")
            elif setting.name in rows:
                first = rows[setting.name][1].spot.row
                self.fault(spot, f"{setting.name} is set in row {first} too; remove one")
            if setting:
                rows.setdefault(setting.name, (table, row))
        return rows

    def _read_settings(self, tables: list[Table]) -> None:
        """The settings on how to read cells come first, since the others depend on them."""
        unread = dict.fromkeys(self._setting_rows)

        def read(name: str) -> Value | None:
            if name in unread:
                del unread[name]
                table, row = self._setting_rows[name]
                spot = self.setting_spot(name)
                value = self._value(table, SETTINGS[name], row.cells["value"], spot)
                if value is not None:
                    self.settings[name] = value
            return self.settings.get(name)

        dates = (cell for t in tables for column, cell in t.written() if column.holds in _DATED)
        calendar = Calendar(date_order=str(read("date_order") or shown_date_order(dates)))
        if zone_name := read("time_zone"):
            try:
                calendar = replace(calendar, zone=read_zone(str(zone_name)))
            except UnreadableError as error:
                self.fault(self.setting_spot("time_zone"), str(error))
        self._reader = CellReader(calendar=calendar)
        if isinstance(start := read("start_time"), datetime):
            if not zone_name and start.tzinfo:
                calendar = replace(calendar, zone=start.tzinfo)
            self._reader = CellReader(calendar=calendar, start=start)
        for label, style in _number_styles(tables, read("decimal_mark")).items():
            self._readers[label] = replace(self._reader, numbers=style)
        for name in list(unread):
            read(name)

    def warn_of_unused(self) -> None:
        """What only the other kind of case reads."""
        message = f"is not used in a {self.kind}"
        for name, table in self.tables.items():
            if (table.rows or table.doubts) and LAYOUTS[name].only_for not in (None, self.kind):
                self.warn(table.spot, message)
        for name in self.settings:
            if SETTINGS[name].only_for not in (None, self.kind):
                self.warn(self.setting_spot(name), message)


def _require_date(column: Column, cell: Cell) -> None:
    if not looks_like_date(cell):
        advice = f"give a date and time, or name the column {column.name} if these are hours"
        raise UnreadableError(f"{shown(cell)} is not a date; {advice}")


def _number_styles(tables: list[Table], stated: Value | None) -> dict[str, NumberStyle]:
    if stated:
        style = NumberStyle.stated("," if stated == "comma" else ".")
        return {table.label: style for table in tables}
    habits = [
        NumberHabits.of(cell for column, cell in table.written() if column.holds not in _WORDED)
        for table in tables
    ]
    case = NumberHabits(frozenset().union(*(own.decimal_marks for own in habits)), False)
    return {
        table.label: NumberStyle.inferred(table.delimiter, own, case)
        for table, own in zip(tables, habits, strict=True)
    }
