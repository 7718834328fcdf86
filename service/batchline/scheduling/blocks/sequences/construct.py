"""Sequences from a solution of the block model, and from a schedule."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import inf

from batchline.plant.activity import Activity, Kind, in_time_order
from batchline.scheduling.blocks.line import CLEAN, NO_FAMILY, Step
from batchline.scheduling.blocks.sequences.campaigns import Campaign, campaigns_of
from batchline.scheduling.blocks.sequences.sequence import Timed, time_steps
from batchline.scheduling.blocks.sequences.timing import Timing


def from_blocks(
    timing: Timing, lots: Sequence[Step], paths: Sequence[Sequence[int]], settled: int, opens: bool
) -> Timed | None:
    """Blocks of families, after the first `settled` pins. With `opens`, the first stays first."""
    line = timing.line
    waiting: defaultdict[int, list[Campaign]] = defaultdict(list)
    for campaign in campaigns_of(line, lots):
        waiting[campaign.steps[0].family].append(campaign)

    def start_by_h(path: Sequence[int]) -> float:
        return min((c.start_by_h for family in path for c in waiting[family]), default=inf)

    paths = _chained([*paths[:opens], *sorted(paths[opens:], key=start_by_h)], opens)
    visits = [family for path in paths for family in path]
    steps, last = line.pins[:settled], NO_FAMILY
    for index, path in enumerate(paths):
        if index and path[0] != last:
            steps.append(CLEAN)
        for family in path:
            visits.remove(family)
            count = 1 if family in visits else len(waiting[family])
            steps += (step for campaign in waiting[family][:count] for step in campaign.steps)
            del waiting[family][:count]
            last = family
    steps += (step.choices[-1] for rest in waiting.values() for c in rest for step in c.steps)
    return with_enough_cleans(timing, _merge_pins(timing, steps, line.pins[settled:]))


def from_schedule(timing: Timing, activities: Iterable[Activity], as_sized: bool) -> Timed | None:
    """The sequence of a schedule: `as_sized`, or else with each order in full, in its family."""
    line = timing.line
    pins = list(line.pins)
    unplaced = dict.fromkeys(line.lots)
    by_task = defaultdict(list)
    for lot in line.lots:
        for step in lot.choices:
            by_task[step.task].append((lot, step))
    steps: list[Step] = []
    placed = [w for w in activities if not any(p.pinned and w.is_same_work(p.pinned) for p in pins)]
    for work in in_time_order([*placed, *(pin.pinned for pin in pins if pin.pinned)]):
        if pins and work is pins[0].pinned:
            steps.append(pins.pop(0))
        elif work.kind is Kind.CLEAN and line.clean_h < inf and work.end_h > 0:
            steps.append(CLEAN)
        elif work.kind is Kind.RUN:
            options = [(lot, step) for lot, step in by_task[work.task] if lot in unplaced]
            if options:
                lot, step = min(options, key=lambda option: _misfit(option[1], work))
                del unplaced[lot]
                made = work.quantity * step.way.output if step.way else inf
                steps.append(
                    step.resized(made) if as_sized and made < step.quantity - 1e-6 else step
                )
    for lot in unplaced:
        kin = [i for i, step in enumerate(steps) if step.family == lot.family and step.together]
        steps.insert(kin[-1] + 1 if kin else len(steps), lot.choices[-1] if as_sized else lot)
    return with_enough_cleans(timing, steps)


def _chained(paths: Sequence[Sequence[int]], opens: bool) -> list[Sequence[int]]:
    """The blocks, with those that end and begin with one family next to each other."""
    waiting, chained = list(filter(None, paths)), list[Sequence[int]]()
    while waiting:
        ends = [path[-1] for path in waiting]
        heads = (p for p in waiting if ends.count(p[0]) == (p[0] == p[-1]))
        going_on = (path for path in waiting if chained and path[0] == chained[-1][-1])
        first = waiting[0] if opens and not chained else next(heads, waiting[0])
        chained.append(next(going_on, first))
        waiting.remove(chained[-1])
    return chained


def _misfit(step: Step, run: Activity) -> tuple[bool, float]:
    return step.unit != run.unit, round(abs(step.hours - run.duration_h), 3)


def _merge_pins(timing: Timing, steps: Sequence[Step], pins: Sequence[Step]) -> Iterator[Step]:
    """Each pin goes before the first step that would run into it."""
    waiting, clock_h = list(pins), 0.0
    for step in steps:
        hours = step.hours if step.family != NO_FAMILY else timing.line.clean_h
        while waiting and (work := waiting[0].pinned) and clock_h + hours > work.start_h:
            clock_h = work.end_h
            yield waiting.pop(0)
        clock_h = step.pinned.end_h if step.pinned else clock_h + hours
        yield step
    yield from waiting


def with_enough_cleans(timing: Timing, steps: Iterable[Step]) -> Timed | None:
    timed = time_steps(timing, steps)
    if timed is None or not timed.missing_cleans:
        return timed
    last = max(i for i, s in enumerate(timed.steps) if timed.states[i + 1].quantity or s.pinned)
    more = [*timed.steps[:last], *[CLEAN] * timed.missing_cleans, *timed.steps[last:]]
    return time_steps(timing, more) or timed
