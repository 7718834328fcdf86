"""Chooses the next move: its kind by what has paid, and its run by a sweep along the list."""

from math import inf, log

from batchline.scheduling.annealing.layout import (
    ADD_OR_DROP_STOP,
    ADD_RUN,
    CARRY_ALONG,
    DECK_SIZE,
    DROP_RUN,
    EPSILON,
    GRADES,
    LINK,
    MERGE,
    MOVE_BATCH,
    MOVE_BLOCK,
    MOVE_COUNT,
    MOVE_STOP,
    NUDGE,
    REGROUP,
    RELOCATE,
    RUN,
    SHIFT_SIZE,
    SPLIT,
    SWAP,
    TOGGLE,
    Deck,
    Shop,
)
from batchline.scheduling.annealing.moves import batches, sequence, sizes, stops
from batchline.scheduling.annealing.state import random_below, random_share
from batchline.solver.native.kernel import inlined, kernel

_MEMORY = 0.9
"""The share of what was learnt that outlasts a deal."""
_LEAST_FAVOUR = 0.05


@kernel
def deal(s: Shop, deck: Deck, first: int, end: int) -> None:
    """Each of these kinds of move gets turns by how often its steps change the energy."""
    top = total = EPSILON
    for move in range(first, end):
        gain = deck.gains[move]
        gain.tried, gain.accepted = gain.tried * _MEMORY, gain.accepted * _MEMORY
        s.times[move] = (gain.accepted + 0.1) / (gain.tried + 1000) * (s.shares[move] > 0)
        top = max(top, s.times[move])
    for move in range(first, end):
        s.times[move] = s.shares[move] * max(_LEAST_FAVOUR, (s.times[move] / top) ** 0.5)
        total += s.times[move]
    move, dealt = first, s.times[first]
    for card in range(DECK_SIZE):
        while move + 1 < end and dealt < (card + 0.5) / DECK_SIZE * total:
            move += 1
            dealt += s.times[move]
        deck.cards[card] = move
    for screen in range(MOVE_COUNT * GRADES):
        deck.screens[screen].tried *= _MEMORY
        deck.screens[screen].accepted *= _MEMORY


@inlined
def draw(s: Shop, deck: Deck) -> int:
    """Sets the kind of move and what it may cost, and returns its position.

    Sweeping keeps the decoder's state near where it is needed.
    """
    s.move, s.grade = deck.cards[random_below(s, DECK_SIZE)], 0
    s.allowance = -s.weights.temperature * log(random_share(s))
    s.slack = s.weights.extra_run + s.weights.cost * s.clean_or_zero_h + s.weights.temperature
    s.steps += 15
    s.proposals += s.move <= CARRY_ALONG
    while True:
        s.focus = s.focus + 1 if s.focus + 1 < s.kept_count else 0
        if not s.favours_critical or not s.kept_count:
            return s.focus
        spot = s.spots[s.kept_order[s.focus]]
        is_critical = (
            spot.end_h + spot.tail_h >= min(s.kept_totals.makespan_h, s.weights.target_h) - EPSILON
        )
        if is_critical or random_below(s, s.idle_odds) == 0:
            return s.focus


@inlined
def note_outcome(s: Shop, deck: Deck, rise: float) -> None:
    """Of a move that was timed. Its rise is infinite if it was not accepted."""
    screen, has_paid = (
        deck.screens[s.move * GRADES + s.grade],
        0.01 * s.weights.temperature < abs(rise) < inf,
    )
    screen.tried += 1
    screen.accepted += has_paid
    deck.gains[s.move].accepted += has_paid
    s.climbs += s.move <= CARRY_ALONG and 0.2 * s.weights.temperature < rise < inf


@kernel
def reorder(s: Shop, position: int) -> bool:
    """One of the moves that write a new order."""
    move, spot = s.move, s.kept_order[position]
    if move == MOVE_STOP:
        return stops.move_stop(s, position)
    if move == MOVE_BLOCK:
        return stops.move_block(s, s.spots[spot].block)
    if move == LINK:
        return sequence.link(s, spot)
    if move == NUDGE:
        return sequence.nudge(s, spot)
    if move in (RELOCATE, CARRY_ALONG):
        return sequence.relocate(s, spot, move == RELOCATE)
    return sequence.swap(s, spot) if move == SWAP else sequence.change_way(s, spot)


@kernel
def reshape(s: Shop, position: int) -> bool:
    """One of the moves that edit the items themselves."""
    if s.move == ADD_RUN or not s.count:
        return s.run_ways > 0 and sizes.add_run(s, position)
    if s.move == ADD_OR_DROP_STOP:
        return stops.add_or_drop_stop(s, position)
    if s.spots[position].kind != RUN:
        return False
    if s.move == MOVE_BATCH:
        return batches.move_batch(s, position)
    if s.move == REGROUP:
        return batches.regroup(s, position)
    if s.move == TOGGLE:
        return sizes.toggle(s, position)
    if s.move == SPLIT:
        return sizes.split(s, position)
    if s.move == MERGE:
        return sizes.merge(s, position)
    if s.move == SHIFT_SIZE:
        return sizes.shift_size(s, position)
    return s.move == DROP_RUN and sizes.drop_run(s, position)
