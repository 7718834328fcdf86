"""Places one run. Each rule may let it go on, leave it out, or have the list decoded again."""

from math import inf

from batchline.scheduling.annealing.decoder.appointments import keep_appointments
from batchline.scheduling.annealing.decoder.choice import choose_way
from batchline.scheduling.annealing.decoder.lines import (
    extend_spans,
    line_ready_h,
    may_run,
    occupy_line,
    pause_before_h,
    wait_for_partners,
)
from batchline.scheduling.annealing.decoder.stock import (
    find_inputs,
    give_outputs,
    may_run_again,
    size_in_stock,
    take_inputs,
    wait_for_inputs,
)
from batchline.scheduling.annealing.decoder.stops import call_stop, keep_clocks
from batchline.scheduling.annealing.decoder.storage import (
    empty_unit,
    find_room,
    leave_no_lot_waiting,
    size_to_vessels,
)
from batchline.scheduling.annealing.decoder.times import draw_resources, first_fit
from batchline.scheduling.annealing.kernel import inlined, kernel
from batchline.scheduling.annealing.layout import (
    CARRIED,
    EAGER,
    EPSILON,
    FLOATING,
    NEXT_APPOINTMENT,
    NONE,
    OPEN,
    PRODUCT_RUNS,
    ROUNDING,
    TASK_RUNS,
    UNIT_LOT,
    Item,
    Shop,
    WayRow,
)
from batchline.scheduling.annealing.state import GIVE_UP, GO_ON, LEAVE_OUT, get, insert, put
from batchline.scheduling.annealing.ways import hours_of, next_maker, size_within


@inlined
def _size(s: Shop, position: int, item: Item, way: WayRow, wanted: float) -> int:
    whole = wanted / way.yields
    item.size = min(whole, way.largest, item.most)
    if item.size < whole and whole - item.size > EPSILON and not item.flags & OPEN:
        # The run that makes the rest must not be too small.
        fewer = whole - way.smallest
        if way.smallest <= fewer < item.size and may_run_again(s, way):
            item.size = fewer
    item.size = max(item.size, way.smallest)
    if way.uses_vessels:
        size_to_vessels(s, position)
    return find_inputs(s, position, item, way)


@inlined
def _wait(s: Shop, position: int, item: Item, way: WayRow) -> int:
    """For the rules that few plants have."""
    resume = GO_ON
    if get(s, UNIT_LOT, way.unit) != NONE:
        resume = empty_unit(s, position, way.unit)
    if resume == GO_ON and way.has_limited_outputs:
        resume = find_room(s, position)
    if resume == GO_ON and way.hosts < way.spans:
        resume = wait_for_partners(s, position)
    return resume


@inlined
def _time(s: Shop, position: int, item: Item, way: WayRow, pause_h: float) -> int:
    is_eager = item.flags & EAGER != 0 and (item.flags & OPEN != 0 or may_run_again(s, way))
    item.start_h = max(item.release_h, line_ready_h(s, way, pause_h))
    if item.start_h == inf:
        return LEAVE_OUT
    resume = _wait(s, position, item, way)
    if resume != GO_ON:
        return resume
    wait_for_inputs(s, item, way, is_eager)
    item.start_h, end_by_h = first_fit(s, way, item.size, item.start_h, is_eager)
    item.end_h = item.start_h + hours_of(way, item.size)
    most = size_in_stock(s, way, item.start_h) if is_eager else inf
    if item.end_h > end_by_h + EPSILON:
        most = min(most, size_within(way, end_by_h - item.start_h))
    if most < item.size - EPSILON:
        item.most = most
        return position
    resume = keep_appointments(s, position, is_eager) if s.has_appointments else GO_ON
    if resume == GO_ON and pause_h == inf:
        resume = call_stop(s, position, s.clean_way)
    return keep_clocks(s, position, item, way, is_eager) if resume == GO_ON else resume


@kernel
def _hand_on(s: Shop, position: int) -> None:
    """See that a run with no work of its own follows, to make what this one leaves."""
    item = s.items[position]
    later = next_maker(s, position, s.ways[item.way].product)
    if later == NONE or s.items[later].want > 0:
        insert(s, position + 1, item.way, 0.0, FLOATING | item.flags & EAGER)


