"""First lists for a plant in mid-week, whose batches wait in their units or keep only so long.

Forming batches anew counts on each run drawing on the oldest. Where one that is already made does
not fit its takers exactly, the dregs pass from batch to batch and block their vessels. These lists
tie each run to its batches instead.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from batchline.plant.activity import QUANTITY_TOLERANCE, Activity, Kind, MaterialFlow
from batchline.plant.model import Storage
from batchline.scheduling.annealing.chains import Chain
from batchline.scheduling.annealing.completion import Completion
from batchline.scheduling.annealing.links import Link, Links
from batchline.scheduling.annealing.starts import Entry, Start, entries_for
from batchline.scheduling.annealing.tables import Tables

_PLACES = 4
"""Further batches are tried at so many places in the list, and at its start."""
_MOST_MENDINGS = 4


class TiedLists:
    def __init__(self, tables: Tables, chain: Chain, take_up: Callable[[Start], bool]) -> None:
        self._tables, self._chain, self._take_up = tables, chain, take_up
        self._problem, self._links = tables.workload.problem, Links(tables)
        self._given = defaultdict[int, float](float)

    def from_hint(self) -> None:
        if any(flow.material in self._tables.stock.by_batch for flow in self._problem.hint_flows):
            self._complete(self._mended(list(self._hinted())))

    def from_waiting_batches(self) -> None:
        if self._tables.stock.waiting and self._tables.workload.makes_to_order:
            entries = [entry for _, entry in entries_for(self._tables, ())]
            takers = Completion(self._tables, self._links, entries).takers
            self._complete(self._mended(entries + takers), places=0)

    def _hinted(self) -> Iterator[Entry]:
        """A run whose output may not wait comes right before its taker."""
        tables, plant = self._tables, self._problem.plant
        placed = entries_for(tables, self._problem.hint)
        runs = {run.id: run for run, _ in placed if run and run.id}
        numbers = {key: self._links.new_batch() for key in runs}
        into, makers = defaultdict[str, list[Link]](list), defaultdict[str, list[str]](list)
        pins = {run.id: run for run in self._problem.pinned if run.kind is Kind.RUN and run.id}
        takers = runs | pins
        flows = (flow for flow in self._problem.hint_flows if flow.target in takers)
        for flow in sorted(flows, key=lambda flow: takers[flow.target].start_h):
            if self._links.may_link(flow.material) and flow.quantity > 0:
                into[flow.target] += self._sources(flow, numbers)
            if plant.material[flow.material].storage is Storage.ZERO_WAIT and flow.target in runs:
                makers[flow.target] += [flow.source] * (flow.source in runs)
        entries = {
            run.id: self._links.tied(entry._replace(batch=numbers[run.id]), into[run.id])
            for run, entry in placed
            if run and run.id
        }
        put_off = {key for keys in makers.values() for key in keys}

        def with_makers(key: str) -> Iterator[Entry]:
            if entry := entries.pop(key, None):
                for maker in makers[key]:
                    yield from with_makers(maker)
                yield entry

        for run, entry in placed:
            if isinstance(pin := tables.ways.meanings[entry.way], Activity) and pin.id in pins:
                yield self._links.tied_pin(entry, into[pin.id])
            elif not (run and run.id):
                yield entry
            elif run.id not in put_off:
                yield from with_makers(run.id)

    def _sources(self, flow: MaterialFlow, numbers: Mapping[str, int]) -> Iterator[Link]:
        """Stock in a tank has no id, and goes oldest first."""
        lots = [lot for lot in self._tables.stock.lots[flow.material] if lot.batch]
        named = (lot.batch for lot in lots if lot.id and lot.id == flow.source)
        if batch := numbers.get(flow.source) or next(named, 0):
            yield Link(flow.material, batch, flow.quantity)
            return
        wanted = flow.quantity
        fresh = (lot for lot in lots if not lot.id and lot.expires_h > 0)
        for lot in sorted(fresh, key=lambda lot: lot.expires_h):
            if (amount := min(wanted, lot.left - self._given[lot.batch])) > QUANTITY_TOLERANCE:
                self._given[lot.batch] += amount
                wanted -= amount
                yield Link(flow.material, lot.batch, amount)

    def _decoded(self, entries: Sequence[Entry]) -> Mapping[int, float] | None:
        if not self._links.fit():
            return None
        self._chain.tie(self._links.table())
        return self._chain.sizes() if self._take_up(Start(entries)) else None

    def _mended(self, entries: list[Entry]) -> list[Entry]:
        """Cut to what can be run. Those that draw on a waiting batch are the likely cause."""
        links = self._links
        for _ in range(_MOST_MENDINGS):
            entries = links.balanced(entries)
            if (sizes := self._decoded(entries)) is None:
                break
            cut = [
                entry
                for entry in entries
                if entry.batch
                and sizes.get(entry.batch, 0.0) < links.size(entry) - QUANTITY_TOLERANCE
            ]
            if not cut:
                break
            causes = {entry.batch for entry in filter(links.draws_on_waiting, cut)}
            causes = causes or {entry.batch for entry in cut}
            entries = [
                links.resized(entry, sizes.get(entry.batch, 0.0))
                if entry.batch in causes
                else entry
                for entry in entries
            ]
        return links.balanced(entries)

    def _complete(self, entries: list[Entry], places: int = _PLACES) -> None:
        if not self._tables.workload.makes_to_order:
            return
        further = Completion(self._tables, self._links, entries)
        if further.takers:
            entries = self._mended(further.takers + entries)
            further = Completion(self._tables, self._links, entries, may_draw=False)
        self._add_batches(further, entries, places)
        if places and (joined := further.joined(entries)) != entries:
            joined = self._mended(joined)
            self._add_batches(Completion(self._tables, self._links, joined, False), joined, places)

    def _add_batches(self, further: Completion, entries: list[Entry], places: int) -> None:
        if batches := further.batches:
            for place in {len(entries) * n // places for n in range(places)} | {len(entries)}:
                whole = self._mended([*entries[:place], *batches, *entries[place:]])
                if last := Completion(self._tables, self._links, whole, may_draw=False).batches:
                    self._mended(whole + last)
