"""Packs one period's lots into blocks that obey the rules, without a solver."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf

from batchline.planning.sequence import best_insertion
from batchline.planning.ways import Catalogue, Group, Way
from batchline.plant.plan import Block, Run


@dataclass(frozen=True)
class Lot:
    way: Way
    quantity: float

    @property
    def hours(self) -> float:
        return self.way.hours_for(self.quantity)


@dataclass(frozen=True)
class Packing:
    blocks: tuple[Block, ...]
    used_h: float
    """Infinite if something was left out."""


def covering_groups(catalogue: Catalogue, families: Iterable[str]) -> list[Group]:
    """A few groups that hold all these families between them."""
    left, chosen = set(families), []
    while left:
        choices = Counter(family for group in catalogue.groups for family in group & left)
        hardest = min(sorted(left), key=choices.__getitem__)
        holding = (group for group in catalogue.groups if hardest in group)
        chosen.append(max(holding, key=lambda group: len(group & left)))
        left -= chosen[-1]
    return chosen


def pack(catalogue: Catalogue, period: int, lots: Sequence[Lot]) -> Packing:
    """One group after another, each line's lots in order, with a clean wherever one is needed."""
    blocks: list[Block] = []
    clean_h = catalogue.problem.clean_h
    used_h, unavoidable_h = -clean_h, -clean_h
    runs_made: Counter[str] = Counter()
    for queues in _queues_by_group(catalogue, lots):
        while any(queues):
            lines = [_fill_line(catalogue, period, queue, runs_made) for queue in queues]
            unavoidable_h += clean_h + max(line.unavoidable_h for line in lines)
            may_clean = catalogue.plant.cleaning or not blocks
            if not may_clean or unavoidable_h > catalogue.problem.longest_h(period):
                return Packing(tuple(blocks), inf)
            if block := tuple(run for line in lines for run in line.runs):
                blocks.append(block)
                used_h += clean_h + max(line.hours for line in lines)
    return Packing(tuple(blocks), used_h)


def _queues_by_group(catalogue: Catalogue, lots: Sequence[Lot]) -> list[list[deque[Lot]]]:
    plant = catalogue.plant
    by_family: defaultdict[tuple[str, str], list[Lot]] = defaultdict(list)
    for lot in lots:
        by_family[lot.way.line, lot.way.family].append(lot)
    groups = covering_groups(catalogue, (family for _, family in by_family))
    orders: dict[Group, defaultdict[str, list[str]]] = {
        group: defaultdict(list) for group in groups
    }
    load: defaultdict[tuple[Group, str], float] = defaultdict(float)
    for line, family in sorted(by_family, key=lambda key: sum(key[1] in g for g in groups)):
        hours = sum(lot.hours for lot in by_family[line, family])
        choices = []
        for group in (group for group in groups if family in group):
            pause_h, place = best_insertion(plant, line, orders[group][line], family, family)
            after_h = load[group, line] % plant.clean_every_h + pause_h + hours
            choices.append(((after_h > plant.clean_every_h, pause_h, after_h), place, group))
        (_, pause_h, _), place, group = min(choices, key=lambda choice: choice[0])
        orders[group][line].insert(place, family)
        load[group, line] += hours + min(pause_h, catalogue.problem.clean_h)
    return [
        [
            deque(lot for family in order for lot in by_family[line, family])
            for line, order in lines.items()
        ]
        for lines in orders.values()
    ]


@dataclass
class _Line:
    runs: list[Run]
    hours: float = 0.0
    unavoidable_h: float = 0.0
    """Its length with every run at its smallest."""


def _fill_line(
    catalogue: Catalogue, period: int, queue: deque[Lot], runs_made: Counter[str]
) -> _Line:
    """Take from the queue what fits in one block. With no clean, that is what can be made to."""
    plant, line, block_h = catalogue.plant, _Line([]), catalogue.block_h(period)
    must_fit = plant.cleaning is None or block_h < plant.clean_every_h
    while queue:
        way, wanted = queue[0].way, queue[0].quantity
        before = plant.task[line.runs[-1].task] if line.runs else way.task
        pause_h = plant.changeover_h(before, way.task, way.line)
        room = way.most_in(block_h - pause_h - (line.unavoidable_h if must_fit else line.hours))
        runs_left = (plant.most_runs(way.task) or inf) - runs_made[way.task.name]
        size = max(way.least, min(wanted / way.runs_for(wanted), way.most))
        if line.runs and (not room or (room < size and runs_left <= 1 and not must_fit)):
            if plant.cleaning:
                break
            room = 0.0
        queue.popleft()
        if room and runs_left:
            size = min(size, room)
            line.runs.append(way.run(size))
            line.hours += pause_h + way.mode.duration_h(size)
            line.unavoidable_h += pause_h + way.mode.duration_h(way.least)
            runs_made[way.task.name] += 1
            if wanted - size > 1e-6 * wanted and runs_left > 1:
                queue.appendleft(Lot(way, wanted - size))
    return line
