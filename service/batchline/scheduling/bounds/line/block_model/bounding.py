"""Solves the block model, round by round of cuts."""

from math import inf

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.plant.model import PLANT
from batchline.scheduling.bounds.line.block_model.receipts import receipt_bounds_h
from batchline.scheduling.bounds.line.block_model.relaxation import Relaxation
from batchline.scheduling.bounds.line.findings import UNMET_STEP, Findings
from batchline.scheduling.prepare.stops import certain_stops, fixed_stops
from batchline.scheduling.proofs import Level
from batchline.solver.budget import Budget
from batchline.solver.mip import Outcome
from batchline.solver.tuning import plain_branching


class Bounding:
    """Bounds the makespan in full, or failing that the shortfall and then the makespan."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._line = findings, findings.line
        self._relaxation: Relaxation | None = None
        self._shortfall: float | None = None
        """The most that the model allows, or None while the model minimises it."""
        self._linear = True
        self._exhausted = False

    def advance(self, budget: Budget) -> bool:
        """Go on until the budget is spent. False once further rounds would show nothing new."""
        self._bound_roughly(budget)
        while not (budget.spent or self._findings.search.finished):
            relaxation = self._current()
            if self._exhausted:
                return False
            seed = self._findings.search.options.seed
            outcome = relaxation.model.solve(
                budget.remaining, relaxed=self._linear, tuning=plain_branching(), seed=seed
            )
            self._prove(relaxation, outcome)
            if self._linear:
                self._linear = not outcome.optimal or relaxation.cut(outcome)
            elif outcome.values:
                cut = relaxation.cut(outcome) or relaxation.cut_overfull(outcome)
                self._exhausted = outcome.optimal and not cut
        return True

    def _bound_roughly(self, budget: Budget) -> None:
        """Bounds that take no cuts: from receipts, and for a best schedule that is short."""
        findings, line, best = self._findings, self._line, self._findings.search.best
        for bound_h in (
            receipt_bounds_h(line, budget.share(0.5)) if self._relaxation is None else ()
        ):
            findings.prove(Level.COST, bound_h, line.beyond_reach)
            if bound_h > line.problem.horizon_h + TIME_TOLERANCE_H:
                findings.rule_out_full()
        if best and not line.allowance.in_full and self._makes_something(best.shortfall):
            relaxation = Relaxation(line, in_full=False)
            relaxation.model.add(relaxation.shortfall <= best.shortfall + 1e-7)
            relaxation.model.minimise(relaxation.makespan_h)
            outcome = relaxation.model.solve(budget.remaining / 2, relaxed=True)
            if outcome.optimal:
                self._prove_makespan(relaxation, outcome.objective, best.shortfall)

    def _makes_something(self, shortfall: float) -> bool:
        """The model's makespan counts from the line's start, so it needs a run after that."""
        return shortfall < self._line.beyond_reach + self._line.wanted - UNMET_STEP

    def _current(self) -> Relaxation:
        """The model for the first question that is still open."""
        findings, line, best = self._findings, self._line, self._findings.search.best
        in_full = line.allowance.in_full
        shortfall = line.beyond_reach if in_full else None
        if (
            not in_full
            and best
            and best.shortfall <= findings.search.least(Level.SHORTFALL) + UNMET_STEP
        ):
            shortfall = max(best.shortfall, self._shortfall or 0.0)
        if self._relaxation is not None and shortfall == self._shortfall:
            return self._relaxation
        self._relaxation = relaxation = Relaxation(line, in_full)
        self._shortfall, self._linear, self._exhausted = shortfall, True, False
        horizon_h = line.problem.horizon_h
        if horizon_h < inf:
            room_h = max(
                relaxation.line_start.free_h, horizon_h - self._stopped_h(relaxation, horizon_h)
            )
            relaxation.model.add(relaxation.makespan_h <= room_h + 1e-7)
        if shortfall is not None and not in_full:
            relaxation.model.add(relaxation.shortfall <= shortfall + 1e-7)
            self._exhausted = not self._makes_something(shortfall)
        relaxation.model.minimise(
            relaxation.shortfall if shortfall is None else relaxation.makespan_h
        )
        return relaxation

    def _prove(self, relaxation: Relaxation, outcome: Outcome) -> None:
        findings = self._findings
        if outcome.infeasible:
            self._exhausted = True
            if self._shortfall == self._line.beyond_reach:
                findings.rule_out_full()
        elif abs(outcome.bound) == inf or (self._linear and not outcome.optimal):
            return
        elif self._shortfall is None:
            findings.prove(Level.SHORTFALL, outcome.bound)
        else:
            self._prove_makespan(relaxation, outcome.bound, self._shortfall)

    def _prove_makespan(self, relaxation: Relaxation, work_h: float, shortfall: float) -> None:
        stopped_h = 0.0
        while stopped_h < (more_h := self._stopped_h(relaxation, inf, work_h + stopped_h)):
            stopped_h = more_h
        self._findings.prove(Level.COST, work_h + stopped_h, shortfall)

    def _stopped_h(self, relaxation: Relaxation, until_h: float, end_h: float = inf) -> float:
        """What stops of the plant take from a schedule that goes on to `end_h`, up to `until_h`.

        A changeover may go on during each.
        """
        problem, free_h = self._line.problem, relaxation.line_start.free_h
        stops = [(max(begin_h, free_h), to_h) for begin_h, to_h in certain_stops(problem, PLANT)]
        lengths_h = [
            min(to_h, until_h) - begin_h for begin_h, to_h in stops if begin_h < end_h - 1e-3
        ]
        if not fixed_stops(problem) and not problem.fixed:
            for job in problem.maintenance_to_place:
                earliest_h, latest_h = problem.start_window(job)
                if job.unit == PLANT and not job.recurs and earliest_h < latest_h < end_h - 1e-3:
                    lengths_h.append(min(job.duration_h, until_h - latest_h))
        return sum(max(0.0, hours - self._line.longest_changeover_h) for hours in lengths_h)
