"""A first sequence: always the campaign that loses least time, around the pinned work."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from math import inf

from batchline.scheduling.blocks.line import CLEAN, NO_FAMILY, Line, Step
from batchline.scheduling.blocks.sequences.campaigns import Campaign, campaigns_of
from batchline.scheduling.blocks.sequences.construct import with_enough_cleans
from batchline.scheduling.blocks.sequences.sequence import Timed, extend
from batchline.scheduling.blocks.sequences.timing import State, Timing
from batchline.scheduling.prepare.groups import ANY_GROUP

_TRIES_PER_GAP = 6


def greedy(timing: Timing, lots: Sequence[Step], urgency: float) -> Timed | None:
    """`urgency` is the hours of changeover worth spending on work that is due an hour sooner."""
    line, timed = timing.line, Timed(timing, [], [timing.opening()])
    stretches = _pinned_stretches(timing, lots)
    if stretches is None:
        return None
    pinned = {pin.family for pin in line.pins if pin.together}
    waiting = campaigns_of(line, (lot for lot in lots if lot.family not in pinned))
    far_h = 2 * sum(campaign.hours for campaign in waiting) + _start_h(line.pins[-1:], 0.0)
    due_h = {campaign: min(far_h, campaign.start_by_h) for campaign in waiting}

    def cost_h(campaign: Campaign) -> float:
        return _lost_h(line, timed.states[-1], campaign) + urgency * due_h[campaign]

    for index, stretch in enumerate(stretches):
        ahead = [step for later in stretches[index:] for step in later]
        while True:
            room_h = _start_h(stretch, inf) - timed.states[-1].end_h
            fitting = sorted((c for c in waiting if c.hours <= room_h), key=cost_h)
            tried = (c for c in fitting[:_TRIES_PER_GAP] if _fits(timed, c.steps, ahead))
            if (chosen := next(tried, None)) is None:
                break
            waiting.remove(chosen)
            _append(timed, chosen.steps)
        _append(timed, stretch)
    while waiting:
        waiting.remove(chosen := min(waiting, key=cost_h))
        _append(timed, chosen.steps)
    return with_enough_cleans(timing, timed.steps)


def _pinned_stretches(timing: Timing, new: Sequence[Step]) -> list[list[Step]] | None:
    """The pins, parted where other families may go, each with the new runs of its family."""
    line, empty = timing.line, Timed(timing, [], [timing.opening()])
    for eager in (False, True):
        stretches = list(_stretches(line, eager))
        if _shortfall(empty, [step for stretch in stretches for step in stretch]) < inf:
            break
    else:
        return None
    for index, pins in enumerate(stretches):
        family = next((pin.family for pin in pins if pin.together), None)
        for campaign in campaigns_of(line, (lot for lot in new if lot.family == family)):
            lots, left_out = campaign.steps, [lot.choices[-1] for lot in campaign.steps]
            before = [step for stretch in stretches[:index] for step in stretch]
            after = [step for stretch in stretches[index + 1 :] for step in stretch]
            orders = (
                [*stretches[index], *lots],
                [*lots, *stretches[index]],
                [*stretches[index], *left_out],
            )
            stretches[index] = min(orders, key=lambda o: _shortfall(empty, [*before, *o, *after]))
    return stretches


def _stretches(line: Line, eager: bool) -> Iterator[list[Step]]:
    """With `eager`, a clean stands in every gap between pins that has room for one."""
    steps: list[tuple[object, Step]] = []
    free_h = 0.0
    for index, pin in enumerate(line.pins):
        assert pin.pinned is not None
        following = next((p for p in line.pins[index:] if p.family != NO_FAMILY), pin)
        inside = following.together and bool(steps) and steps[-1][0] == following.family
        key = following.family if pin.together or inside else pin
        if eager and pin.pinned.start_h - free_h >= line.clean_h:
            steps.append((key, CLEAN))
        steps.append((key, pin))
        free_h = pin.pinned.end_h
    for _, stretch in groupby(steps, key=lambda pair: pair[0]):
        yield [step for _, step in stretch]


def _start_h(stretch: Sequence[Step], default: float) -> float:
    return next((step.pinned.start_h for step in stretch if step.pinned), default)


def _append(timed: Timed, steps: Sequence[Step]) -> bool:
    return all(extend(timed, step) for step in steps)


def _shortfall(timed: Timed, steps: Sequence[Step]) -> float:
    """What would be short after these further steps; infinite if a pin could not be kept."""
    count = len(timed.steps)
    shortfall = round(timed.states[-1].shortfall, 6) if _append(timed, steps) else inf
    timed.cut_back(count)
    return shortfall


def _fits(timed: Timed, steps: Sequence[Step], ahead: Sequence[Step]) -> bool:
    """Whether the steps can be made in full at no cost to the pinned work ahead."""
    count, before = len(timed.steps), timed.states[-1].shortfall
    alone = _shortfall(timed, ahead)
    _append(timed, steps)
    gained = before - timed.states[-1].shortfall
    planned = sum(step.quantity for step in steps if step.way)
    needed = sum(demand.quantity for demand in {step.demand for step in steps} if demand)
    whole = gained >= min(planned, needed) - 1e-6
    fits = whole and _shortfall(timed, ahead) <= alone - gained + 1e-5
    timed.cut_back(count)
    return fits


def _lost_h(line: Line, state: State, campaign: Campaign) -> float:
    """The changeover, clean or wait that the campaign would need here."""
    first = campaign.steps[0]
    lost_h = line.changeover_h(state.last, first)
    room_h = line.every_h - state.work_h
    misfit = first.groups != ANY_GROUP and not first.groups & state.groups
    if misfit or lost_h == inf or lost_h + first.hours > room_h:
        unused = room_h / line.every_h if line.every_h < inf else 1.0
        lost_h = line.clean_h * (1 + unused)
    for index, amount in campaign.takes:
        supply = line.supplies[index]
        ready_h = supply.ready_or_last_h(state.tally[index] + amount)
        lost_h = max(lost_h, ready_h - state.end_h)
    return lost_h
