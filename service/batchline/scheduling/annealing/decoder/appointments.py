"""Work with a latest start, which goes first if it must: pins, and maintenance with a window."""

from math import inf

from batchline.scheduling.annealing.decoder.lines import block_groups
from batchline.scheduling.annealing.layout import (
    CLEAN,
    EPSILON,
    JOB,
    LINE_CLEAN,
    LINE_WAY,
    NEXT_APPOINTMENT,
    NONE,
    PIN,
    ROUNDING,
    RUN,
    Shop,
    WayRow,
)
from batchline.scheduling.annealing.shifts import size_between, start_before
from batchline.scheduling.annealing.state import GO_ON, LEAVE_OUT, pull, row
from batchline.scheduling.annealing.ways import (
    changeover_h,
    common_groups,
    fits_groups,
    next_item,
)
from batchline.solver.native.kernel import kernel


@kernel
def _splits_a_family(s: Shop, way: WayRow, pin: int) -> bool:
    """Whether a run before this pin would stand between two runs of a family."""
    last = row(s, LINE_WAY, way.line)
    going_on = NONE if last == NONE else s.ways[last].campaign
    if going_on not in (NONE, way.campaign) and s.last_pins[going_on] >= pin:
        return True
    return way.campaign not in (NONE, s.ways[pin].campaign) and s.last_pins[way.campaign] >= pin


@kernel
def _end_before_pin_h(s: Shop, way: WayRow, index: int) -> float:
    pin = s.ways[index]
    clean = s.clean_way if pin.own_clean == NONE else pin.own_clean
    cleaned_by_h = -inf
    if clean != NONE:
        cleaned_by_h = start_before(s, s.ways[clean].calendar, pin.latest_h, s.ways[clean].fixed_h)
    is_mixed = not fits_groups(common_groups(block_groups(s, way), way.groups), pin.groups)
    if pin.line != way.line:
        return cleaned_by_h if is_mixed and pin.own_clean == way.own_clean else inf
    if _splits_a_family(s, way, index):
        return -inf
    pause_h = inf if is_mixed else changeover_h(s, way, pin)
    wash_h = way.wash_h if pause_h > 0 or way.unit == pin.unit else 0.0
    return max(cleaned_by_h, start_before(s, pin.calendar, pin.latest_h, pause_h)) - wash_h


@kernel
def _end_by_h(s: Shop, way: WayRow, index: int) -> float:
    """When work in this way must end, to come before an appointment."""
    other = s.ways[index]
    if LINE_CLEAN in (way.kind, other.kind):
        is_plant_wide = way.kind == JOB and way.unit == NONE
        is_in_way = way.kind == RUN and way.line == other.cleaned_line
        return other.latest_h - way.wash_h if is_plant_wide or is_in_way else inf
    if (way.kind == CLEAN and other.own_clean != NONE) or (
        other.kind == CLEAN and way.own_clean != NONE
    ):
        return inf
    if way.kind == RUN and other.kind == PIN:
        return _end_before_pin_h(s, way, index)
    if way.kind == PIN and other.kind == PIN:
        return inf
    if CLEAN in (way.kind, other.kind) and PIN not in (way.kind, other.kind) and way.kind != RUN:
        return other.latest_h if way.unit == other.unit else inf
    on_the_line = other.kind == PIN and way.line == NONE and way.unit != NONE
    if NONE in (way.unit, other.unit) or way.unit == other.unit:
        return other.latest_h - way.wash_h
    # A later pin of that line may be on the job's unit.
    while on_the_line and other.unit != way.unit and other.following != NONE:
        other = s.ways[other.following]
    return other.latest_h if other.unit == way.unit else inf


@kernel
def keep_appointments(s: Shop, position: int, is_eager: bool) -> int:
    item = s.items[position]
    way = s.ways[item.way]
    first, end_by_h = NONE, inf
    for chain in range(s.lines + s.units + 1):
        index = row(s, NEXT_APPOINTMENT, chain)
        if index in (NONE, item.way):
            continue
        by_h = -inf if chain == way.chain else _end_by_h(s, way, index)
        if by_h < end_by_h:
            first, end_by_h = index, by_h
    s.steps += (s.lines + s.units) // 2
    if first == NONE or item.end_h <= end_by_h + (ROUNDING if s.ways[first].is_fixed else EPSILON):
        return GO_ON
    fitting = size_between(s, way, item.start_h, end_by_h) if is_eager else 0.0
    if max(way.smallest, EPSILON) <= fitting < item.most:
        item.most = fitting
        return position
    resume = pull(s, position, next_item(s, position, first))
    return LEAVE_OUT if resume == GO_ON else resume
