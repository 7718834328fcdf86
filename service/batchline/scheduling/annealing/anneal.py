"""Simulated annealing over the list of work."""

from math import inf

from batchline.scheduling.annealing.acceptance import accept, decode_afresh, settle_ways, tidy
from batchline.scheduling.annealing.batching import form_batches
from batchline.scheduling.annealing.bursts import burst, may_sketch
from batchline.scheduling.annealing.decoder.decode import decode
from batchline.scheduling.annealing.decoder.scoring import is_better
from batchline.scheduling.annealing.layout import (
    ANNEAL,
    AS_SIZED,
    CARRY_ALONG,
    DECODED,
    EPSILON,
    MOST_ITEMS,
    MOVE_COUNT,
    NUDGE,
    START_AFRESH,
    Shop,
)
from batchline.scheduling.annealing.moves.deck import deal, draw, note_outcome, reorder, reshape
from batchline.scheduling.annealing.moves.edits import reorder_items
from batchline.scheduling.annealing.moves.sizes import follow_upstream
from batchline.scheduling.annealing.shifts import start_before
from batchline.scheduling.annealing.state import random_below, touch
from batchline.scheduling.annealing.survey import discard
from batchline.solver.native.kernel import kernel

_EPOCH_STEPS_AN_ITEM = 1_500
_LEAST_EPOCH_STEPS = 50_000
_CLIMBS_TO_JUDGE = 10
_MOST_PRESSURE = 1e4
_EXTRA_RUN_HEAT = 3.0
_SPARE_BATCHES = 10
_PLACINGS_AN_ITEM, _FIRST_PLACINGS_AN_ITEM = 60, 2_000


@kernel
def _propose(s: Shop, position: int) -> bool:
    if s.move > CARRY_ALONG or not s.count:
        return reshape(s, position)
    if not reorder(s, position):
        return False
    reorder_items(s)
    if s.has_batches and s.stretch_count and random_below(s, s.follow_odds) == 0:
        follow_upstream(s, s.stretches[0].members[0].way)
        s.slack = s.slack if s.has_floor_rules else inf
    return True


@kernel
def _rise(s: Shop) -> float:
    """Of the edited list's energy, as far as accepting it goes."""
    rise = (s.score.energy - s.kept_score.energy) if decode(s) else inf
    if rise < inf and is_better(s, s.score, s.best_score):
        return min(rise, s.allowance)
    if rise < inf and s.round.is_greedy:
        return inf if is_better(s, s.kept_score, s.score) else min(rise, 0.0)
    return rise


@kernel
def _try_a_move(s: Shop) -> None:
    deck, began = s.decks[DECODED], s.steps
    if _propose(s, draw(s, deck)):
        rise = _rise(s)
        if rise <= s.allowance and s.has_timely_makers:
            # The decoder mends a list as it goes, and the mended list may come out otherwise.
            settle_ways(s)
            s.edited_from, s.edited_to, s.slack = min(s.edited_from, s.decoded_from), s.count, inf
            rise = _rise(s)
        if rise <= s.allowance:
            accept(s)
        note_outcome(s, deck, rise if rise <= s.allowance else inf)
    discard(s)
    deck.gains[s.move].tried += s.steps - began


@kernel
def _adjust_temperature(s: Shop) -> None:
    """Plants differ widely in their best temperature, but little in their best rate of climbs."""
    wanted, temperature = s.round.climb_rate * s.proposals, s.weights.temperature
    if max(wanted, s.climbs) >= _CLIMBS_TO_JUDGE:
        temperature *= min(1.2, max(0.8, ((wanted + 1) / (s.climbs + 1)) ** 0.2))
        s.proposals = s.climbs = 0
    s.weights.temperature = min(s.round.hottest, max(s.round.coldest, temperature))


@kernel
def _reprice(s: Shop) -> None:
    kept, best, prices, weights = s.kept_score, s.best_score, s.round, s.weights
    is_met = (
        best.shortfall + best.lateness_h <= prices.least_shortfall + prices.least_lateness_h + 1e-3
    )
    is_worse = kept.shortfall + kept.lateness_h > best.shortfall + best.lateness_h + EPSILON
    is_shorter = kept.shortfall > best.shortfall + EPSILON
    growth = 1.1 if is_shorter or (is_worse and is_met) else 0.95
    prices.pressure = min(_MOST_PRESSURE, max(1.0, prices.pressure * growth))
    weights.shortfall = prices.pressure * prices.shortfall_price
    late_weight = max(prices.usual_weight, 0.0 if is_met else s.late_weight / s.lines)
    weights.lateness += 0.2 * (
        prices.pressure * prices.lateness_price / late_weight - weights.lateness
    )
    # Otherwise the many ways to split a run would outweigh the one way not to.
    weights.extra_run = max(prices.extra_run_price, _EXTRA_RUN_HEAT * weights.temperature)
    target_h = start_before(s, s.end_calendar, best.cost, prices.target_margin)
    weights.target_h = target_h if s.makes_to_order else inf
    s.favours_critical = s.has_critical_paths and s.is_strict and not kept.lateness_h


@kernel
def _refresh(s: Shop) -> bool:
    """Decode the kept list at the new prices, and tidy it if that does no harm."""
    if not decode_afresh(s) or s.score.shortfall > s.kept_score.shortfall + 1e-3:
        return False
    accept(s)
    tidy(s)
    is_tidied = decode_afresh(s) and s.score.energy <= s.kept_score.energy + EPSILON
    if not is_tidied:
        touch(s, 0, s.kept_count)
        discard(s)
    if not (is_tidied or decode_afresh(s)):
        return False
    accept(s)
    return True


@kernel
def _epoch(s: Shop, steps: int) -> bool:
    _reprice(s)
    if not _refresh(s):
        return False
    end = s.steps + steps
    if may_sketch(s) and not s.round.is_greedy and random_below(s, 1 << s.failed_bursts) == 0:
        if burst(s, int(steps * s.round.sketched_share)):
            s.failed_bursts = 0
        else:
            s.failed_bursts = min(s.failed_bursts + 1, 5)
    deal(s, s.decks[DECODED], NUDGE, MOVE_COUNT)
    while s.steps < end:
        _try_a_move(s)
    return True


@kernel
def work(s: Shop, command: int) -> bool:
    """False if the list could not be decoded."""
    s.most_added = s.count + _SPARE_BATCHES if command == ANNEAL else MOST_ITEMS
    s.fresh_placings = _PLACINGS_AN_ITEM if command == ANNEAL else _FIRST_PLACINGS_AN_ITEM
    if command != ANNEAL:
        for material in range(s.material_count):
            s.is_stale[material] = command == START_AFRESH
        form_batches(s, AS_SIZED)
        is_decoded = decode_afresh(s)
        if is_decoded:
            accept(s)
        return is_decoded
    end = s.steps + s.round.steps
    while s.steps < end:
        _adjust_temperature(s)
        if not _epoch(s, min(s.round.steps, _LEAST_EPOCH_STEPS + _EPOCH_STEPS_AN_ITEM * s.count)):
            return False
    return True
