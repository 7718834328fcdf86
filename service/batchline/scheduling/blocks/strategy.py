"""Shares the time among the methods for one line, cheapest first."""

from concurrent.futures import ThreadPoolExecutor

from batchline.scheduling.blocks.annealing import Annealer
from batchline.scheduling.blocks.bounding import Bounding, Seed
from batchline.scheduling.blocks.construct import from_schedule, greedy
from batchline.scheduling.blocks.exact.model import ample_h
from batchline.scheduling.blocks.exact.stages import Stages
from batchline.scheduling.blocks.incumbent import Incumbent
from batchline.scheduling.blocks.line import Line
from batchline.scheduling.blocks.sequence import Timed
from batchline.scheduling.blocks.stops import place_jobs
from batchline.scheduling.blocks.sweep.search import resequence, sweep_for
from batchline.scheduling.blocks.timing import Timing
from batchline.scheduling.search import Search
from batchline.solver.budget import Budget
from batchline.verify.appraisal import Appraisal

_URGENCIES = (0.03, 0.0, 0.1, 0.01, 1.0, 0.003)
_SWEEP_WIDTHS = (100, 1_500, 12_000, 100_000)
_MOST_TIMED_MODEL_RUNS = 60
_ROUND_SECONDS_PER_RUN = 0.008
_ROUND_GROWTH = 3
_MOVES_PER_RUN_PAIR = 10
_PATIENCE_SHARE = 0.08
"""With a hint, the share of the time limit after which a schedule not bettered is returned."""


