"""What a period's runs, changeovers, cleans and overtime cost. A broken rule costs infinity."""

from math import inf

from batchline.planning.search.annealing.edits import stretch_of, touch_period, way_of
from batchline.planning.search.annealing.layout import (
    ANY_GROUP,
    DUST,
    NONE,
    ChangeRow,
    Draft,
    WayRow,
)
from batchline.solver.native.kernel import inlined, kernel


@inlined
def change_between(d: Draft, before: WayRow, after: WayRow) -> ChangeRow:
    """The first row is free."""
    return d.changes[0 if before.task == after.task else before.changes + after.kind]


@kernel
def _walk_line(d: Draft, period: int, line: int) -> None:
    state, family = d.line_rows[period * d.lines + line].now, NONE
    state.hours = state.cost = 0.0
    d.visit += 1
    for block in range(d.blocks):
        stretch = stretch_of(d, period, block, line)
        number, hours, cost, groups = stretch.first, 0.0, 0.0, ANY_GROUP
        while number != NONE:
            lot, way = d.lots[number], way_of(d, number)
            hours += lot.runs * way.fixed_h + lot.quantity * way.h_per_qty
            cost += lot.runs * way.run_cost + lot.quantity * way.unit_cost
            if lot.before != NONE:
                change = change_between(d, way_of(d, lot.before), way)
                hours, cost = hours + change.hours, cost + change.cost
            if way.family != family:
                if way.is_campaign and d.visits[way.family] == d.visit:
                    cost = inf
                family, d.visits[way.family] = way.family, d.visit
            groups, number = groups & way.groups, lot.after
        stretch.now.hours, stretch.now.groups = hours, groups
        state.hours += hours
        state.cost += cost


@inlined
def _entry(d: Draft, period: int, block: int, line: int) -> ChangeRow:
    """The changeover from what the line last ran in the period before."""
    before = d.line_rows[(period - 1) * d.lines + line].now.closing_way if period else NONE
    first = stretch_of(d, period, block, line).first
    if before == NONE or first == NONE:
        return d.changes[0]
    return change_between(d, d.ways[before], way_of(d, first))


@inlined
def _block_load(d: Draft, period: int, block: int) -> tuple[float, int]:
    length_h, groups = 0.0, ANY_GROUP
    for line in range(d.lines):
        load = stretch_of(d, period, block, line).now
        length_h, groups = max(length_h, load.hours), groups & load.groups
    return length_h, groups


@kernel
def _carry_on(d: Draft, period: int, block: int, groups: int) -> tuple[float, float]:
    """The first block's length and further cost with no clean first; infinite if one is due."""
    length_h = cost = 0.0
    for line in range(d.lines):
        entry = _entry(d, period, block, line)
        length_h = max(length_h, stretch_of(d, period, block, line).now.hours + entry.hours)
        cost += entry.cost
    before = d.period_rows[max(0, period - 1)].now
    if period:
        is_overdue = before.clock_h + length_h > d.every_h + DUST and before.clock_h > 0
        if is_overdue or not groups & before.groups or d.period_rows[period].now.opens_clean:
            return inf, inf
    return length_h, cost


@inlined
def _excess(hours: float, blur_h: float) -> float:
    """The positive part, with its corner rounded: an hour near a limit is worth having spare."""
    if abs(hours) >= blur_h:
        return max(0.0, hours)
    return (hours + blur_h) ** 2 / (4 * blur_h)


@inlined
def _over_h(d: Draft, period: int, shifts: int, cleans_h: float, blur_h: float) -> float:
    """The lines' excesses are added up, since the longest line alone would hide the others."""
    row, lines_over_h, over_h = d.period_rows[period], 0.0, 0.0
    available_h = row.working_h + shifts * d.shift_h
    for line in range(d.lines if d.lines > 1 else 0):
        hours = d.line_rows[period * d.lines + line].now.hours
        lines_over_h += _excess(hours + cleans_h - available_h, blur_h)
    for index in range(d.limit_count):
        limit = d.limits[period * d.limit_count + index]
        own_h = d.line_rows[period * d.lines + index].now.hours if index < d.lines else 0.0
        over_h += _excess(own_h + limit.load - limit.hours - shifts * limit.shift_h, blur_h)
    return over_h + max(lines_over_h, _excess(row.now.used_h - available_h, blur_h))


@inlined
def _overtime_cost(d: Draft, period: int, cleans_h: float) -> float:
    """Chooses the shifts. The hours that are still too many are charged for too."""
    row, state, least = d.period_rows[period], d.period_rows[period].now, inf
    for shifts in range(row.most_shifts + 1):
        if shifts * d.shift_cost >= least:
            break
        cost = shifts * d.shift_cost + row.hour_price * _over_h(
            d, period, shifts, cleans_h, d.blur_h
        )
        if cost < least:
            least, state.shifts = cost, shifts
    state.over_h = _over_h(d, period, state.shifts, cleans_h, 0.0)
    return least


