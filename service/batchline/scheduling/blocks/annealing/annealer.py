"""Simulated annealing on a timed sequence."""

from math import inf, log
from random import Random

from batchline.scheduling.blocks.annealing.moves import Edit, Moves, with_job_shifted
from batchline.scheduling.blocks.annealing.scout import Scout
from batchline.scheduling.blocks.annealing.untimed import Untimed, edited
from batchline.scheduling.blocks.incumbent import Incumbent
from batchline.scheduling.blocks.line import Line
from batchline.scheduling.blocks.outset import outset_of
from batchline.scheduling.blocks.sequences.sequence import Timed, extend, keeps_families_together
from batchline.scheduling.blocks.sequences.timing import State
from batchline.solver.budget import Budget

_LATENESS_WEIGHT = (5.0, 50.0)
"""At the start and at the end. A low weight lets the search pass through late sequences."""

_SHORTFALL_WEIGHT = 1_000.0
_MOVEMENT_TIE_BREAK = 1e-4
_FAMILIES_TO_SCOUT = 30
_MOVES_PER_SCOUTED = 4
_COOLING = 0.15
_MOVES_BETWEEN_CHECKS = 50


class Annealer:
    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        self._line = line = incumbent.line
        self._random = Random(incumbent.search.options.seed)
        self._moves = Moves(line, outset_of(line, in_full=False).pins, self._random)
        self._untimed = Untimed(line)
        is_long = len({lot.family for lot in line.lots}) >= _FAMILIES_TO_SCOUT
        self._scout = Scout(line, incumbent.search.options.seed) if is_long else None
        self._scouted: Timed | None = None
        problem = line.problem
        self._may_wait = any((line.supplies, line.pins, problem.downtime, problem.maintenance))
        self._scale_h = _typical_pause_h(line)
        hours = sum(lot.hours for lot in line.lots)
        self._shortfall_weight = _SHORTFALL_WEIGHT * max(hours, 1.0) / (line.wanted or 1.0)
        self._movement_weight = line.problem.stability_weight + _MOVEMENT_TIE_BREAK
        self._lateness_weight = _LATENESS_WEIGHT[-1]
        self._doubt = 1.0
        """How often to time a move that adds changeovers, since it may gain in other ways."""
        self._drift = 1.0
        """How often to time a move that changes no changeover."""

    def improve(self, start: Timed, budget: Budget, moves: int, heat: float) -> Timed:
        """The best sequence met while cooling over `moves` moves or the budget, if that is less.

        `heat` is the first temperature, in typical changeovers.
        """
        current = best = start
        self._look_at(current)
        for count in range(0, moves, _MOVES_BETWEEN_CHECKS):
            self._incumbent.consider(best)
            if budget.spent or self._incumbent.is_done:
                break
            progress = max(count / moves, budget.elapsed / budget.seconds)
            temperature = heat * self._scale_h * _COOLING**progress
            low, high = _LATENESS_WEIGHT
            self._lateness_weight = low * (high / low) ** progress
            for move in range(_MOVES_BETWEEN_CHECKS):
                if changed := self._change(current, temperature, move):
                    current = changed
                    self._look_at(current)
                    if current.rank < best.rank:
                        best = current
        return best

    def _change(self, current: Timed, temperature: float, move: int) -> Timed | None:
        """A neighbour that the temperature allows, if the draw gives one."""
        changed, allowance = None, -temperature * log(1.0 - self._random.random())
        if not move and current.timing.jobs:
            changed = with_job_shifted(current, self._random)
        elif self._scout and move % _MOVES_PER_SCOUTED == 1:
            if self._scouted is not current:
                self._scouted = current
                self._scout.look_at(current, self._moves.cuts)
            edits, extra_h = self._scout.propose(temperature)
            allowance += max(0.0, extra_h)
            changed = self._retime(current, edits, allowance) if edits else None
        elif (edits := self._moves.propose()) and self._is_worth_timing(edits, allowance):
            changed = self._retime(current, edits, allowance)
        if changed is None or self._total(changed) > self._total(current) + allowance:
            return None
        return changed

    def _is_worth_timing(self, edits: list[Edit], allowance: float) -> bool:
        draw = self._random.random()
        if draw <= self._doubt:
            return True
        extra_h = self._untimed.change_h(edits)
        return not (extra_h > allowance or (abs(extra_h) < 1e-9 and draw > self._drift))

    def _look_at(self, current: Timed) -> None:
        """Timing a move costs in proportion to the sequence, so long ones time fewer."""
        self._moves.look_at(current)
        self._untimed.look_at(current.steps)
        end, line = current.states[-1], self._line
        small = min(1.0, 10 / max(1, len(current.steps)))
        late_h = end.lateness_h - line.stock_lateness_h
        self._doubt = small**2 / 5
        if current.is_short or current.missing_cleans:
            self._doubt = max(0.3, small)
        elif late_h > 1e-6:
            self._doubt = max(small, min(0.25, late_h / (current.makespan_h + 1) / 10))
        elif self._may_wait and current.makespan_h > 1.005 * self._untimed.total_h:
            self._doubt = max(small / 2, 0.03)
        self._drift = self._doubt + 3 * small

    def _retime(self, current: Timed, edits: list[Edit], allowance: float) -> Timed | None:
        """The edited sequence, unless it is plain that it costs over `allowance` extra."""
        steps = edited(current.steps, edits, 0, len(current.steps))
        if not keeps_families_together(steps):
            return None
        first, tail = edits[0][0], len(current.steps) - edits[-1][1]
        timed = Timed(current.timing, steps[:first], current.states[: first + 1])
        end = current.states[-1]
        most_lateness_h = end.lateness_h + (allowance + 4 * self._scale_h) / self._lateness_weight
        if current.is_short:
            most_lateness_h = inf
        for index in range(first, len(steps)):
            if not extend(timed, steps[index]):
                return None
            new, left = timed.states[-1], len(steps) - 1 - index
            if new.lateness_h > most_lateness_h:
                return None
            if (
                left < tail
                and new.clean_starts_h
                and (old := current.states[-1 - left]).clean_starts_h
            ):
                if _is_same(new, old):
                    timed.steps.extend(steps[index + 1 :])
                    timed.states.extend(current.states[len(current.states) - left :])
                    break
                if self._is_hopeless(new, old, current, allowance):
                    return None
        return timed

    def _is_hopeless(self, new: State, old: State, current: Timed, allowance: float) -> bool:
        """Whether a sequence that has the same steps to come is too far behind to catch up."""
        if self._line.problem.hint or current.is_short:
            return False
        end = current.states[-1]
        extra = self._cost(new) - self._cost(old) + new.end_h - old.end_h
        if new.end_h < old.end_h:
            extra -= self._lateness_weight * (end.lateness_h - old.lateness_h)
        return extra > allowance

    def _cost(self, state: State) -> float:
        return (
            self._shortfall_weight * state.shortfall
            + self._lateness_weight * state.lateness_h
            + self._movement_weight * state.movement_h
        )

    def _total(self, timed: Timed) -> float:
        unfit = timed.missing_cleans * self._shortfall_weight * (self._line.wanted or 1.0)
        return timed.makespan_h + self._cost(timed.states[-1]) + unfit


def _is_same(new: State, old: State) -> bool:
    return (
        abs(new.end_h - old.end_h) < 1e-10
        and abs(new.lateness_h - old.lateness_h) < 1e-10
        and abs(new.movement_h - old.movement_h) < 1e-10
        and abs(new.shortfall - old.shortfall) < 1e-10
        and (new.cleans, new.clean_by_h) == (old.cleans, old.clean_by_h)
        and all(
            abs(mine - theirs) < 1e-10 for mine, theirs in zip(new.tally, old.tally, strict=True)
        )
    )


def _typical_pause_h(line: Line) -> float:
    """A changeover that a good sequence would sometimes rather avoid."""
    pauses = sorted(h for row in line.family_changeover_h for h in row if 0 < h < inf)
    if not pauses:
        return line.clean_h / 3 if line.clean_h < inf else 1.0
    return min(pauses[len(pauses) // 4], line.clean_h)
