"""Shares the time among the methods for one line, cheapest first."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from math import inf

from batchline.scheduling.blocks.annealing.annealer import Annealer
from batchline.scheduling.blocks.bounds.bounding import Bounding, Seed
from batchline.scheduling.blocks.bounds.rationing import rationed_lots
from batchline.scheduling.blocks.exact.model import ample_h
from batchline.scheduling.blocks.exact.stages import Stages
from batchline.scheduling.blocks.exact.tour import is_a_tour, solve_tour
from batchline.scheduling.blocks.incumbent import UNMET_STEP, Incumbent
from batchline.scheduling.blocks.line import Line, Step
from batchline.scheduling.blocks.sequences.construct import from_schedule
from batchline.scheduling.blocks.sequences.greedy import greedy
from batchline.scheduling.blocks.sequences.sequence import Timed
from batchline.scheduling.blocks.sequences.timing import Timing
from batchline.scheduling.blocks.sweep.search import Sweep, resequence, sweep_for
from batchline.scheduling.prepare.rounding import with_room_before_pins
from batchline.scheduling.prepare.stops import place_jobs
from batchline.scheduling.search import Search
from batchline.solver.budget import Budget
from batchline.verify.appraisal import Appraisal

_URGENCIES = (0.03, 0.0, 0.1, 0.01, 1.0, 0.003)
_SWEEP_WIDTHS = (100, 1_500, 12_000, 100_000)
_SUGGESTION_WIDTH = 300
_MOST_TIMED_MODEL_RUNS = 60
_FEW_RUNS = 8
_ROUND_SECONDS_PER_RUN = 0.008
_SHARED_SECONDS = 5.0
_ROUND_GROWTH = 3
_MOVES_PER_RUN_PAIR = 10
_SEED_MOVES_PER_RUN = 40
_HEAT, _SEED_HEAT, _STEADY_HEAT = 0.3, 0.15, 0.02
_PATIENCE_SHARE = 0.05
"""With a hint, the share of the time limit after which a schedule not bettered is returned."""


class Strategy:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._line = line = Line(with_room_before_pins(search.problem))
        self._size = len(line.lots) + len(line.pins)
        self._options = sum(len(lot.choices) - 1 for lot in line.lots)
        # What is held back pays for the last polish and for describing the result.
        reserve = 0.03 + 0.001 * self._size + 0.01 * search.budget.seconds
        self._budget = search.budget.share(max(0.5, 1 - reserve / (search.budget.remaining or 1)))
        self._round_seconds = max(0.2, _ROUND_SECONDS_PER_RUN * self._size)
        self._incumbent = Incumbent(search, line)
        self._bounding, self._stages = Bounding(self._incumbent), Stages(self._incumbent)
        self._widths = list(_SWEEP_WIDTHS)
        self._seeds: list[Seed] = []

    @cached_property
    def _sweep(self) -> Sweep | None:
        return sweep_for(self._incumbent)

    @cached_property
    def _annealer(self) -> Annealer:
        return Annealer(self._incumbent)

    def run(self) -> None:
        self._start()
        if is_a_tour(self._line) and not self._incumbent.is_done:
            solve_tour(self._incumbent, self._budget.share(0.6))
        for _ in range(2):
            self._widen_sweep(self._budget.share(0.5))
        if not self._incumbent.is_in_full:
            # The quickest sequence of everything, cut to fit, is often the least short.
            self._seeds.insert(0, Seed(self._line.lots, None))
            self._follow_seeds()
        self._improve_and_prove()
        best = self._search.best
        if best and best.movement_h > 1e-3 and not self._budget.spent:
            self._steady()

    def _start(self) -> None:
        line, problem, incumbent = self._line, self._line.problem, self._incumbent
        budget = self._budget.share(0.15)
        placements = (place_jobs(problem, ample_h(line), late) for late in (True, False))
        distinct = dict.fromkeys(tuple(jobs) for jobs in placements if jobs is not None)
        timings = [Timing(line, jobs) for jobs in distinct]
        for timing in timings:
            if problem.hint:
                incumbent.offer(from_schedule(timing, problem.hint, as_sized=False))
            self._construct(timing, line.lots, budget)
        if not incumbent.is_in_full and (lots := rationed_lots(incumbent, self._budget.share(0.2))):
            self._seeds.append(Seed(lots, None))
            for timing in timings:
                self._construct(timing, lots, self._budget.share(0.1))

    def _construct(self, timing: Timing, lots: Sequence[Step], budget: Budget) -> None:
        first, *others = _URGENCIES if self._line.promises else (0.0,)
        self._incumbent.offer(greedy(timing, lots, first))
        for urgency in others:
            if not budget.spent:
                self._incumbent.keep(greedy(timing, lots, urgency))
        self._incumbent.offer(self._incumbent.sequence)

    def _widen_sweep(self, budget: Budget) -> None:
        incumbent = self._incumbent
        if not (incumbent.is_done or budget.spent) and self._widths and self._sweep:
            if not incumbent.may_be_in_full or self._sweep.improve(self._widths[0], budget):
                self._widths.clear()
            elif not budget.spent:
                self._widths.pop(0)

    def _improve_and_prove(self) -> None:
        """Rounds of growing length, or with a hint of equal length until they bring nothing."""
        effort, stood_since = 1, self._budget.elapsed
        with ThreadPoolExecutor(1) as beside:
            while not (self._budget.spent or self._incumbent.is_done):
                before, seconds = self._search.best, effort * self._round_seconds
                self._round(beside, seconds, effort)
                if not _is_as_good(before, self._search.best):
                    stood_since = self._budget.elapsed
                if not self._line.problem.hint or before is None:
                    effort *= _ROUND_GROWTH
                elif self._budget.elapsed - stood_since >= _PATIENCE_SHARE * self._budget.seconds:
                    self._search.note("with a hint, the search ends once it has stopped improving")
                    return
                self._widen_sweep(self._budget.share(0.5, at_most=seconds * _ROUND_GROWTH))

    def _round(self, beside: ThreadPoolExecutor, seconds: float, effort: int) -> None:
        is_last = self._budget.remaining < seconds * (1 + _ROUND_GROWTH / 2)
        budget = self._budget.share(at_most=inf if is_last else seconds)
        if budget.threads > 1:
            # The solvers release the GIL, so they can work beside the annealing.
            proving = beside.submit(self._prove, budget)
            self._anneal(budget, effort)
            proving.result()
        else:
            self._prove(budget.share(0.5 if self._options <= _MOST_TIMED_MODEL_RUNS else 0.25))
            self._anneal(budget.share(), effort)
        self._follow_seeds()

    def _prove(self, budget: Budget) -> None:
        timed_model = self._options <= _MOST_TIMED_MODEL_RUNS or self._search.best is None
        # On all but a short line the block model is the likelier to finish a proof.
        is_shared = timed_model and (
            self._options <= 3 * _FEW_RUNS or budget.seconds > _SHARED_SECONDS
        )
        # HiGHS may overrun its limit on a large model, so it never gets the last of the time.
        share = budget.share(0.6 if is_shared else 1.0, at_most=0.6 * self._budget.remaining)
        for seed in self._bounding.seeds(share) if self._options else ():
            self._seeds.append(seed)
            self._incumbent.offer(seed.sequence)
        if timed_model and self._stages.advance(budget):
            self._incumbent.stopped = True

    def _anneal(self, budget: Budget, effort: int) -> None:
        if start := self._incumbent.sequence:
            moves = _MOVES_PER_RUN_PAIR * effort * self._size**2
            self._settle(self._annealer.improve(start, budget, moves, _HEAT))

    def _follow_seeds(self) -> None:
        incumbent, moves = self._incumbent, _SEED_MOVES_PER_RUN * self._size
        seeds, self._seeds = self._seeds[-3:], []
        budget = self._budget.share(0.2, at_most=self._round_seconds)
        for seed in reversed(seeds):
            if budget.spent or incumbent.is_done:
                return
            if not (self._sweep and incumbent.is_in_full):
                resequence(incumbent, seed.lots, _SUGGESTION_WIDTH, budget)
            if seed.sequence:
                self._settle(
                    self._annealer.improve(seed.sequence, budget.share(), moves, _SEED_HEAT)
                )

    def _settle(self, timed: Timed) -> None:
        """A sequence that is not the best may still polish into the best schedule."""
        self._incumbent.offer(timed)
        if timed is not self._incumbent.sequence and self._incumbent.gains_by_polish(timed):
            self._incumbent.offer_draft(timed.draft())

    def _steady(self) -> None:
        """Among schedules as good as the best, look for the one that moves least."""
        incumbent = self._incumbent
        incumbent.stopped, incumbent.is_steadying = False, True
        budget = self._budget.share(at_most=2 * self._round_seconds)
        if incumbent.is_in_full and self._sweep:
            settled = any(self._sweep.steady(width, budget) for width in _SWEEP_WIDTHS[:-1])
            # The sweep does not count on idle time to cut movement, which the timed model does.
            if settled and self._size > _FEW_RUNS:
                return
        if incumbent.sequence:
            moves, share = _MOVES_PER_RUN_PAIR * self._size**2, budget.share(0.5)
            self._settle(self._annealer.improve(incumbent.sequence, share, moves, _STEADY_HEAT))
        if self._options <= _MOST_TIMED_MODEL_RUNS:
            self._stages.steady(budget)


def _is_as_good(earlier: Appraisal | None, best: Appraisal | None) -> bool:
    if earlier is None or best is None:
        return False
    pairs = zip((*earlier.unmet, earlier.makespan_h), (*best.unmet, best.makespan_h), strict=True)
    return all(abs(then - now) < UNMET_STEP for then, now in pairs)
