"""A burst of moves that are only sketched. The decoder then has the last word on where it led."""

from math import inf

from batchline.scheduling.annealing.acceptance import accept, decode_afresh, sort_places
from batchline.scheduling.annealing.batching import form_batches
from batchline.scheduling.annealing.layout import (
    AS_SIZED,
    CARRY_ALONG,
    CLEAN,
    NOISE,
    NONE,
    NUDGE,
    RUN,
    SKETCHED,
    Items,
    Shop,
)
from batchline.scheduling.annealing.moves.deck import deal, draw, note_outcome, reorder
from batchline.scheduling.annealing.moves.edits import trade_ways
from batchline.scheduling.annealing.sketch import drop_sketch, keep_sketch, sketch
from batchline.scheduling.annealing.survey import give_way, link_lines
from batchline.solver.native.kernel import inlined, kernel


@kernel
def may_sketch(s: Shop) -> bool:
    return s.suits_sketches and s.kept_score.faults == 0 and s.kept_count > 1


@kernel
def _leave_out_the_unmade(s: Shop) -> bool:
    s.count = 0
    for position in range(s.kept_count):
        item = s.items[s.count]
        s.items[s.count] = s.kept[position]
        item.want, item.pad, item.flags = item.size * s.ways[item.way].yields, 0.0, 0
        s.count += item.size > 0
    if s.count == s.kept_count:
        return True
    is_decoded = decode_afresh(s) and s.count > 1
    if is_decoded:
        accept(s)
    return is_decoded


@kernel
def _add_spare_clean(s: Shop) -> None:
    """It costs nothing at the end of the list, or next to another."""
    number = s.kept_count
    item, spot = s.kept[number], s.spots[number]
    item.way, item.flags, item.want, item.pad = s.clean_way, 0, 0.0, 0.0
    spot.kind, spot.made, spot.pause_h, spot.late_h, spot.weight = CLEAN, 1.0, 0.0, 0.0, 0.0
    spot.pegs, spot.pegs_end, spot.due_h = 0, 0, inf
    give_way(s, spot, s.clean_way)
    s.kept_order[number], s.kept_count = number, number + 1
    link_lines(s)


@kernel
def _note_order(s: Shop) -> None:
    """The spots' order, ways and times."""
    for position in range(s.kept_count):
        spot, note = s.spots[s.kept_order[position]], s.sketches[position]
        note.spot, note.way, note.start_h = (
            s.kept_order[position],
            spot.way,
            spot.end_h - spot.hours,
        )
    s.steps += s.kept_count // 2


@kernel
def _write_items(s: Shop, target: Items) -> None:
    """Of the order last noted: in time order, with sizes that will not change."""
    count, has_runs = 0, True
    for position in range(s.kept_count):
        is_clean = s.spots[s.sketches[position].spot].kind == CLEAN
        if has_runs or not is_clean:
            s.times[count], s.places[count] = s.sketches[position].start_h, position
            count += 1
        has_runs = not is_clean
    target.count = count - (not has_runs)
    sort_places(s, target.count)
    for position in range(target.count):
        note, item = s.sketches[s.places[position]], target.items[position]
        item.way, item.flags, item.stamp, item.pad = note.way, 0, NONE, 0.0
        item.batch = item.tie = 0
        item.want = s.spots[note.spot].made if s.spots[note.spot].kind == RUN else 0.0


@kernel
def _decode(s: Shop, source: Items, is_short: bool) -> bool:
    """What the orders still lack goes at the end, in case there is room now."""
    s.count = source.count
    for position in range(source.count):
        s.items[position] = source.items[position]
    if is_short:
        for material in range(s.material_count):
            s.is_stale[material] = True
        form_batches(s, AS_SIZED)
    return decode_afresh(s)


@inlined
def _try_a_move(s: Shop) -> float:
    """Returns the rise in energy, or infinity if the move is not made."""
    deck, began, rise = s.decks[SKETCHED], s.steps, inf
    if reorder(s, draw(s, deck)):
        s.added_h = trade_ways(s)
        rise = sketch(s)
        if rise <= s.allowance:
            keep_sketch(s)
        else:
            rise = inf
            drop_sketch(s)
            trade_ways(s)
        note_outcome(s, deck, rise)
    deck.gains[s.move].tried += s.steps - began
    return rise


@kernel
def _anneal(s: Shop, steps: int) -> float:
    """Notes the best order if it beats the best list. Returns the energy that it ends with."""
    totals, energy = s.kept_totals, s.kept_score.energy
    known_h = s.kept_score.lateness_h - totals.lateness_h
    best_h, best_end_h = s.best_score.lateness_h - known_h, s.best_score.cost
    if s.kept_score.extra_runs != s.best_score.extra_runs:
        best_end_h = inf if s.kept_score.extra_runs < s.best_score.extra_runs else -inf
    if s.kept_score.shortfall > s.best_score.shortfall + NOISE:
        best_h = -inf
    s.lists[0].count, end = NONE, s.steps + steps
    while s.steps < end:
        rise = _try_a_move(s)
        if rise == inf:
            continue
        energy += rise
        is_as_late = totals.lateness_h <= best_h + NOISE
        if totals.lateness_h < best_h - NOISE or (
            is_as_late and totals.makespan_h < best_end_h - NOISE
        ):
            best_h, best_end_h, s.lists[0].count = totals.lateness_h, totals.makespan_h, 0
            _note_order(s)
    return energy


@kernel
def _sketch_kept(s: Shop) -> float:
    """By how much a sketch of the kept list differs from its decoding."""
    if s.clean_way != NONE:
        _add_spare_clean(s)
    s.stamp += 1
    s.kept_totals.lateness_h, s.reordered_from, s.reordered_to = 0.0, 0, s.kept_count
    for position in range(s.kept_count):
        s.order[position] = position
        s.kept_totals.lateness_h += s.spots[position].late_h
    s.allowance, s.added_h = inf, 0.0
    rise = sketch(s)
    if rise < inf:
        keep_sketch(s)
    return rise


@kernel
def burst(s: Shop, steps: int) -> bool:
    """False if the decoder did not bear the sketches out. The kept list must be the one decoded."""
    best, last, before, energy = s.lists[0], s.lists[1], s.lists[2], s.kept_score.energy
    before.count = s.kept_count
    for position in range(s.kept_count):
        before.items[position] = s.kept[position]
    deal(s, s.decks[SKETCHED], NUDGE, CARRY_ALONG)
    is_short, s.is_sketching = not s.is_strict, True
    is_borne_out = _leave_out_the_unmade(s) and _sketch_kept(s) < inf
    if is_borne_out:
        expected = _anneal(s, steps)
        if best.count != NONE:
            _write_items(s, best)
        _note_order(s)
        _write_items(s, last)
        if best.count != NONE and _decode(s, best, is_short):
            accept(s)
        is_borne_out = (
            _decode(s, last, is_short)
            and s.score.energy <= max(expected, energy) + s.weights.temperature
        )
    s.is_sketching = False
    if is_borne_out or _decode(s, before, False):
        accept(s)
    return is_borne_out
