"""Random small changes to a sequence."""

from collections.abc import Callable, Sequence
from math import inf
from random import Random

from batchline.scheduling.blocks.demands import SMALLEST_RUN
from batchline.scheduling.blocks.line import CLEAN, CLEAN_AFTER_STOP, NO_FAMILY, Line, Step
from batchline.scheduling.blocks.sequences.sequence import Timed, time_steps
from batchline.scheduling.blocks.sequences.timing import Timing
from batchline.scheduling.prepare.stops import PLANT, first_fit, in_the_way

Edit = tuple[int, int, Sequence[Step]]
"""The steps from one index up to another, and what takes their place."""

_NEAREST = 8


class Moves:
    def __init__(self, line: Line, settled: int, random: Random) -> None:
        """The first `settled` steps are left alone."""
        self._line, self._settled, self._random = line, settled, random.random
        self._cheap_before = _cheap_predecessors(line)
        cleans = line.clean_h < inf
        choices = any(len(lot.choices) > 2 for lot in line.lots)
        weights = {
            self._relocate: 10,
            self._swap: 5,
            self._exchange: 3,
            self._within_campaign: 2,
            self._choose_way: 3 if choices else 0,
            self._move_clean: 3 if cleans else 0,
            self._move_blocks: 2 if cleans else 0,
            self._swap_block_ends: 3 if cleans else 0,
        }
        self._kinds = [kind for kind, weight in weights.items() for _ in range(weight)]

    def look_at(self, timed: Timed) -> None:
        steps = self._steps = timed.steps
        self._has_stops = bool(timed.timing.stopped[PLANT])
        self._shortfall = timed.states[-1].shortfall - self._line.beyond_reach
        self.cuts = _campaign_bounds(steps, self._settled)
        """Where steps can be put without parting a family."""
        self._cut_after = {steps[at - 1].family: k for k, at in enumerate(self.cuts) if at}
        self._cleans = [at for at in range(self._settled, len(steps)) if steps[at].family < 0]
        states = timed.states
        self._late = [
            k
            for k, (begin, end) in enumerate(zip(self.cuts, self.cuts[1:], strict=False))
            if states[end].lateness_h > states[begin].lateness_h
        ]

    def propose(self) -> list[Edit]:
        """Edits in ascending order that do not overlap; none if the draw came to nothing."""
        if len(self.cuts) < 2:
            return []
        kind: Callable[[], list[Edit]] = self._kinds[self._below(len(self._kinds))]
        if self._shortfall > 1e-6 and (draw := self._random()) < 0.3:
            kind = self._choose_way if draw < 0.15 else self._resize
        return kind()

    def _below(self, count: int) -> int:
        return int(self._random() * count)

    def _campaigns(self, first: int, longest: int) -> tuple[int, int]:
        last = min(len(self.cuts) - 1, first + 1 + int(self._random() ** 3 * longest))
        return self.cuts[first], self.cuts[last]

    def _pick(self) -> int:
        if self._late and self._random() < 0.2:
            return self._late[self._below(len(self._late))]
        return self._below(len(self.cuts) - 1)

    def _target(self, origin: int) -> int:
        """A cut near the origin, or after a family from which the changeover is quick."""
        draw, cuts = self._random(), self.cuts
        family = self._steps[cuts[origin]].family
        if draw < 0.5 and family != NO_FAMILY and (nearest := self._cheap_before[family]):
            target = self._cut_after.get(nearest[self._below(len(nearest))])
            if target is not None:
                return target
        if draw < 0.8:
            return max(0, min(len(cuts) - 1, origin + self._below(25) - 12))
        return self._below(len(cuts))

    def _relocate(self) -> list[Edit]:
        origin = self._pick()
        begin, end = self._campaigns(origin, 4)
        return self._moved(begin, end, self.cuts[self._target(origin)])

    def _moved(self, begin: int, end: int, to: int) -> list[Edit]:
        return self._swapped(begin, end, to, to)

    def _swapped(self, begin: int, end: int, other: int, other_end: int) -> list[Edit]:
        if other_end <= begin:
            begin, end, other, other_end = other, other_end, begin, end
        if end > other or (end == other and (begin == end or other == other_end)):
            return []
        steps = self._steps
        return [(begin, end, steps[other:other_end]), (other, other_end, steps[begin:end])]

    def _swap(self) -> list[Edit]:
        origin = self._pick()
        target = min(self._target(origin), len(self.cuts) - 2)
        return self._swapped(*self._campaigns(origin, 3), *self._campaigns(target, 3))

    def _exchange(self) -> list[Edit]:
        """Two stretches that touch change places."""
        origin = self._pick()
        target = self._target(origin)
        beyond = origin + 1 + self._below(len(self.cuts) - origin - 1)
        return self._moved(self.cuts[origin], self.cuts[beyond], self.cuts[target])

    def _within_campaign(self) -> list[Edit]:
        origin = self._pick()
        begin, end = self.cuts[origin], self.cuts[origin + 1]
        at, to = begin + self._below(end - begin), begin + self._below(end - begin + 1)
        if to == end or self._random() < 0.5:
            return self._moved(at, at + 1, to)
        return self._swapped(at, at + 1, to, to + 1)

    def _choose_way(self) -> list[Edit]:
        steps = self._steps
        at = self._settled + self._below(len(steps) - self._settled)
        choices = steps[at].choices
        if not choices:
            return []
        step = choices[self._below(len(choices) - (self._shortfall <= 1e-6))]
        if step is steps[at]:
            return []
        to = at
        if step.way and (step.family != steps[at].family or not steps[at].way):
            kin = [i for i, s in enumerate(steps) if s.family == step.family and s.task and i != at]
            to = self.cuts[self._below(len(self.cuts))]
            if kin and step.together:
                to = max(self._settled, kin[self._below(len(kin))] + self._below(2))
        if at <= to <= at + 1:
            return [(at, at + 1, [step])]
        return sorted([(at, at + 1, []), (to, to, [step])], key=lambda edit: edit[0])

    def _resize(self) -> list[Edit]:
        """Shorten a run to leave room or material for others, and perhaps restore another."""
        steps = self._steps
        at, other = (self._settled + self._below(len(steps) - self._settled) for _ in range(2))
        step = steps[at]
        if step.way is None:
            return []
        quantity = step.quantity - min(self._shortfall, step.quantity) * self._random() ** 2
        edits: list[Edit] = [
            (at, at + 1, [step.resized(max(quantity, step.way.least, SMALLEST_RUN))])
        ]
        cut = [i for i, s in enumerate(steps) if s.way and i != at and s not in s.choices]
        if cut and self._random() < 0.5:
            other = cut[other % len(cut)]
            edits.append(
                (other, other + 1, [c for c in steps[other].choices if c.way is steps[other].way])
            )
        return sorted(edits, key=lambda edit: edit[0])

    def _move_clean(self) -> list[Edit]:
        """Add a clean, drop one, or shift one."""
        draw, steps = self._random(), self._steps
        clean = CLEAN_AFTER_STOP if self._has_stops and self._random() < 0.3 else CLEAN
        to = self._settled + self._below(len(steps) - self._settled)
        at = self._cleans[self._below(len(self._cleans))] if self._cleans else None
        if draw < 0.15 or at is None or steps[at].pinned:
            return [(to, to, [clean])]
        if draw < 0.35:
            return [(at, at + 1, [])]
        if draw < 0.9:
            to = max(self._settled, min(len(steps), at + self._below(12) - 5))
        if at <= to <= at + 1:
            return [] if clean is steps[at] else [(at, at + 1, [clean])]
        return sorted([(at, at + 1, []), (to, to, [clean])], key=lambda edit: edit[0])

    def _block(self, index: int) -> tuple[int, int]:
        begin = self._cleans[index - 1] + 1 if index else self._settled
        return begin, self._cleans[index] if index < len(self._cleans) else len(self._steps)

    def _move_blocks(self) -> list[Edit]:
        count = len(self._cleans) + 1
        first, second = self._below(count), self._below(count)
        (begin, end), (other, other_end) = self._block(first), self._block(second)
        if first == second or self._random() < 0.4:
            return self._swapped(begin, end, other, other_end)
        block = self._steps[begin:end]
        if other < begin:
            return [(other, other, [*block, CLEAN]), (begin - 1, end, [])]
        return [(begin, end + 1, []), (other_end, other_end, [CLEAN, *block])]

    def _swap_block_ends(self) -> list[Edit]:
        origin = self._pick()
        at, other = self.cuts[origin], self.cuts[self._target(origin)]
        if self._random() < 0.5:
            ends = [
                next((c for c in self._cleans if c >= i), len(self._steps)) for i in (at, other)
            ]
            return self._swapped(at, ends[0], other, ends[1])
        begins = [
            next((c + 1 for c in reversed(self._cleans) if c < i), self._settled)
            for i in (at, other)
        ]
        return self._swapped(begins[0], at, begins[1], other)


