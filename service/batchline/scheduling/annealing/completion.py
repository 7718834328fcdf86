"""What the orders need beyond a tied list: runs on the batches that wait, and whole new batches."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.plant.model import Storage
from batchline.scheduling.annealing.campaigns import Wanted
from batchline.scheduling.annealing.layout import FLOATING, NONE
from batchline.scheduling.annealing.links import Link, Links
from batchline.scheduling.annealing.starts import Entry, runs_for
from batchline.scheduling.annealing.tables import Tables
from batchline.scheduling.annealing.whole_batches import whole_batches

_MOST_STAGES = 8


class Completion:
    def __init__(
        self, tables: Tables, links: Links, entries: Sequence[Entry], may_draw: bool = True
    ) -> None:
        self._tables, self._ways, self._links = tables, tables.ways, links
        self.takers: list[Entry] = []
        wanted = sorted(self._lacking(entries), key=lambda run: (run.priority, run.due_h))
        drawn = links.drawn(entries)
        for name, lot in sorted(tables.stock.waiting, key=lambda each: each[1].time_h):
            left = (lot.left - drawn[lot.batch]) * (may_draw and lot.expires_h > 0)
            wanted = list(self._drawing_on(Link(name, lot.batch, left), wanted))
        self._wanted = wanted

    @property
    def batches(self) -> list[Entry]:
        return [
            entry
            for makers, takers in whole_batches(self._tables, self._wanted, 1.0)
            for entry in self._batch(makers, [self._new(run.way, run.quantity) for run in takers])
        ]

    def joined(self, entries: list[Entry]) -> list[Entry]:
        """With what is wanted added to batches that are planned anyway, where they have room."""
        for run in self._wanted:
            entries = next(self._joinings(self._links.balanced(entries), run), entries)
        return entries

    def _joinings(self, entries: list[Entry], run: Wanted) -> Iterator[list[Entry]]:
        """A larger run of the same product if there is one, or else a further run."""
        links, ways, by_batch = self._links, self._ways, {entry.batch: entry for entry in entries}
        product = ways.rows[run.way]["product"]
        for place, entry in reversed(list(enumerate(entries))):
            if entry.batch and ways.rows[entry.way]["product"] == product:
                grown = entry._replace(want=entry.want + run.quantity)
                if self._has_room(by_batch, entry, links.size(grown) - links.size(entry)):
                    yield [*entries[:place], grown, *entries[place + 1 :]]
        for maker in (entry for entry in entries if entry.batch):
            name, taker = (
                ways.product_of(ways.ways[maker.way].task),
                self._new(run.way, run.quantity),
            )
            more = self._use(taker, name) / ways.rows[maker.way]["yields"]
            if (
                more
                and name in self._tables.stock.by_batch
                and self._has_room(by_batch, maker, more)
            ):
                own = (
                    n
                    for n, e in enumerate(entries)
                    for x in links.into(e)
                    if x.batch == maker.batch
                )
                place = 1 + max(own, default=entries.index(maker))
                new = self._with_makers(taker, [Link(name, maker.batch, more)])
                yield [*entries[:place], *new, *entries[place:]]

    def _has_room(self, by_batch: Mapping[int, Entry], run: Entry, more: float) -> bool:
        """For the run to be larger by so much, and so all the batches that feed it."""
        links, way = self._links, self._ways.ways[run.way]
        tied = {link.material for link in links.into(run)}
        made = {flow.material for flow in way.task.inputs} & self._tables.workload.makers.keys()
        if links.size(run) + more > way.largest or made - tied:
            return False
        return all(
            (maker := by_batch.get(link.batch)) is not None
            and self._has_room(
                by_batch, maker, more * link.amount / self._ways.rows[maker.way]["yields"]
            )
            for link in links.into(run)
        )

    def _new(self, way: int, want: float) -> Entry:
        return Entry(way, FLOATING, want, batch=self._links.new_batch())

    def _lacking(self, entries: Sequence[Entry]) -> Iterator[Wanted]:
        made = defaultdict[float, float](float)
        for entry in entries:
            made[self._ways.rows[entry.way].get("product", NONE)] += entry.want
        for need in self._tables.workload.needs.values():
            spare = made[self._ways.material[need.product]]
            for run in runs_for(self._tables, need, False):
                if run.quantity - spare > QUANTITY_TOLERANCE:
                    yield run._replace(quantity=run.quantity - spare)
                spare = max(0.0, spare - run.quantity)

    def _use(self, run: Entry, name: str) -> float:
        return self._links.size(run) * self._ways.ways[run.way].use_of(name)

    def _drawing_on(self, batch: Link, wanted: Sequence[Wanted]) -> Iterator[Wanted]:
        """Yields what is still wanted once the batch is used up."""
        links, left = self._links, batch.amount
        for run in wanted:
            way, entry = self._ways.ways[run.way], Entry(run.way, want=run.quantity)
            share = way.use_of(batch.material)
            most = way.mode.rounded_down(min(way.largest, left / share)) if share else 0.0
            if (size := min(most, links.size(entry))) < max(way.smallest, QUANTITY_TOLERANCE):
                yield run
                continue
            entry = self._new(run.way, links.resized(entry, size).want)
            self.takers += self._with_makers(entry, [batch])
            left -= size * share
            if run.quantity - entry.want > QUANTITY_TOLERANCE:
                yield run._replace(quantity=run.quantity - entry.want)

    def _batch(self, makers: Sequence[Wanted], takers: list[Entry]) -> Iterator[Entry]:
        """The last taker grows, if a batch that holds its unit would be left over."""
        links, given = self._links, list[Link]()
        for maker in makers:
            name, last = self._ways.product_of(self._ways.ways[maker.way].task), takers[-1]
            least = self._ways.ways[maker.way].smallest * self._ways.rows[maker.way]["yields"]
            if self._storage(name) is not Storage.TANK and least > maker.quantity:
                more = (least - maker.quantity) / self._ways.ways[last.way].use_of(name)
                takers[-1] = links.resized(last, links.size(last) + more)
            batch = self._new(maker.way, sum(self._use(run, name) for run in takers))
            given.append(Link(name, batch.batch, batch.want))
            yield from self._with_makers(batch, [])
        for run in takers:
            yield from self._with_makers(run, given)

    def _with_makers(self, run: Entry, given: Sequence[Link], stage: int = 0) -> Iterator[Entry]:
        tables, links = self._tables, list(given)
        names = {flow.material for flow in self._ways.ways[run.way].task.inputs}
        for name in sorted(names - {link.material for link in given}):
            maker = tables.materials[self._ways.material[name]].get("ways")
            if maker is not None and stage < _MOST_STAGES:
                batch = self._new(int(maker), self._use(run, name))
                links.append(Link(name, batch.batch, batch.want))
                yield from self._with_makers(batch, [], stage + 1)
        tied = [link for link in links if self._links.may_link(link.material)]
        yield self._links.tied(run, tied)

    def _storage(self, name: str) -> Storage:
        return self._tables.workload.plant.material[name].storage
