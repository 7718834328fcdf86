"""The tasks of a plant, from the tables of tasks, recipes and utility use."""

from collections import defaultdict
from dataclasses import dataclass, field

from batchline.tables.fields import add_row
from batchline.tables.reading import Reading, Record
from batchline.tables.run_limits import run_limits
from batchline.v1 import plant_pb2

_PATH = "problem.plant"
_MOST_FLOWS = 200_000


@dataclass
class Tasks:
    reading: Reading
    plant: plant_pb2.Plant
    index: dict[str, int] = field(default_factory=dict)
    members: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """The tasks that each task's or family's name stands for."""
    products: dict[str, str] = field(default_factory=dict)

    def add_modes(self) -> None:
        rows: dict[str, list[Record]] = defaultdict(list)
        for record in self.reading.records("tasks"):
            rows[record.name("task")].append(record)
        for name, records in rows.items():
            self._add_task(name, records)
        for name, limit in run_limits(self.reading, rows).items():
            self.plant.tasks[self.index[name]].max_runs = limit

    def _add_task(self, name: str, records: list[Record]) -> None:
        spots, first = self.reading.places.spots, records[0].spot
        self.index[name] = len(self.plant.tasks)
        family, product = (self._shared(records, column) for column in ("family", "product"))
        task, path = self.plant.tasks.add(name=name, family=family.name("family")), self._path(name)
        spots[path] = first
        spots[f"{path}.name"] = first.at("task")
        spots[f"{path}.modes"] = first.at("unit")
        spots[f"{path}.family"] = family.spot.at("family")
        limited = next((record for record in records if "max_runs" in record.values), records[0])
        spots[f"{path}.max_runs"] = limited.spot.at("max_runs")
        spots[f"{path}.outputs"] = product.spot.at("product")
        for key in {name, task.family or name}:
            self.members[key].append(name)
        if material := product.name("product"):
            self.products[name] = material
            task.outputs.add(material=material, fraction=1)
        for record in records:
            if "unit" in record.values:
                add_row(self.reading, record, task.modes, f"{path}.modes")
            elif len(records) > 1 and record.spot.at("unit") not in self.reading.unreadable:
                self.reading.fault(record.spot.at("unit"), f"is blank; name a unit for {name}")

    def _shared(self, records: list[Record], column: str) -> Record:
        """The first of a task's rows to fill a column that holds for the whole task."""
        first, *others = [record for record in records if column in record.values] or records[:1]
        for record in others:
            if record.name(column) != first.name(column):
                message = (
                    f"is {record.name(column)!r}, but row {first.spot.row} gives this task "
                    f"{first.name(column)!r}; correct one, or give the task another name"
                )
                self.reading.fault(record.spot.at(column), message)
        return first

    def add_recipes(self) -> None:
        for name, records in self._by_task("recipes", "task_or_family", "material", "role").items():
            task, outputs = self.plant.tasks[self.index[name]], set()
            for record in (r for r in records if r.values.get("fraction") != 0):
                material, after_h = record.name("material"), record.values.get("after_h")
                if record.name("role") == "in":
                    add_row(self.reading, record, task.inputs, f"{self._path(name)}.inputs")
                elif (material, after_h) in outputs:
                    message = f"{material!r} is given twice as an output of {name}; remove one"
                    self.reading.fault(record.spot.at("material"), message)
                elif material != self.products.get(name):
                    add_row(self.reading, record, task.outputs, f"{self._path(name)}.outputs")
                elif after_h is not None or record.values.get("fraction", 1) != 1:
                    message = f"{material!r} is also the product of {name}; blank that product"
                    self.reading.fault(record.spot.at("material"), message)
                if record.name("role") == "out":
                    outputs.add((material, after_h))

    def add_utility_uses(self) -> None:
        for name, records in self._by_task("utility_use", "task", "utility").items():
            uses = self.plant.tasks[self.index[name]].utility_uses
            for record in records:
                if any(use.utility == record.name("utility") for use in uses):
                    message = f"{record.name('utility')!r} is given twice for {name}; remove one"
                    self.reading.fault(record.spot.at("utility"), message)
                add_row(self.reading, record, uses, f"{self._path(name)}.utility_uses")

    def _by_task(self, table: str, column: str, *key: str) -> dict[str, list[Record]]:
        """Each task's rows. Its own row replaces its family's row with the same `key` columns."""
        records = list(self.reading.records(table))
        own = {(record.name(column), *map(record.name, key)) for record in records}
        if sum(len(self.members.get(r.name(column), ())) for r in records) > _MOST_FLOWS:
            message = f"is over the limit of {_MOST_FLOWS:,} entries for all tasks together"
            self.reading.fault(self.reading.table_spot(table), message)
            self.reading.incomplete.add(table)
            return {}
        rows: dict[str, list[Record]] = defaultdict(list)
        for record in records:
            named = record.name(column)
            for name in self.members.get(named, ()):
                if name == named or (name, *map(record.name, key)) not in own:
                    rows[name].append(record)
        self._check_names([r for r in records if r.name(column) not in self.members], column)
        return rows

    def _check_names(self, strangers: list[Record], column: str) -> None:
        """A site's tables may cover families that this case has no task in, but no other name."""
        reading = self.reading
        if not strangers or not self.members or "tasks" in reading.incomplete:
            return
        families = {member.family for member in self.plant.groups}
        families |= {entry.from_family for entry in self.plant.changeovers}
        for record in strangers:
            name = record.name(column)
            if name not in families and name not in reading.base_names:
                hint = reading.findings.hint(name, self.members)
                reading.fault(
                    record.spot.at(column), f"{name!r} is not a known task or family{hint}"
                )
                reading.incomplete.add(record.spot.table)

    def _path(self, name: str) -> str:
        return f"{_PATH}.tasks[{self.index[name]}]"