def with_job_shifted(timed: Timed, random: Random) -> Timed | None:
    """One maintenance job moved to where a run would end without it, or to an end of its window."""
    line, jobs = timed.timing.line, list(timed.timing.jobs)
    name = jobs.pop(random.randrange(len(jobs))).task
    job = next(job for job in line.problem.maintenance if job.name == name)
    earliest_h, latest_h = line.problem.start_window(job)
    without = time_steps(Timing(line, jobs), timed.steps) or timed
    ends_h = {min(max(state.end_h, earliest_h), latest_h) for state in without.states}
    busy = in_the_way(job, [*line.problem.fixed, *jobs])
    start_h = first_fit(busy, random.choice(sorted(ends_h)), job.duration_h)[0]
    if start_h > latest_h:
        return None
    return time_steps(Timing(line, [*jobs, job.at(start_h)]), timed.steps)


def _campaign_bounds(steps: Sequence[Step], settled: int) -> list[int]:
    cuts: list[int] = []
    last, last_at = CLEAN, settled - 1
    for at in range(settled, len(steps)):
        step = steps[at]
        if step.family != NO_FAMILY:
            if step.family != last.family or not step.together:
                cuts += range(last_at + 1, at + 1)
            last, last_at = step, at
    return [*cuts, *range(last_at + 1, len(steps) + 1)]


def _cheap_predecessors(line: Line) -> list[list[int]]:
    groups = {step.family: step.groups for lot in line.lots for step in lot.choices if step.way}
    matrix = line.family_changeover_h
    nearest = []
    for after in range(len(line.families)):
        sharing = [f for f, mask in groups.items() if f != after and mask & groups.get(after, 0)]
        hours = sorted(matrix[before][after] for before in sharing)[:_NEAREST]
        nearest.append([before for before in sharing if inf > matrix[before][after] <= hours[-1]])
    return nearest
