"""First sequences: by a greedy rule, from the block model, and from a schedule."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import inf

from batchline.plant.activity import Activity, Kind, in_time_order
from batchline.scheduling.blocks.line import ANY_GROUP, CLEAN, NO_FAMILY, Line, Step
from batchline.scheduling.blocks.sequence import Timed, extend, time_steps
from batchline.scheduling.blocks.timing import State, Timing


@dataclass(frozen=True, eq=False)
class Campaign:
    """New runs that go one after another: a whole family, or one run of a task with none."""

    steps: list[Step]
    hours: float
    start_by_h: float
    """The latest start at which none of it is late."""
    takes: tuple[tuple[int, float], ...]


def campaigns_of(line: Line, lots: Iterable[Step]) -> list[Campaign]:
    grouped: defaultdict[object, list[Step]] = defaultdict(list)
    for lot in sorted(lots, key=lambda lot: (_due_h(lot), lot.task)):
        grouped[lot.family if lot.together else lot].append(lot)
    return [_campaign(line, steps) for steps in grouped.values()]


def greedy(timing: Timing, urgency: float) -> Timed | None:
    """Always the campaign that loses least time, less `urgency` for each hour it is due sooner."""
    line = timing.line
    pinned = {pin.family for pin in line.pins if pin.together}
    steps = _around_pins(line, [lot for lot in line.lots if lot.family in pinned])
    timed = time_steps(timing, steps) or time_steps(timing, _with_cleans(line, line.pins))
    if timed is None:
        return None
    left_out = [lot for lot in line.lots if lot.family in pinned and lot not in timed.steps]
    waiting = campaigns_of(line, (lot for lot in line.lots if lot.family not in pinned))
    far_h = timed.states[-1].end_h + 2 * sum(campaign.hours for campaign in waiting)
    due_h = {c: min(far_h, c.start_by_h) for c in waiting}
    while waiting:
        state = timed.states[-1]
        chosen = min(waiting, key=lambda c: _lost_h(line, state, c) + urgency * due_h[c])
        waiting.remove(chosen)
        for step in chosen.steps:
            extend(timed, step)
    return _with_enough_cleans(timing, [*timed.steps, *(lot.choices[-1] for lot in left_out)])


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
    return _with_enough_cleans(timing, _merge_pins(timing, steps, line.pins[settled:]))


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
    return _with_enough_cleans(timing, steps)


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


def _due_h(lot: Step) -> float:
    return lot.demand.due_h if lot.demand else inf


def _campaign(line: Line, steps: list[Step]) -> Campaign:
    hours, start_by_h, last = 0.0, inf, CLEAN
    takes: defaultdict[int, float] = defaultdict(float)
    for step in steps:
        hours += min(line.changeover_h(last, step), line.clean_h, line.every_h) + step.hours
        start_by_h, last = min(start_by_h, _due_h(step) - hours), step
        for index, amount in step.takes:
            takes[index] += amount * step.quantity
    return Campaign(steps, hours, start_by_h, tuple(takes.items()))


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
        ready_h = supply.ready_h(min(state.tally[index] + amount, supply.totals[-1]))
        lost_h = max(lost_h, ready_h - state.end_h)
    return lost_h


def _around_pins(line: Line, lots: Sequence[Step]) -> list[Step]:
    """The pins, with each lot after the last pin of its family."""
    steps = _with_cleans(line, line.pins)
    for campaign in campaigns_of(line, lots):
        family = campaign.steps[0].family
        after = 1 + max(index for index, step in enumerate(steps) if step.family == family)
        steps[after:after] = campaign.steps
    return steps


def _with_cleans(line: Line, pins: Sequence[Step]) -> list[Step]:
    """The pins, with a clean in every gap that has room for one."""
    steps, free_h = [], 0.0
    for pin in pins:
        assert pin.pinned is not None
        steps += [CLEAN, pin] if pin.pinned.start_h - free_h >= line.clean_h else [pin]
        free_h = pin.pinned.end_h
    return steps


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


def _with_enough_cleans(timing: Timing, steps: Iterable[Step]) -> Timed | None:
    timed = time_steps(timing, steps)
    if timed is None or not timed.missing_cleans:
        return timed
    last = max(i for i, s in enumerate(timed.steps) if timed.states[i + 1].quantity or s.pinned)
    more = [*timed.steps[:last], *[CLEAN] * timed.missing_cleans, *timed.steps[last:]]
    return time_steps(timing, more) or timed
