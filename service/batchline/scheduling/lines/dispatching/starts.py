"""Queues from schedules that are already known: the hint, or a model's solution."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from batchline.plant.activity import QUANTITY_TOLERANCE, Activity, Kind, in_time_order
from batchline.scheduling.lines.dispatching.dispatch import Entry, Queues
from batchline.scheduling.lines.dispatching.skeleton import Skeleton, build_skeleton
from batchline.scheduling.lines.lots import Lot
from batchline.scheduling.lines.options import Option
from batchline.scheduling.lines.shop import Shop


def join_family(queue: list[Entry], entry: Entry) -> None:
    """Add the entry after the last of its family, or else at the end."""
    family = entry.option.task.declared_family
    kin = (i for i in reversed(range(len(queue))) if queue[i].option.family == family)
    queue.insert(next(kin, len(queue) - 1) + 1 if family else len(queue), entry)


def queues_of(shop: Shop, skeleton: Skeleton, entries: Iterable[Entry]) -> Queues:
    """The entries in their order, followed by whatever else the orders need."""
    lines: dict[str, list[Entry]] = {line: [] for line in shop.plant.lines}
    used: Counter[Lot] = Counter()
    for entry in entries:
        join_family(lines[entry.option.line], entry)
        used[entry.lot] += 1
    for lot in shop.order_lots:
        for _ in range(lot.runs - used[lot]):
            option = min(lot.options, key=lambda option: _strangeness(lines[option.line], option))
            join_family(lines[option.line], Entry(lot, option))
    return Queues(lines, skeleton)


def _strangeness(queue: list[Entry], option: Option) -> tuple[bool, int]:
    return all(entry.option.family != option.family for entry in queue), len(queue)


def queues_like(shop: Shop, activities: Sequence[Activity]) -> list[Queues]:
    """Queues with the schedule's order of runs and its times for maintenance."""
    wishes = {job.task: job.start_h for job in activities if job.kind is Kind.MAINTENANCE}
    skeleton = build_skeleton(shop, wishes)
    return queues_in_blocks(shop, skeleton, _entries_like(shop, activities)) if skeleton else []


def queues_in_blocks(shop: Shop, skeleton: Skeleton, entries: list[Entry]) -> list[Queues]:
    """The entries with their blocks kept, and with each as early as it fits."""
    eager = [entry._replace(block=None) for entry in entries]
    return [queues_of(shop, skeleton, choice) for choice in (eager, entries)]


def _entries_like(shop: Shop, activities: Iterable[Activity]) -> list[Entry]:
    """An entry for each new run that some lot still needs, in time order."""
    work = in_time_order(activities)
    cleans = [a for a in work if a.kind is Kind.CLEAN and not a.started and a.end_h > 0]
    pinned = in_time_order(shop.problem.fixed, Kind.RUN)
    lots = defaultdict(list)
    for lot in shop.order_lots + shop.spanning_lots:
        for option in lot.options:
            lots[option.task.name, option.mode.unit].append((lot, option))
    used: Counter[Lot] = Counter()
    entries = []
    for run in work:
        if run.kind is not Kind.RUN or run.end_h <= 0 or any(map(run.is_same_work, pinned)):
            continue
        free = [(lot, o) for lot, o in lots[run.task, run.unit] if used[lot] < lot.runs]
        same = (p for p in free if abs(p[0].size(p[1]) - run.quantity) <= QUANTITY_TOLERANCE)
        if free:
            lot, option = next(same, free[0])
            used[lot] += 1
            block = sum(clean.start_h < run.start_h for clean in cleans)
            entries.append(Entry(lot, option, block))
    return entries
