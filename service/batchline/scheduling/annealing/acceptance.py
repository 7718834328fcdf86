"""Takes up a decoded list, and keeps the best."""

from math import inf

from batchline.scheduling.annealing.decoder.decode import decode
from batchline.scheduling.annealing.decoder.scoring import is_better
from batchline.scheduling.annealing.layout import CALLED, FLOATING, NONE, OPEN, Shop
from batchline.scheduling.annealing.state import touch
from batchline.scheduling.annealing.survey import keep
from batchline.solver.native.kernel import kernel


@kernel
def accept(s: Shop) -> None:
    keep(s)
    if s.best_count == NONE or is_better(s, s.score, s.best_score):
        for position in range(s.count):
            s.best[position] = s.items[position]
        s.best_count, s.best_score, s.best_work_h = s.count, s.score, s.now.work_h
        s.steps += s.count


@kernel
def settle_ways(s: Shop) -> None:
    """Only a vessel goes on being chosen anew, since any that is free will do."""
    for position in range(s.count):
        if not s.ways[s.items[position].way].holds_batch:
            s.items[position].flags &= ~FLOATING


@kernel
def decode_afresh(s: Shop) -> bool:
    touch(s, 0, s.count)
    was_strict, s.allowance, s.is_strict = s.is_strict, inf, False
    is_decoded, s.is_strict = decode(s), was_strict
    settle_ways(s)
    return is_decoded


@kernel
def sort_places(s: Shop, count: int) -> None:
    """Shell's sort of `s.places` by `s.times`, and then by place."""
    gap = 1
    while gap < count // 3:
        gap = 3 * gap + 1
    while gap:
        for unsorted in range(gap, count):
            time_h, place, slot = s.times[unsorted], s.places[unsorted], unsorted
            while slot >= gap and (s.times[slot - gap], s.places[slot - gap]) > (time_h, place):
                s.times[slot], s.places[slot] = s.times[slot - gap], s.places[slot - gap]
                slot -= gap
            s.times[slot], s.places[slot] = time_h, place
        gap //= 3
        s.steps += count


@kernel
def tidy(s: Shop) -> None:
    """The kept list without what does nothing, in order of time, which the moves count on."""
    s.count = 0
    for position in range(s.kept_count):
        item = s.kept[position]
        if item.size > 0 or (item.want > 0 and not item.flags & (OPEN | CALLED)):
            s.times[s.count], s.places[s.count] = s.spots[position].turn_h, position
            s.count += 1
    if not s.round.keeps_batches_whole:
        sort_places(s, s.count)
    for position in range(s.count):
        s.items[position] = s.kept[s.places[position]]
