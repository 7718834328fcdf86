"""Places one run. Each rule may let it go on, leave it out, or have the list decoded again."""

from math import inf

from batchline.scheduling.annealing.decoder.appointments import keep_appointments
from batchline.scheduling.annealing.decoder.choice import choose_way
from batchline.scheduling.annealing.decoder.freshness import (
    keep_fresh,
    release_for_orders_h,
    write_off,
)
from batchline.scheduling.annealing.decoder.lines import (
    extend_spans,
    line_ready_h,
    may_run,
    occupy_line,
    pause_before_h,
    wait_for_partners,
)
from batchline.scheduling.annealing.decoder.preparing import (
    book_preparation,
    filling_h,
    keep_own_clock,
    prepare_line,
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
from batchline.scheduling.annealing.decoder.ties import size_from_ties
from batchline.scheduling.annealing.decoder.times import draw_resources, first_fit, open_stretch
from batchline.scheduling.annealing.layout import (
    CALLED,
    CARRIED,
    EAGER,
    EPSILON,
    FLOATING,
    NEXT_APPOINTMENT,
    NONE,
    OPEN,
    PRODUCT_RUNS,
    PRODUCT_WANTED,
    ROUNDING,
    TASK_RUNS,
    UNIT_LOT,
    Item,
    Shop,
    WayRow,
)
from batchline.scheduling.annealing.shifts import end_of, size_between
from batchline.scheduling.annealing.state import GIVE_UP, GO_ON, LEAVE_OUT, get, insert, put
from batchline.scheduling.annealing.ways import next_maker, rounded_down, rounded_up
from batchline.solver.native.kernel import inlined, kernel


@inlined
def _size(s: Shop, position: int, item: Item, way: WayRow, wanted: float) -> int:
    whole = wanted / way.yields
    item.size = min(rounded_up(way, min(whole, way.largest)), item.most)
    if item.size < whole and whole - item.size > EPSILON and not item.flags & OPEN:
        # The run that makes the rest must not be too small.
        fewer = whole - way.smallest
        if way.smallest <= fewer < item.size and may_run_again(s, way):
            item.size = fewer
    item.size = max(item.size, way.smallest)
    if item.fresh_h > 0:
        write_off(s, item, way)
    if way.uses_vessels:
        size_to_vessels(s, position)
    item.size = rounded_down(way, size_from_ties(s, item) if item.tie else item.size)
    if item.tie and item.size < max(way.smallest - EPSILON, ROUNDING):
        return LEAVE_OUT
    resume = find_inputs(s, position, item, way)
    if resume == GO_ON:
        item.size = rounded_down(way, item.size)
    return resume


@inlined
def _ready(s: Shop, position: int, item: Item, way: WayRow) -> int:
    """Starts the run when its unit and its line are ready for it."""
    item.pause_h, item.preparing, resume = pause_before_h(s, way), NONE, GO_ON
    item.start_h = line_ready_h(s, way, item.pause_h)
    if get(s, UNIT_LOT, way.unit) != NONE and item.start_h < inf:
        resume = empty_unit(s, position, way.unit)
    if resume == GO_ON and way.is_prepared:
        resume = prepare_line(s, position)
    return LEAVE_OUT if resume == GO_ON and item.start_h == inf else resume


@inlined
def _wait(s: Shop, position: int, way: WayRow) -> int:
    """For the rules that few plants have."""
    resume = find_room(s, position) if way.has_limited_outputs else GO_ON
    if resume == GO_ON and way.hosts < way.spans:
        resume = wait_for_partners(s, position)
    return resume


@kernel
def _fill_clear_of_downtime(s: Shop, item: Item, way: WayRow, is_eager: bool) -> float:
    """As `first_fit`, for a run whose unit is filled before it starts. Returns when it must end."""
    hours = filling_h(s, way)
    while True:
        item.start_h = open_stretch(s, way.downtime_list, item.start_h - hours, hours)[0] + hours
        start_h, end_by_h = first_fit(s, way, item.size, item.start_h, is_eager)
        if start_h <= item.start_h or start_h == inf:
            item.start_h = start_h
            return end_by_h
        item.start_h = start_h


@inlined
def _keep_limits(s: Shop, position: int, item: Item, way: WayRow, is_eager: bool) -> int:
    """Of a run that has its times."""
    resume = GO_ON if way.own_clean == NONE else keep_own_clock(s, position, is_eager)
    if resume == GO_ON:
        resume = keep_clocks(s, position, item, way, is_eager)
    return keep_fresh(s, position) if resume == GO_ON and way.takes_perishables else resume


@inlined
def _time(s: Shop, position: int, item: Item, way: WayRow, wanted: float) -> int:
    is_eager = item.flags & EAGER != 0 and (item.flags & OPEN != 0 or may_run_again(s, way))
    resume = _ready(s, position, item, way)
    if resume == GO_ON:
        item.start_h = max(item.start_h, item.release_h)
        resume = _wait(s, position, way)
    if resume != GO_ON:
        return resume
    if s.materials[way.product].is_served_by_lot:
        item.start_h = max(item.start_h, release_for_orders_h(s, item, way, wanted - item.pad))
    wait_for_inputs(s, item, way, is_eager)
    if way.is_poured_into and way.downtime_list != NONE:
        end_by_h = _fill_clear_of_downtime(s, item, way, is_eager)
    else:
        item.start_h, end_by_h = first_fit(s, way, item.size, item.start_h, is_eager)
    item.end_h = end_of(s, way, item.start_h, item.size)
    if item.end_h == inf:
        return LEAVE_OUT
    most = size_in_stock(s, way, item.start_h) if is_eager else inf
    if item.end_h > end_by_h + EPSILON:
        most = min(most, size_between(s, way, item.start_h, end_by_h))
    if most < item.size - EPSILON and (way.step == 0 or most < item.size - 2e-6 * way.step):
        item.most = most
        return position
    resume = keep_appointments(s, position, is_eager) if s.has_appointments else GO_ON
    if resume == GO_ON and item.pause_h == inf:
        resume = call_stop(s, position, s.clean_way)
    return _keep_limits(s, position, item, way, is_eager) if resume == GO_ON else resume


@kernel
def _hand_on(s: Shop, position: int) -> None:
    """See that a run with no work of its own follows, to make what this one leaves."""
    item = s.items[position]
    product, before = s.ways[item.way].product, s.items[max(0, position - 1)]
    if not (item.want or before.want or before.size) and s.ways[before.way].product == product:
        # Each would be left out in turn.
        return
    later = next_maker(s, position, product)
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
def _book(s: Shop, position: int, item: Item, way: WayRow) -> None:
    give_outputs(s, position, item, way)
    if item.preparing != NONE:
        book_preparation(s, item, way)
    draw_resources(s, way, item.size, item.start_h, item.end_h)
    occupy_line(s, item, way)
    _count(s, item, way)
    if way.hosts < way.links_end:
        extend_spans(s, position)


@inlined
def _left_to_make(s: Shop, item: Item, way: WayRow, wanted: float, carried: float) -> float:
    if item.size == 0 and item.flags & CALLED:
        return carried
    left, material = wanted - item.size * way.yields, s.materials[way.product]
    return max(0.0, left) if material.perishes and not material.in_unit else left


@inlined
def place_run(s: Shop, position: int) -> int:
    item = s.items[position]
    product = s.ways[item.way].product
    stands_alone = item.flags & OPEN != 0 or item.batch != 0
    carried = 0.0 if stands_alone else get(s, CARRIED, product)
    wanted = item.want + item.pad + carried
    if item.flags & FLOATING and wanted > ROUNDING:
        choose_way(s, position, wanted)
    way, resume = s.ways[item.way], LEAVE_OUT
    if wanted > ROUNDING and item.most >= max(way.smallest - EPSILON, EPSILON):
        if may_run(s, way):
            resume = _size(s, position, item, way, wanted)
        elif s.is_strict and item.want > 0:
            return GIVE_UP
    if resume == GO_ON:
        resume = _time(s, position, item, way, wanted)
    if resume == LEAVE_OUT:
        item.preparing = NONE
        item.size, item.start_h, item.end_h = 0.0, s.now.makespan_h, s.now.makespan_h
    elif resume != GO_ON:
        return resume
    resume = leave_no_lot_waiting(s, position) if way.uses_vessels else GO_ON
    if resume != GO_ON:
        return resume
    left = _left_to_make(s, item, way, wanted, carried)
    if s.materials[product].is_served_by_lot:
        # A surplus may be of no use to the next order.
        left, made = max(0.0, left), min(wanted - item.pad, item.size * way.yields)
        put(s, PRODUCT_WANTED, product, get(s, PRODUCT_WANTED, product) + made)
    if item.size > 0:
        resume = take_inputs(s, position, item, way)
        if resume != GO_ON:
            return resume
        if left > ROUNDING and not stands_alone and may_run_again(s, way):
            _hand_on(s, position)
        _book(s, position, item, way)
    if abs(left - carried) > EPSILON and not stands_alone:
        put(s, CARRIED, product, left)
    return GO_ON


@kernel
def _prepare_for_pin(s: Shop, position: int) -> int:
    """Leaves its start later than it is pinned at, if it cannot be ready by then."""
    item = s.items[position]
    way = s.ways[item.way]
    item.size, item.start_h, item.end_h = 1.0, way.latest_h, way.latest_h + way.fixed_h
    item.pause_h, item.preparing = pause_before_h(s, way), NONE
    resume = keep_appointments(s, position, False)
    if resume == GO_ON and item.fresh_h > 0:
        write_off(s, item, way)
    if resume == GO_ON:
        resume = find_inputs(s, position, item, way)
    if resume == GO_ON and (
        (item.pause_h == inf and way.own_clean == NONE)
        or line_ready_h(s, way, item.pause_h) > way.latest_h + 2 * ROUNDING
    ):
        has_time = item.pause_h > 0 and line_ready_h(s, way, inf) <= way.latest_h + ROUNDING
        return call_stop(s, position, s.clean_way) if has_time else LEAVE_OUT
    if resume == GO_ON:
        resume = _ready(s, position, item, way)
    if resume != GO_ON:
        return resume
    ready_h, item.start_h = item.start_h - ROUNDING, way.latest_h
    resume = _keep_limits(s, position, item, way, False)
    if resume == GO_ON:
        item.start_h = max(item.start_h, ready_h)
        resume = _wait(s, position, way)
    return resume


@kernel
def place_pin(s: Shop, position: int) -> int:
    """A pinned run stays where it is, and counts a fault if that breaks a rule."""
    item = s.items[position]
    way = s.ways[item.way]
    resume = _prepare_for_pin(s, position)
    if resume not in (GO_ON, LEAVE_OUT):
        return resume
    if resume == LEAVE_OUT:
        item.start_h, item.preparing = way.latest_h, NONE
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
    if item.preparing != NONE:
        book_preparation(s, item, way)
    item.pause_h = item.pause_h if item.pause_h < inf else way.fixed_h
    occupy_line(s, item, way)
    extend_spans(s, position)
    return GO_ON