@inlined
def _count(s: Shop, item: Item, way: WayRow) -> None:
    runs = get(s, PRODUCT_RUNS, way.product)
    put(s, PRODUCT_RUNS, way.product, runs + 1)
    put(s, TASK_RUNS, way.task, get(s, TASK_RUNS, way.task) + 1)
    s.now.extra_runs += runs >= s.materials[way.product].free_runs
    s.now.value += way.value * item.size


@inlined
def place_run(s: Shop, position: int) -> int:
    item = s.items[position]
    product = s.ways[item.way].product
    carried = 0.0 if item.flags & OPEN else get(s, CARRIED, product)
    wanted = item.want + carried
    if item.flags & FLOATING and wanted > ROUNDING:
        choose_way(s, position, wanted)
    way, resume, pause_h = s.ways[item.way], LEAVE_OUT, 0.0
    if wanted > ROUNDING and item.most >= max(way.smallest - EPSILON, EPSILON):
        if may_run(s, way):
            resume = _size(s, position, item, way, wanted)
        elif s.is_strict and item.want > 0:
            return GIVE_UP
    if resume == GO_ON:
        pause_h = pause_before_h(s, way)
        resume = _time(s, position, item, way, pause_h)
    if resume == LEAVE_OUT:
        item.size, item.start_h, item.end_h = 0.0, s.now.makespan_h, s.now.makespan_h
    elif resume != GO_ON:
        return resume
    resume = leave_no_lot_waiting(s, position) if way.uses_vessels else GO_ON
    if resume != GO_ON:
        return resume
    left = wanted - item.size * way.yields
    if item.size > 0:
        resume = take_inputs(s, position, item, way)
        if resume != GO_ON:
            return resume
        if left > ROUNDING and not item.flags & OPEN and may_run_again(s, way):
            _hand_on(s, position)
        give_outputs(s, position, item, way)
        draw_resources(s, item, way)
        occupy_line(s, item, way, pause_h)
        _count(s, item, way)
        if way.hosts < way.links_end:
            extend_spans(s, position)
    if abs(left - carried) > EPSILON and not item.flags & OPEN:
        put(s, CARRIED, product, left)
    return GO_ON


@kernel
def _prepare_for_pin(s: Shop, position: int) -> int:
    item = s.items[position]
    way = s.ways[item.way]
    item.size, item.start_h, item.end_h = 1.0, way.latest_h, way.latest_h + way.fixed_h
    resume = keep_appointments(s, position, False)
    if resume == GO_ON:
        resume = find_inputs(s, position, item, way)
    if resume == GO_ON:
        resume = _wait(s, position, item, way)
    pause_h = pause_before_h(s, way)
    if resume == GO_ON and (
        pause_h == inf or line_ready_h(s, way, pause_h) > way.latest_h + 2 * ROUNDING
    ):
        has_time = pause_h > 0 and line_ready_h(s, way, inf) <= way.latest_h + ROUNDING
        resume = call_stop(s, position, s.clean_way) if has_time else LEAVE_OUT
    return keep_clocks(s, position, item, way, False) if resume == GO_ON else resume


@kernel
def place_pin(s: Shop, position: int) -> int:
    """A pinned run stays where it is, and counts a fault if that breaks a rule."""
    item = s.items[position]
    way = s.ways[item.way]
    resume = _prepare_for_pin(s, position)
    if resume not in (GO_ON, LEAVE_OUT):
        return resume
    wait_for_inputs(s, item, way, False)
    if resume == LEAVE_OUT or not may_run(s, way):
        s.now.faults += 1.0
    if item.start_h > way.latest_h + ROUNDING or item.release_h > way.latest_h + ROUNDING:
        s.now.faults += 1 - 0.5 / (1 + max(0.0, item.start_h - way.latest_h))
    item.start_h = way.latest_h
    resume = take_inputs(s, position, item, way)
    if resume != GO_ON:
        return resume
    if way.lot != NONE:
        put(s, UNIT_LOT, way.unit, float(way.lot))
    put(s, NEXT_APPOINTMENT, way.chain, float(way.following))
    occupy_line(s, item, way, min(pause_before_h(s, way), way.fixed_h))
    extend_spans(s, position)
    return GO_ON
