"""Rules of a line: changeovers, families, run limits and partners."""

from math import inf

from batchline.scheduling.annealing.layout import (
    CAMPAIGN_OVER,
    EPSILON,
    GUEST_ITEM,
    GUEST_TO_H,
    LINE_CLEAN_END_H,
    LINE_FREE_H,
    LINE_GROUPS,
    LINE_WAY,
    NONE,
    ROUNDING,
    SPAN_FROM_H,
    SPAN_ITEM,
    SPAN_TO_H,
    TASK_RUNS,
    UNIT_FREE_H,
    Item,
    Shop,
    WayRow,
)
from batchline.scheduling.annealing.shifts import size_between
from batchline.scheduling.annealing.state import GO_ON, LEAVE_OUT, get, pull, put, row, send_back
from batchline.scheduling.annealing.ways import (
    changeover_h,
    common_groups,
    fits_groups,
    hours_of,
    share_of,
)
from batchline.solver.native.kernel import inlined, kernel


@inlined
def may_run(s: Shop, way: WayRow) -> bool:
    is_over = way.campaign != NONE and get(s, CAMPAIGN_OVER, way.campaign) > 0
    return not is_over and get(s, TASK_RUNS, way.task) < way.runs_left


@inlined
def block_groups(s: Shop, way: WayRow) -> int:
    return s.now.groups if way.own_clean == NONE else row(s, LINE_GROUPS, way.line)


@inlined
def pause_before_h(s: Shop, way: WayRow) -> float:
    """Infinite if the run needs a clean first."""
    if not fits_groups(block_groups(s, way), way.groups):
        return inf
    last, cleaned_h = row(s, LINE_WAY, way.line), s.now.cleaned_from_h + ROUNDING
    if way.own_clean != NONE:
        # The clean that a line opens with came before its last run, whenever that ended.
        end_h = get(s, LINE_CLEAN_END_H, way.line)
        cleaned_h = end_h - ROUNDING if end_h > 0 else -inf
    if last == NONE or get(s, LINE_FREE_H, way.line) <= cleaned_h:
        return 0.0
    return changeover_h(s, s.ways[last], way)


@inlined
def line_ready_h(s: Shop, way: WayRow, pause_h: float) -> float:
    if way.own_clean != NONE:
        ready_h = get(s, LINE_FREE_H, way.line) + min(pause_h, s.ways[way.own_clean].fixed_h)
        ready_h = max(ready_h, max(s.now.stopped_h, get(s, LINE_CLEAN_END_H, way.line)))
    elif pause_h == inf:
        ready_h = max(s.now.zone_end_h, s.now.opens_h) + s.clean_h
    else:
        ready_h = max(get(s, LINE_FREE_H, way.line) + pause_h, s.now.opens_h)
    return max(ready_h, get(s, UNIT_FREE_H, way.unit))


@inlined
def occupy_line(s: Shop, item: Item, way: WayRow) -> None:
    last = row(s, LINE_WAY, way.line)
    if last != NONE and s.ways[last].campaign not in (NONE, way.campaign):
        put(s, CAMPAIGN_OVER, s.ways[last].campaign, 1.0)
    put(s, LINE_WAY, way.line, float(item.way))
    put(s, LINE_FREE_H, way.line, item.end_h)
    if way.wash_h and not way.holds_batch:
        put(s, UNIT_FREE_H, way.unit, item.end_h + way.wash_h)
    groups = common_groups(block_groups(s, way), way.groups)
    if way.own_clean == NONE:
        s.now.groups, s.now.cleans_before_run = groups, s.now.cleans
        s.now.zone_end_h = max(s.now.zone_end_h, item.end_h)
    else:
        put(s, LINE_GROUPS, way.line, float(groups))
    s.now.running_h += hours_of(way, item.size)
    s.now.work_h += item.pause_h + hours_of(way, item.size)
    s.now.makespan_h = max(s.now.makespan_h, item.end_h)


@kernel
def wait_for_partners(s: Shop, position: int) -> int:
    """A run `during` a family starts no sooner than that family does."""
    item = s.items[position]
    way = s.ways[item.way]
    for link in range(way.hosts, way.spans):
        span = s.links[link].index
        if get(s, SPAN_FROM_H, span) == inf:
            for later in range(position + 1, s.count):
                other = s.ways[s.items[later].way]
                if (
                    share_of(s, other.spans, other.links_end, span) > 0
                    and pull(s, position, later) != GO_ON
                ):
                    return position
            return LEAVE_OUT
        item.start_h = max(item.start_h, get(s, SPAN_FROM_H, span))
    return GO_ON


@kernel
def extend_spans(s: Shop, position: int) -> None:
    item = s.items[position]
    way = s.ways[item.way]
    for link in range(way.hosts, way.links_end):
        span = s.links[link].index
        to_h, last = (GUEST_TO_H, GUEST_ITEM) if link < way.spans else (SPAN_TO_H, SPAN_ITEM)
        if item.end_h > get(s, to_h, span):
            put(s, to_h, span, item.end_h)
            put(s, last, span, float(NONE if way.is_fixed else position))
        if link >= way.spans and item.start_h < get(s, SPAN_FROM_H, span):
            put(s, SPAN_FROM_H, span, item.start_h)


@kernel
def end_within_partners(s: Shop) -> int:
    """The partner's last run ends later, or else the run that outlasts it is cut."""
    for span in range(s.span_count):
        over_h = get(s, GUEST_TO_H, span) - get(s, SPAN_TO_H, span)
        host, guest = row(s, SPAN_ITEM, span), row(s, GUEST_ITEM, span)
        if not over_h > (ROUNDING if guest == NONE else EPSILON):
            continue
        if host != NONE and (s.items[host].stamp != s.stamp or s.items[host].tries < 2):
            return send_back(s, s.count, host, s.items[host].start_h + over_h, inf)
        if guest != NONE:
            item = s.items[guest]
            most = size_between(s, s.ways[item.way], item.start_h, item.end_h - over_h)
            return send_back(s, s.count, guest, 0.0, min(most, item.size - EPSILON))
        s.now.faults += 1.0
    return GO_ON