class Strategy:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._line = line = Line(search.problem)
        self._incumbent = Incumbent(search, line)
        self._size = len(line.lots) + len(line.pins)
        # What is held back pays for the last polish and for describing the result.
        reserve = 0.02 + 0.001 * self._size + 0.01 * search.budget.seconds
        self._budget = search.budget.share(
            at_most=max(search.budget.remaining - reserve, search.budget.remaining / 2)
        )
        self._round_seconds = max(0.2, _ROUND_SECONDS_PER_RUN * self._size)
        self._seeds: list[Seed] = []

    def run(self) -> None:
        self._start()
        self._sweep = sweep_for(self._incumbent)
        self._widths = list(_SWEEP_WIDTHS)
        self._stages = Stages(self._incumbent)
        self._widen_sweep(self._budget.share(0.5))
        self._widen_sweep(self._budget.share(0.5))
        if not self._incumbent.is_done:
            self._improve_and_prove()
        if self._line.problem.hint and (best := self._search.best) and best.movement_h > 1e-3:
            self._steady()

    def _start(self) -> None:
        line, problem, incumbent = self._line, self._line.problem, self._incumbent
        placements = (place_jobs(problem, ample_h(line), late) for late in (True, False))
        for jobs in dict.fromkeys(tuple(jobs) for jobs in placements if jobs is not None):
            timing = Timing(line, jobs)
            if problem.hint:
                incumbent.offer(from_schedule(timing, problem.hint, as_sized=False))
            for urgency in _URGENCIES if line.promises else _URGENCIES[:1]:
                incumbent.keep(greedy(timing, urgency))
                if self._search.best is None:
                    incumbent.offer(None)
                if self._budget.elapsed > self._budget.remaining:
                    break
        incumbent.offer(None)

    def _widen_sweep(self, budget: Budget) -> None:
        incumbent = self._incumbent
        if self._sweep and self._widths and incumbent.may_be_in_full and not incumbent.is_done:
            if self._sweep.improve(self._widths[0], budget):
                self._widths.clear()
            elif not budget.spent:
                self._widths.pop(0)

    def _improve_and_prove(self) -> None:
        """Rounds of growing length. With two cores, the solvers work beside the annealing."""
        incumbent, annealer, bounding = (
            self._incumbent,
            Annealer(self._incumbent),
            Bounding(self._incumbent),
        )
        seconds, effort, stood_since = self._round_seconds, 1, self._budget.elapsed
        with ThreadPoolExecutor(1) as beside:
            while not (self._budget.spent or incumbent.is_done):
                before = self._search.best
                is_last = self._budget.remaining < seconds * (1 + _ROUND_GROWTH / 2)
                round_ = self._budget.share() if is_last else self._budget.share(at_most=seconds)
                if self._budget.threads > 1:
                    proving = beside.submit(self._prove, bounding, round_)
                    self._anneal(annealer, round_, effort)
                    proving.result()
                else:
                    self._prove(bounding, round_.share(0.5))
                    self._anneal(annealer, round_.share(), effort)
                self._follow_seeds(annealer)
                if not self._is_as_good(before):
                    stood_since = self._budget.elapsed
                elif self._is_out_of_patience(self._budget.elapsed - stood_since):
                    return
                self._widen_sweep(self._budget.share(0.5, at_most=seconds * _ROUND_GROWTH))
                if not self._line.problem.hint:
                    seconds, effort = seconds * _ROUND_GROWTH, effort * _ROUND_GROWTH

    def _is_as_good(self, earlier: Appraisal | None) -> bool:
        best = self._search.best
        if earlier is None or best is None:
            return False
        pairs = zip(
            (*earlier.unmet, earlier.makespan_h), (*best.unmet, best.makespan_h), strict=True
        )
        return all(abs(then - now) < 1e-3 for then, now in pairs)

    def _is_out_of_patience(self, stood_seconds: float) -> bool:
        """Whoever gives a hint is rescheduling, and wants the answer sooner than its proof."""
        if self._line.problem.hint and stood_seconds >= _PATIENCE_SHARE * self._budget.seconds:
            self._search.note("with a hint, the search ends once it has stopped improving")
            return True
        return False

    def _prove(self, bounding: Bounding, budget: Budget) -> None:
        options = sum(len(lot.choices) - 1 for lot in self._line.lots)
        timed_model = options <= _MOST_TIMED_MODEL_RUNS or self._search.best is None
        # HiGHS may overrun its limit on a large model, so it never gets the last of the time.
        share = budget.share(0.6 if timed_model else 1.0, at_most=0.6 * self._budget.remaining)
        for seed in bounding.seeds(share) if options else ():
            self._seeds.append(seed)
            self._incumbent.offer(seed.sequence)
        if timed_model and self._stages.advance(budget):
            self._incumbent.stopped = True

    def _anneal(self, annealer: Annealer, budget: Budget, effort: int) -> None:
        if start := self._incumbent.sequence:
            moves = _MOVES_PER_RUN_PAIR * effort * self._size**2
            self._settle(annealer.improve(start, budget, moves, heat=0.3))

    def _follow_seeds(self, annealer: Annealer) -> None:
        incumbent = self._incumbent
        seeds, self._seeds = self._seeds[-3:], []
        budget = self._budget.share(0.2, at_most=self._round_seconds)
        for seed in reversed(seeds):
            if budget.spent or incumbent.is_done:
                return
            if not (self._sweep and incumbent.is_in_full):
                resequence(incumbent, seed.lots, _SWEEP_WIDTHS[0] * 3, budget)
            if seed.sequence:
                self._settle(
                    annealer.improve(seed.sequence, budget.share(), 40 * self._size, heat=0.2)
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
        if self._sweep and incumbent.is_in_full:
            settled = any(self._sweep.steady(width, budget) for width in _SWEEP_WIDTHS[:3])
            if settled and self._size > 8:
                return
        if incumbent.sequence:
            moves = _MOVES_PER_RUN_PAIR * self._size**2
            self._settle(
                Annealer(incumbent).improve(incumbent.sequence, budget.share(0.5), moves, heat=0.02)
            )
        if self._size <= _MOST_TIMED_MODEL_RUNS:
            self._stages.steady(budget)
