"""Which run of a list draws on which batch, and the sizes that follow from that."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import Any, NamedTuple

from numpy.typing import NDArray

from batchline.plant.model import Storage
from batchline.scheduling.annealing import layout
from batchline.scheduling.annealing.starts import Entry
from batchline.scheduling.annealing.tables import Tables
from batchline.solver.native.records import table_of


class Link(NamedTuple):
    material: str
    batch: int
    amount: float


class Links:
    """The batches that wait have the first numbers."""

    def __init__(self, tables: Tables) -> None:
        self._ways, self._waiting = tables.ways, len(tables.stock.waiting)
        self._by_batch, self._materials = tables.stock.by_batch, tables.workload.plant.material
        self._numbers = count(self._waiting + 1)
        self._rows: list[dict[str, float]] = [{}]
        self._into: dict[int, list[Link]] = {}
        """By the taker's own batch, with amounts for each unit of its size."""
        self._reserved = defaultdict[int, float](float)
        """By batch, what pinned runs take of it."""

    def may_link(self, name: str) -> bool:
        """Zero-wait material needs no tie, but its maker's size follows its taker's."""
        return name in self._by_batch or self._materials[name].storage is Storage.ZERO_WAIT

    def new_batch(self) -> int:
        return next(self._numbers)

    def tied(self, entry: Entry, links: Sequence[Link]) -> Entry:
        """Each material's amounts count only as shares."""
        way, totals = self._ways.ways[entry.way], defaultdict[str, float](float)
        for link in links:
            totals[link.material] += link.amount
        self._into[entry.batch] = own = [
            link._replace(amount=way.use_of(link.material) * link.amount / totals[link.material])
            for link in links
            if way.use_of(link.material)
        ]
        return entry._replace(tie=self._tie(own))

    def tied_pin(self, entry: Entry, links: Sequence[Link]) -> Entry:
        """The decoder gives a pinned run a size of 1, so its amounts are whole."""
        for link in links:
            self._reserved[link.batch] += link.amount
        return entry._replace(tie=self._tie(links))

    def _tie(self, links: Sequence[Link]) -> int:
        tie = 0
        for name, batch, per_qty in links:
            if name in self._by_batch:
                row = {"material": self._ways.material[name], "batch": batch, "per_qty": per_qty}
                self._rows.append(row | {"following": tie})
                tie = len(self._rows) - 1
        return tie

    def fit(self) -> bool:
        return len(self._rows) <= layout.MOST_ITEMS

    def table(self) -> NDArray[Any]:
        return table_of(layout.TieRow, self._rows)

    def size(self, entry: Entry) -> float:
        way, yields = self._ways.ways[entry.way], self._ways.rows[entry.way]["yields"]
        return way.mode.rounded_up(max(way.smallest, entry.want / yields)) if entry.want else 0.0

    def resized(self, entry: Entry, size: float) -> Entry:
        return entry._replace(want=size * self._ways.rows[entry.way]["yields"])

    def draws_on_waiting(self, entry: Entry) -> bool:
        return any(link.batch <= self._waiting for link in self.into(entry))

    def into(self, entry: Entry) -> Sequence[Link]:
        return self._into.get(entry.batch, ())

    def drawn(self, entries: Sequence[Entry]) -> defaultdict[int, float]:
        """By batch."""
        drawn = self._reserved.copy()
        for entry in entries:
            for link in self.into(entry):
                drawn[link.batch] += link.amount * self.size(entry)
        return drawn

    def balanced(self, entries: Sequence[Entry]) -> list[Entry]:
        """Each new batch is as large as its takers, and no run is empty."""
        feeding = {link.batch for links in self._into.values() for link in links}
        drawn, kept = self._reserved.copy(), []
        for given in reversed(entries):
            entry = given
            if entry.batch in feeding and len(self._ways.ways[entry.way].task.outputs) == 1:
                entry = entry._replace(want=drawn[entry.batch] * bool(entry.want))
            for link in self.into(entry):
                drawn[link.batch] += link.amount * self.size(entry)
            kept += [entry] if entry.want or not entry.batch else []
        return kept[::-1]
