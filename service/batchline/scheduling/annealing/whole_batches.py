"""Gathers the runs that orders call for into the batches that feed them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import ceil

from batchline.scheduling.annealing.campaigns import Wanted
from batchline.scheduling.annealing.tables import Tables
from batchline.scheduling.prepare.ways import EPSILON

_SHARE_OF_HOLD = 0.7
"""A batch's takers together work no longer, which leaves time for changeovers and waits."""


@dataclass
class _Batch:
    material: str
    amount: float = 0.0
    hours: float = 0.0
    takers: list[Wanted] = field(default_factory=list)


def _lead_times_h(tables: Tables) -> dict[str, float]:
    lead_h: dict[str, float] = {}
    for name in reversed(tables.explosion):
        lead_h[name] = min(
            way.shortest_h
            + max((lead_h.get(f.material, 0.0) for f in way.task.inputs), default=0.0)
            for way in tables.workload.makers[name]
        )
    return lead_h


def whole_batches(
    tables: Tables, wanted: Sequence[Wanted], fill: float
) -> Iterator[tuple[list[Wanted], list[Wanted]]]:
    """The maker, if any, and takers of each, by when it must start. `fill` caps its size."""
    ways, plant = tables.ways, tables.workload.plant
    batches, filling = list[_Batch](), dict[str, _Batch]()
    for run in wanted:
        way = ways.ways[run.way]
        names = (
            f.material
            for f in way.task.inputs
            if "ways" in tables.materials[ways.material[f.material]]
        )
        name = min(names, key=lambda name: plant.material[name].max_hold_h, default="")
        if not name:
            batches.append(_Batch(name, takers=[run]))
            continue
        largest, yields = (
            tables.materials[ways.material[name]]["largest_lot"],
            ways.rows[run.way]["yields"],
        )
        most = way.mode.rounded_down(min(way.largest, largest / way.use_of(name))) or way.largest
        left = run.quantity / yields
        for pieces in range(max(1, ceil(left / most - EPSILON)), 0, -1):
            size = way.mode.rounded_up(left / pieces)
            left, amount = left - size, max(size, way.smallest) * way.use_of(name)
            batch, most_h = filling.get(name), _SHARE_OF_HOLD * plant.material[name].max_hold_h
            if (
                not batch
                or batch.amount + amount > fill * largest
                or batch.hours + way.hours(size) > most_h
            ):
                batches.append(batch := _Batch(name))
                filling[name] = batch
            batch.amount, batch.hours = batch.amount + amount, batch.hours + way.hours(size)
            batch.takers.append(run._replace(quantity=size * yields))
    lead_h = _lead_times_h(tables)
    batches.sort(
        key=lambda b: (b.takers[0].priority, b.takers[0].due_h - lead_h.get(b.material, 0.0))
    )
    for batch in batches:
        first = batch.takers[0]
        maker = batch.material and tables.materials[ways.material[batch.material]]["ways"]
        yield (
            [first._replace(way=int(maker), quantity=batch.amount)] if batch.material else [],
            batch.takers,
        )