@kernel
def _close(d: Draft, period: int, last_block: int, last_h: float, groups: int, cleans: int) -> None:
    """Notes how the next period opens, which then has to be priced again if that is new."""
    row, state = d.period_rows[period], d.period_rows[period].now
    before, available_h = (
        d.period_rows[max(0, period - 1)].now,
        row.working_h + state.shifts * d.shift_h,
    )
    carries_on = period > 0 and cleans == 0
    clock_h = last_h if cleans else available_h + (before.clock_h if carries_on else 0.0)
    clock_h += 0.0 if row.elapsed_h == NONE else row.elapsed_h - available_h
    state.clock_h = clock_h if d.every_h < inf else 0.0
    state.groups = groups & (before.groups if carries_on else ANY_GROUP)
    is_new = (state.clock_h, state.groups) != (row.kept.clock_h, row.kept.groups)
    for line in range(d.lines):
        own = d.line_rows[period * d.lines + line]
        last = NONE if last_block == NONE else stretch_of(d, period, last_block, line).last
        if last != NONE:
            own.now.closing_way = d.lots[last].way
        elif carries_on:
            own.now.closing_way = d.line_rows[(period - 1) * d.lines + line].now.closing_way
        else:
            own.now.closing_way = NONE
        is_new = is_new or own.now.closing_way != own.kept.closing_way
    if is_new and period + 1 < d.periods:
        touch_period(d, period + 1)


@kernel
def price_period(d: Draft, period: int) -> float:
    row, state, cost = d.period_rows[period], d.period_rows[period].now, 0.0
    for line in range(d.lines):
        if d.line_rows[period * d.lines + line].is_changed:
            _walk_line(d, period, line)
        cost += d.line_rows[period * d.lines + line].now.cost
    if row.extra_runs or cost == inf:
        return inf
    cleans, last_block, last_h, last_groups = 0, NONE, 0.0, ANY_GROUP
    state.used_h, state.blocks_over_h, state.has_first_clean = 0.0, 0.0, False
    for block in range(d.blocks):
        length_h, groups = _block_load(d, period, block)
        if not length_h:
            continue
        if not groups:
            return inf
        if last_block != NONE:
            cleans += 1
        elif d.carries_over:
            carried_h, entry_cost = _carry_on(d, period, block, groups)
            if carried_h < inf:
                length_h, cost = carried_h, cost + entry_cost
            elif d.blocks == 1:
                return inf
            else:
                cleans, state.has_first_clean = 1, True
        last_block, last_h, last_groups = block, length_h, groups
        state.used_h += length_h
        state.blocks_over_h += max(0.0, length_h - d.every_h)
        cost += row.block_price * _excess(length_h - d.every_h, d.block_blur_h)
    if state.closes_clean:
        cleans, last_block, last_h, last_groups = cleans + 1, NONE, 0.0, ANY_GROUP
    state.used_h += cleans * d.clean_h
    cost += cleans * d.clean_cost + _overtime_cost(d, period, cleans * d.clean_h)
    if d.carries_over:
        _close(d, period, last_block, last_h, last_groups, cleans)
    state.cost = cost
    return state.cost


@kernel
def settle_period(d: Draft, period: int, keeps: bool) -> None:
    """Keeps its new figures, or goes back to the old."""
    row = d.period_rows[period]
    row.is_changed = False
    if keeps:
        row.kept = row.now
    else:
        row.now = row.kept
    for line in range(d.lines):
        own = d.line_rows[period * d.lines + line]
        if keeps:
            own.kept = own.now
        else:
            own.now = own.kept
        for block in range(d.blocks if own.is_changed else 0):
            stretch = stretch_of(d, period, block, line)
            if keeps:
                stretch.kept = stretch.now
            else:
                stretch.now = stretch.kept
        own.is_changed = False


@kernel
def spare_h(d: Draft, period: int, block: int, line: int) -> float:
    """By how much a line's work in a block could grow. Negative if it is too long."""
    row, own_h = d.period_rows[period], stretch_of(d, period, block, line).kept.hours
    length_h = _block_load(d, period, block)[0]
    spare = row.working_h + row.kept.shifts * d.shift_h - row.kept.used_h + length_h - own_h
    if not length_h and row.kept.used_h:
        spare -= d.clean_h
    if d.limit_count:
        limit = d.limits[period * d.limit_count + line]
        taken_h = d.line_rows[period * d.lines + line].kept.hours + limit.load
        spare = min(spare, limit.hours + row.kept.shifts * limit.shift_h - taken_h)
    return min(spare, d.every_h - own_h)
