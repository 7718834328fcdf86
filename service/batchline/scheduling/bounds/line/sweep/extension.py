"""Adds one run to many partial sequences, in every way that the rules allow."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from batchline.scheduling.bounds.line.arrays import Floats, Integers
from batchline.scheduling.bounds.line.line import PIN_TOLERANCE_H
from batchline.scheduling.bounds.line.sweep.dues import Dues
from batchline.scheduling.bounds.line.sweep.labels import Labels, joined
from batchline.scheduling.bounds.line.sweep.table import Table
from batchline.scheduling.prepare.groups import ANY_GROUP
from batchline.scheduling.prepare.stops import Spans

_ROUNDING_H = 1e-7


def first_label(table: Table, dues: Dues) -> Labels:
    line_start = table.line_start
    integers = (
        np.array([n], dtype=np.int64) for n in (0, len(table.options), 0, line_start.groups)
    )
    clock = (line_start.free_h - line_start.clean_end_h, line_start.clean_end_h)
    floats = (line_start.free_h, line_start.free_h, np.nan, *clock, dues.settled_h, 0.0, 0.0)
    jobs = (table.jobs.earliest_h,) * 2
    return Labels(*integers, *(np.array([value]) for value in (*floats, *jobs)))  # type: ignore[arg-type]


def extended(table: Table, dues: Dues, labels: Labels, leeway_h: float) -> Labels:
    """A clean's wait may make runs up to `leeway_h` later than due without that being counted."""
    left = ~labels.done
    must_follow = table.open_lots[labels.option] & left
    allowed = table.contains(np.where(must_follow != 0, must_follow, left))
    allowed &= np.equal(left[:, None] & table.after_lots, 0)
    parents, options = np.nonzero(allowed[:, table.lot])
    taken = (table.contains(labels.done) @ table.takes)[parents]
    steps = replace(labels[parents], parent=parents, option=options)
    steps.start_h = table.ready_h(taken, table.lot[options])
    begun = [_after_changeover(table, steps, table.pause_h[labels.option[parents], options])]
    if table.line.clean_h < inf:
        begun += _after_clean(table, table.jobs.before_clean(steps))
        begun += _after_pinned_clean(table, steps)
    runs = table.jobs.before_run(joined(begun))
    return joined([_finished(table, dues, *each, leeway_h) for each in _placed(table, runs)])


def _after_changeover(table: Table, steps: Labels, pause_h: Floats) -> Labels:
    needs = table.groups[steps.option]
    groups = steps.groups & needs
    direct = replace(
        steps,
        groups=groups,
        start_h=np.maximum(steps.start_h, steps.end_h + pause_h),
        clean_start_h=np.full(len(steps), np.nan),
        work_h=steps.work_h + pause_h,
    )
    return direct[(pause_h < inf) & ((groups != 0) | (needs == ANY_GROUP))]


def _after_clean(table: Table, steps: Labels) -> Iterator[Labels]:
    clean_h = table.line.clean_h
    slack_h = np.where(table.pinned_h[steps.option] < inf, PIN_TOLERANCE_H, 0.0)
    for rows, start_h, until_h in _windows(table.stops[0], steps.end_h, clean_h - slack_h):
        cleaned = steps[rows]
        cleaned.groups, cleaned.clean_start_h = table.groups[cleaned.option], start_h
        cleaned.start_h = np.maximum(cleaned.start_h, start_h + clean_h)
        cleaned.work_h, cleaned.clean_by_h = np.zeros(len(rows)), np.full(len(rows), until_h)
        table.jobs.after_clean(cleaned, start_h + clean_h)
        yield cleaned


def _after_pinned_clean(table: Table, steps: Labels) -> Iterator[Labels]:
    for clean in table.pinned_cleans.values():
        cleaned = steps[steps.end_h <= clean.start_h + PIN_TOLERANCE_H]
        count = len(cleaned)
        cleaned.groups, cleaned.clean_start_h = table.groups[cleaned.option], np.full(count, np.nan)
        cleaned.start_h = np.maximum(cleaned.start_h, clean.end_h)
        cleaned.work_h, cleaned.clean_by_h = np.zeros(count), np.full(count, clean.end_h)
        yield cleaned


def _windows(
    stops: Spans, from_h: Floats, hours: Floats
) -> Iterator[tuple[Integers, Floats, float]]:
    """For each gap between stops: the rows that fit in it, their starts, and its end."""
    opens_h = (-inf, *(end_h for _, end_h in stops))
    for open_h, close_h in zip(opens_h, (*(begin_h for begin_h, _ in stops), inf), strict=True):
        start_h = np.maximum(from_h, open_h)
        rows = np.flatnonzero((start_h + hours <= close_h + _ROUNDING_H) & (start_h < inf))
        yield rows, start_h[rows], close_h


def _placed(table: Table, runs: Labels) -> Iterator[tuple[Labels, Floats]]:
    """The runs in each gap between stops, with the latest that they could end there.

    A later gap can be better than the first, since it lets the block's clean wait longer.
    """
    pinned_h = table.pinned_h[runs.option]
    if (pinned_h < inf).any():
        in_time = (pinned_h < inf) & (runs.start_h <= pinned_h + PIN_TOLERANCE_H)
        pins = replace(runs, start_h=pinned_h)[in_time]
        yield pins, pins.start_h + table.hours[pins.option]
        runs = runs[pinned_h == inf]
    horizon_h = table.horizon_h
    for stops in dict.fromkeys(map(tuple, table.stops)):
        units = [unit for unit, own in enumerate(table.stops) if tuple(own) == stops]
        here = (
            runs
            if len(units) == len(table.stops)
            else runs[np.isin(table.unit[runs.option], units)]
        )
        for rows, start_h, until_h in _windows(stops, here.start_h, table.hours[here.option]):
            yield replace(here[rows], start_h=start_h), np.full(len(rows), min(until_h, horizon_h))


def _finished(table: Table, dues: Dues, runs: Labels, until_h: Floats, leeway_h: float) -> Labels:
    lots, hours = table.lot[runs.option], table.hours[runs.option]
    end_h, work_h = runs.start_h + hours, runs.work_h + hours
    slack_h = np.where(table.pinned_h[runs.option] < inf, PIN_TOLERANCE_H, _ROUNDING_H)
    clock_h = np.maximum(work_h, end_h - runs.clean_by_h)
    fits = (clock_h <= table.line.every_h + slack_h) & (end_h <= until_h + _ROUNDING_H)
    if dues:
        late_h, due_h = dues.met_by(runs.done, lots, end_h)
        runs.lateness_h = runs.lateness_h + late_h
        until_h = np.minimum(until_h, np.maximum(due_h, end_h) + leeway_h)
    runs.done, runs.end_h = runs.done | table.bits[lots], end_h
    fits &= table.jobs.after_run(runs)
    for option in np.flatnonzero(table.pinned_h < inf):
        missed = end_h > table.pinned_h[option] + PIN_TOLERANCE_H
        fits &= ~missed | (runs.done & table.bits[table.lot[option]] != 0)
    # A limit on the clean's wait is forgotten where it cannot bind, so more labels compare.
    clean_by_h = np.minimum(runs.clean_by_h, until_h - work_h)
    unhindered = end_h >= table.last_wait_h
    runs.clean_by_h = np.where(
        unhindered | (clean_by_h + work_h >= table.last_wait_h), inf, clean_by_h
    )
    runs.work_h = np.where(unhindered, clock_h, work_h)
    if table.line.every_h == inf:
        runs.work_h, runs.clean_by_h = np.zeros(len(runs)), np.full(len(runs), inf)
    return runs[fits]
