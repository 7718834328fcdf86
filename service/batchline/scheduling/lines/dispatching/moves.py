"""Small random changes to the lines' queues, which keep each family together."""

from collections.abc import Callable, Iterable, Sequence
from random import Random

from batchline.scheduling.lines.dispatching.dispatch import Entry, Queues
from batchline.scheduling.lines.dispatching.skeleton import build_skeleton
from batchline.scheduling.lines.dispatching.starts import join_family
from batchline.scheduling.lines.draft import Draft
from batchline.scheduling.lines.shop import Shop

_PLACES_TRIED = 3


class Neighbour:
    """A copy of some queues, to be changed once or twice."""

    def __init__(self, shop: Shop, queues: Queues, draft: Draft, random: Random) -> None:
        self._shop, self._draft, self._random = shop, draft, random
        self._skeleton = queues.skeleton
        self._lines = {line: list(queue) for line, queue in queues.lines.items()}

    def changed(self) -> Queues:
        moves: dict[Callable[[str, int], None], float] = {
            self._move_family: 5,
            self._swap_families: 4,
            self._move_stretch: 2,
            self._move_run: 3,
            self._swap_runs: 2,
            self._wait_for_clean: 0.7 * bool(self._shop.plant.cleaning),
            self._move_block: 0.4 * bool(self._draft.clean_starts),
            self._move_maintenance: bool(self._skeleton.maintenance),
        }
        count = 1 + (self._random.random() < 0.25)
        for move in self._random.choices(list(moves), list(moves.values()), k=count):
            if any(self._lines.values()):
                move(*self._any_place())
        return Queues(self._lines, self._skeleton)

    def _any_place(self) -> tuple[str, int]:
        sizes = [len(queue) for queue in self._lines.values()]
        line = self._random.choices(list(self._lines), sizes)[0]
        return line, self._random.randrange(len(self._lines[line]))

    def _family_around(self, line: str, index: int) -> slice:
        queue = self._lines[line]
        family, start, stop = queue[index].option.family, index, index + 1
        while start and queue[start - 1].option.family == family:
            start -= 1
        while stop < len(queue) and queue[stop].option.family == family:
            stop += 1
        return slice(start, stop)

    def _take(self, line: str, span: slice) -> list[Entry]:
        taken = [entry._replace(block=None) for entry in self._lines[line][span]]
        del self._lines[line][span]
        return taken

    def _on(self, line: str, entries: Iterable[Entry]) -> list[Entry]:
        """The entries, each moved to the line if it can run there."""
        moved = []
        for entry in entries:
            options = [option for option in entry.lot.options if option.line == line]
            if entry.option.line != line and options:
                entry = Entry(entry.lot, self._random.choice(options))
            moved.append(entry)
        return moved

    def _put(self, entries: Sequence[Entry], line: str = "", index: int | None = None) -> None:
        """Insert each entry beside its family, or else at the index, or else at a likely place."""
        for entry in entries:
            queue, family = self._lines[entry.option.line], entry.option.task.declared_family
            kin = [i for i, e in enumerate(queue) if family and e.option.family == family]
            if kin:
                at = kin[-1] + 1 if len(entries) > 1 else self._random.randint(kin[0], kin[-1] + 1)
            elif index is not None and entry.option.line == line:
                at = self._boundary(line, min(index, len(queue)))
            else:
                at = self._likely_place(entry)
            queue.insert(at, entry)

    def _boundary(self, line: str, index: int) -> int:
        queue = self._lines[line]
        if index == len(queue) or not queue[index].option.task.declared_family:
            return index
        return int(self._family_around(line, index).start)

    def _likely_place(self, entry: Entry) -> int:
        """The best of a few random places, by the changeovers and groups beside it."""
        option, queue = entry.option, self._lines[entry.option.line]

        def cost(index: int) -> float:
            before, after = queue[max(0, index - 1) : index], queue[index : index + 1]
            pauses = [self._shop.changeover_h(e.option, option) for e in before]
            pauses += [self._shop.changeover_h(option, e.option) for e in after]
            strangers = sum(not e.option.groups & option.groups for e in before + after)
            return sum(min(h, self._shop.clean_h) for h in pauses) + 1e3 * (strangers > 1)

        tries = self._random.randint(1, _PLACES_TRIED + len(queue) // 10)
        indexes = (self._random.randint(0, len(queue)) for _ in range(tries))
        return min((self._boundary(option.line, index) for index in indexes), key=cost)

    def _move_family(self, line: str, index: int) -> None:
        target = self._random.choice(self._lines[line][index].lot.options).line
        self._put(self._on(target, self._take(line, self._family_around(line, index))))

    def _move_run(self, line: str, index: int) -> None:
        (entry,) = self._take(line, slice(index, index + 1))
        self._put([Entry(entry.lot, self._random.choice(entry.lot.options))])

    def _move_stretch(self, line: str, index: int) -> None:
        queue = self._lines[line]
        last = self._random.randint(index, min(len(queue) - 1, index + 12))
        span = slice(self._family_around(line, index).start, self._family_around(line, last).stop)
        taken = self._take(line, span)
        at = self._boundary(line, self._random.randint(0, len(queue)))
        queue[at:at] = taken

    def _swap_families(self, line: str, index: int) -> None:
        self._swap(line, index, self._family_around)

    def _swap_runs(self, line: str, index: int) -> None:
        self._swap(line, index, lambda _, at: slice(at, at + 1))

    def _swap(self, line: str, index: int, span_at: Callable[[str, int], slice]) -> None:
        other = self._random.choice(self._lines[line][index].lot.options).line
        span = span_at(line, index)
        first = self._take(line, span)
        if not self._lines[other]:
            self._put(self._on(other, first))
            return
        other_span = span_at(other, self._random.randrange(len(self._lines[other])))
        second = self._take(other, other_span)
        start, other_start = span.start, other_span.start
        if other == line and other_start < start:
            start = max(other_start, start - len(second)) + len(first)
        elif other == line:
            self._put(first, line, other_start)
            first = []
        self._put(self._on(other, first), other, other_start)
        self._put(self._on(line, second), line, start)

    def _wait_for_clean(self, line: str, index: int) -> None:
        """Let the line's runs from here on start when they fit, or hold this one for a clean."""
        queue = self._lines[line]
        if queue[index].block is not None and self._random.random() < 0.7:
            stop = self._random.choice([index + 1, len(queue)])
            queue[index:stop] = [entry._replace(block=None) for entry in queue[index:stop]]
        else:
            block = next((r.block for r in self._draft.runs if r.lot is queue[index].lot), 0)
            queue[index] = queue[index]._replace(block=block + 1)

    def _move_block(self, _line: str, _index: int) -> None:
        """Run one block, on all lines, at another place among the blocks."""
        order = list(range(len(self._draft.clean_starts) + 1))
        moved = order.pop(self._random.randrange(len(order)))
        order.insert(self._random.randint(0, len(order)), moved)
        ranks = {run.lot: order.index(run.block) for run in self._draft.runs}
        for line, queue in self._lines.items():
            queue.sort(key=lambda entry: ranks.get(entry.lot, len(order)))
            self._lines[line] = []
            for entry in queue:
                join_family(self._lines[line], entry._replace(block=None))

    def _move_maintenance(self, _line: str, _index: int) -> None:
        job = self._random.choice(self._skeleton.maintenance)
        times = [0.0, *self._draft.clean_starts]
        times += [run.end_h for run in self._draft.runs if job.unit in ("", run.option.mode.unit)]
        wishes = {work.task: work.start_h for work in self._skeleton.maintenance}
        wishes[job.task] = self._random.choice([*times, self._shop.latest_end_h])
        self._skeleton = build_skeleton(self._shop, wishes) or self._skeleton
