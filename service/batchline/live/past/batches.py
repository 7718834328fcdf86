"""The batches of in-unit and zero-wait material: what has drawn on each, and what is left."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf

from batchline.live.past.history import History, transfers_made
from batchline.live.tracked import GRACE_H, Tracked
from batchline.plant.activity import QUANTITY_TOLERANCE, TIME_TOLERANCE_H, Activity, Kind
from batchline.plant.model import Storage
from batchline.verifier.ledger import Transfer

HEEL_SHARE = 0.1
"""So little of a batch is rinsed away once its takers are done, and breaks no rule."""
LATE_REPORT_H = 0.25
"""For so long a taker's report may lag behind that of the next run in the batch's unit."""


@dataclass(eq=False)
class Batch:
    id: str
    material: str
    unit: str
    made_h: float
    quantity: float
    left: float
    run: Activity | None = None
    next_run: Activity | None = None
    """The run that has since begun in its unit."""
    takers: list[Activity] = field(default_factory=list)

    @property
    def displaced_h(self) -> float:
        return self.next_run.start_h if self.next_run else inf

    @property
    def is_heel(self) -> bool:
        return self.left <= HEEL_SHARE * self.quantity + QUANTITY_TOLERANCE


class Batches:
    def __init__(self, tracked: Tracked, history: History) -> None:
        self._tracked, self._now_h, plant = tracked, history.now_h, tracked.problem.plant
        self._begun = history.ids
        self.all: list[Batch] = []
        self.overdrawn: list[Transfer] = []
        """The parts of takes that no batch covered."""
        self._runs_in = defaultdict[str, list[Activity]](list)
        for run in sorted(history.begun, key=lambda work: work.start_h):
            self._runs_in[run.unit] += [run] if run.kind is Kind.RUN else []
        moves = defaultdict[str, list[Transfer]](list)
        for move in transfers_made(tracked.problem, history):
            moves[move.material].append(move)
        self._planned = {(f.source, f.target, f.material): f.quantity for f in tracked.state.flows}
        for material in (m for m in plant.materials if m.storage is not Storage.TANK):
            self._replay(material.name, moves[material.name])

    def held(self) -> Iterator[Batch]:
        """In-unit material that is still in its unit."""
        for batch in self._stored_as(Storage.IN_UNIT):
            if batch.left > QUANTITY_TOLERANCE and batch.next_run is None:
                yield batch

    def waiting(self) -> Iterator[Batch]:
        """Zero-wait material that has been made, and has gone nowhere."""
        awaited = {source for source, target, _ in self._planned if target not in self._begun}
        for batch in self._stored_as(Storage.ZERO_WAIT):
            is_wanted = batch.material in self._tracked.problem.plant.takers
            may_be_taken = batch.id in awaited and self._now_h <= batch.displaced_h + LATE_REPORT_H
            if is_wanted and not batch.is_heel and (batch.next_run is None or may_be_taken):
                yield batch

    def emptied_h(self, batch: Batch) -> float:
        """When the runs that have begun are done with it."""
        return max((self.taken_until_h(batch, run) for run in batch.takers), default=-inf)

    def taken_until_h(self, batch: Batch, run: Activity) -> float:
        plant = self._tracked.problem.plant
        is_drawn = plant.draws_throughout(plant.task[run.task], batch.material, run.unit)
        return run.end_h if is_drawn else run.start_h

    def _stored_as(self, storage: Storage) -> Iterator[Batch]:
        materials = self._tracked.problem.plant.material
        return (batch for batch in self.all if materials[batch.material].storage is storage)

    def _replay(self, name: str, moves: list[Transfer]) -> None:
        batches = sorted(self._made(name, moves), key=lambda batch: batch.made_h)
        counts = list(self._tracked.counts_of(name, self._now_h))
        for take in sorted((move for move in moves if move.quantity < 0), key=lambda m: m.time_h):
            while counts and counts[0][0] <= take.time_h:
                _recount(batches, *counts.pop(0))
            if take.run:
                self._draw(batches, take, take.run)
        for count in counts:
            _recount(batches, *count)
        self.all += batches

    def _made(self, name: str, moves: list[Transfer]) -> Iterator[Batch]:
        opening = self._tracked.problem.opening
        for lot in (lot for lot in opening.held if lot.material == name):
            runs = (run for run in self._runs_in[lot.unit] if not run.started)
            made_h, size = opening.now_h - lot.age_h, lot.quantity
            yield Batch(lot.id, name, lot.unit, made_h, size, size, None, next(runs, None))
        for move in moves:
            if (run := move.run) and move.quantity > 0:
                runs = (other for other in self._runs_in[run.unit] if other.start_h > run.start_h)
                size = move.quantity
                yield Batch(run.id, name, run.unit, move.time_h, size, size, run, next(runs, None))

    def _draw(self, batches: list[Batch], take: Transfer, run: Activity) -> None:
        """First as the schedule said, and then on the oldest that is still in its unit."""
        wanted, time_h = -take.quantity, take.time_h
        there = [
            b for b in batches if b.made_h - GRACE_H <= time_h <= b.displaced_h + LATE_REPORT_H
        ]
        shares = {b: self._planned.get((b.id, run.id, b.material), 0.0) for b in there}
        # No report says which batch gave how much. The newest is the one that later runs count on.
        limits = [(batch, share) for batch, share in reversed(shares.items()) if share]
        limits += [(batch, inf) for batch, _ in limits]
        others = sorted(there, key=lambda batch: (batch.displaced_h <= time_h, batch.is_heel))
        limits += [(batch, inf) for batch in others]
        for batch, most in limits:
            if (amount := min(most, wanted, batch.left)) > QUANTITY_TOLERANCE:
                batch.left, wanted = batch.left - amount, wanted - amount
                # A top-up after a poor yield comes off the books, but ties up no further vessel.
                is_taker = shares[batch] or amount > -take.quantity * HEEL_SHARE
                batch.takers += [run] if is_taker and run not in batch.takers else []
        if wanted > -take.quantity * HEEL_SHARE:
            self.overdrawn.append(Transfer(take.material, time_h, -wanted, run))


def _recount(batches: list[Batch], time_h: float, quantity: float) -> None:
    """The oldest batches bear a loss, and the newest gets a gain."""
    there = [b for b in batches if b.made_h - TIME_TOLERANCE_H <= time_h < b.displaced_h]
    for batch in reversed(there):
        batch.left = min(batch.left, quantity)
        quantity -= batch.left
    for batch in there[-1:]:
        batch.left += quantity
        batch.quantity = max(batch.quantity, batch.left)
