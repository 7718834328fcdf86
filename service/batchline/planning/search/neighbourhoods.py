"""Chooses the parts of a plan to decide again."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from random import Random

from batchline.planning.model.slots import Slot
from batchline.planning.ways import Catalogue, Group
from batchline.plant.plan import Block
from batchline.verifier.plan_appraisal import PlanAppraisal

Neighbourhood = Mapping[int, Sequence[Slot]]
"""The slots of each period that is opened."""


@dataclass(frozen=True)
class Picker:
    """`size` is about how many choices of a task in a slot a neighbourhood leaves open."""

    catalogue: Catalogue
    base: PlanAppraisal
    random: Random
    size: float
    others: Sequence[PlanAppraisal] = ()
    """Good plans that were found by themselves."""

    @property
    def periods(self) -> range:
        return range(len(self.base.plan))

    def runs(self) -> Neighbourhood:
        """Everything may move among the blocks of some periods."""
        return self._grown(self._most_families(self.size / 3), new_groups=lambda: ())

    def blocks(self) -> Neighbourhood:
        """The same, and any group may get another block."""
        groups = self.catalogue.groups
        return self._grown(self._most_families(self.size / 5), lambda: groups)

    def families(self) -> Neighbourhood:
        """A few related families move among the blocks of many periods."""
        count = min(len(self.periods), 12)
        return self._grown(self._most_families(self.size / count), new_groups=lambda: ())

    def differences(self) -> Neighbourhood:
        """A task is open in a period if a few other good plans disagree on running it then."""
        others = self.random.sample(self.others, min(len(self.others), self.random.randint(2, 4)))

        def slots(period: int) -> list[Slot]:
            ran = [{run.task for run in each.plan[period].runs} for each in (self.base, *others)]
            return self._slots(period, set.union(*ran) - set.intersection(*ran), ())

        return self._opened(slots) if others else self.runs()

    def groups(self) -> Neighbourhood:
        """The blocks of two or three groups move over many periods."""
        groups = self.catalogue.groups
        chosen = self.random.sample(groups, min(len(groups), self.random.choice((2, 2, 3))))
        families = sorted(frozenset().union(*chosen))
        return self._grown(self._most_families(self.size / 4, families), lambda: chosen)

    def _most_families(self, tasks: float, among: Sequence[str] = ()) -> set[str]:
        """Families with about so many tasks, each a short changeover from another if possible."""
        plant, random = self.catalogue.plant, self.random
        left = list(among or plant.family_tasks)
        if sum(len(plant.family_tasks[family]) for family in left) <= tasks:
            return set(left)
        random.shuffle(left)
        short = self._short_family()
        chosen = [short if short in left else left[0]]
        while sum(len(plant.family_tasks[family]) for family in chosen) < tasks:
            left.remove(chosen[-1])
            chosen.append(min(left, key=lambda family: self._distance(chosen[-3:], family)))
        return set(chosen)

    def _distance(self, chosen: Sequence[str], family: str) -> tuple[bool, float]:
        plant, lines = self.catalogue.plant, self.catalogue.lines_of
        hours = plant.family_changeover_h
        apart = all(lines[family].isdisjoint(lines[other]) for other in chosen)
        return apart, min(
            min(hours(family, other, line), hours(other, family, line))
            for other in chosen
            for line in lines[family] & lines[other] or ("",)
        )

    def _short_family(self) -> str | None:
        makers = self.catalogue.plant.makers
        short = [s.material for s in self.base.shortfalls if s.material in makers]
        return self.random.choice(makers[self.random.choice(short)]).family if short else None

    def _grown(
        self, free: Collection[str], new_groups: Callable[[], Sequence[Group]]
    ) -> Neighbourhood:
        tasks = {task.name for name in free for task in self.catalogue.plant.family_tasks[name]}
        return self._opened(lambda period: self._slots(period, tasks, new_groups()))

    def _opened(self, slots: Callable[[int], list[Slot]]) -> Neighbourhood:
        """Neighbouring periods, until the size is reached."""
        periods, random = self.periods, self.random
        short = [s.period for s in self.base.shortfalls if s.period in periods]
        first = last = random.choice(short if short and random.random() < 0.7 else periods)
        opened = {first: slots(first)}
        while len(opened) < len(periods) and (len(opened) < 2 or _choices(opened) < self.size):
            if last == periods[-1] or (first > periods[0] and random.random() < 0.5):
                period = first = first - 1
            else:
                period = last = last + 1
            opened[period] = slots(period)
        return opened

    def _slots(self, period: int, free: Collection[str], new_groups: Sequence[Group]) -> list[Slot]:
        """A new slot follows the last block of its group, so that a family may span the two."""
        blocks = self.base.plan[period].blocks
        row: list[tuple[Group, Block]] = [(self._group_of(block), block) for block in blocks]
        if not row and not new_groups:
            new_groups = [self.random.choice(self.catalogue.groups)]
        for group in new_groups:
            same = [index for index, (other, _) in enumerate(row) if other == group]
            if not same:
                row.append((group, ()))
            elif self._needs_more(period):
                row.insert(same[-1] + 1, (group, ()))
        return [self._slot(group, block, free) for group, block in row]

    def _needs_more(self, period: int) -> bool:
        """A second block of a group seldom pays, unless there are few groups or it is short."""
        few_groups = len(self.catalogue.groups) <= len(self.base.plan[period].blocks)
        return few_groups or bool(self.base.shortfalls) or self.random.random() < 0.15

    def _group_of(self, block: Block) -> Group:
        families = {self.catalogue.plant.task[run.task].family for run in block}
        return self.random.choice([group for group in self.catalogue.groups if families <= group])

    def _slot(self, group: Group, block: Block, free: Collection[str]) -> Slot:
        running = set(map(self.catalogue.way_of, block))
        ways = [w for w in self.catalogue.ways_in[group] if w.task.name in free or w in running]
        self.random.shuffle(ways)
        return Slot(ways, block, {way.task.name for way in ways if way.task.name not in free})


def _choices(opened: Neighbourhood) -> int:
    return sum(len(slot.ways) - len(slot.kept) for slots in opened.values() for slot in slots)


KINDS: tuple[Callable[[Picker], Neighbourhood], ...] = (
    Picker.runs,
    Picker.blocks,
    Picker.families,
    Picker.groups,
    Picker.differences,
)
