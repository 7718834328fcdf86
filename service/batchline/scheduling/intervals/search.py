"""Solves the interval model: whole for a proof, or a window at a time for a better schedule."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from math import inf
from random import Random

from ortools.sat.python import cp_model

from batchline.plant.activity import Activity, Kind
from batchline.scheduling.intervals.forced import runs_are_forced
from batchline.scheduling.intervals.materials import WEIGHT_STEPS
from batchline.scheduling.intervals.model import IntervalModel
from batchline.scheduling.intervals.solving import new_solver, solve_until
from batchline.scheduling.prepare.workload import Workload
from batchline.scheduling.proofs import Level, Limits
from batchline.scheduling.retiming.retimer import Retimer
from batchline.solver.budget import Budget
from batchline.solver.clock import charge
from batchline.verify.appraisal import Appraisal

_MOST_ARCS = 3_000
_MOST_RUNS = 600
_WINDOW_SECONDS = 0.25
_FIRST_WINDOW_RUNS = 24
_WORK_A_RUN = 3e-4
_FRUITLESS_WINDOWS = 10
_KICK = 3
_SLACK = 0.04


class IntervalSearch:
    def __init__(self, workload: Workload, retimer: Retimer, seed: int) -> None:
        self._workload, self._retimer, self._search = workload, retimer, retimer.search
        self._random = Random(seed)
        self._settled: object = None
        """What the whole model was last solved to the end for."""
        self._current: Appraisal | None = None
        """Where the walk of windows stands, which may be a little worse than the best."""
        self._known: Appraisal | None = None
        self._fruitless = 0
        self._window_runs = defaultdict[object, float](lambda: _FIRST_WINDOW_RUNS)

    @property
    def suits(self) -> bool:
        best = self._search.best
        is_open = self._workload.by_makespan or self._search.open_level is Level.LATENESS
        return best is not None and is_open and 0 < len(self._new_runs(best)) <= _MOST_RUNS

    @property
    def may_prove(self) -> bool:
        best = self._search.best
        return (
            self.suits
            and best is not None
            and self._is_small(best)
            and runs_are_forced(self._workload, best, self._search.rivals.extra_runs)
        )

    def advance(self, budget: Budget) -> bool:
        """Solve the whole model. False if that would show nothing new."""
        search, best = self._search, self._search.best
        state = (search.open_level, search.rivals, best and search.standing(best))
        if best is None or state == self._settled or not (self.suits and self._is_small(best)):
            return False
        if self._solve(best, self._new_runs(best), budget, True):
            self._settled = state
        return True

    def improve(self, budget: Budget) -> bool:
        """Solve one window. True if that gave a better schedule."""
        improved_at = self._search.improved_at
        if self._search.best is not self._known:
            self._known = self._current = self._search.best
        if (best := self._current) is None:
            return False
        pick = self._random.choice((self._by_time, self._by_time, self._by_route, self._by_line))
        runs = self._new_runs(best)
        count = min(len(runs), round(self._window_runs[pick]))
        budget = budget.share(at_most=_WINDOW_SECONDS)
        if self._fruitless >= _FRUITLESS_WINDOWS:
            self._fruitless = 0
            self._kick(best, self._by_route(runs, len(runs) // _KICK), budget)
            return False
        is_solved = self._solve(best, pick(runs, count), budget, False)
        has_gained = self._current and self._search.standing(self._current) < self._search.standing(
            best
        )
        self._fruitless = 0 if has_gained else self._fruitless + 1
        self._window_runs[pick] = min(
            len(runs), max(4.0, self._window_runs[pick] * (1.12 if is_solved else 0.8))
        )
        return self._search.improved_at > improved_at

    def _kick(self, best: Appraisal, free: Collection[Activity], budget: Budget) -> None:
        """Step to any schedule that is nearly as good as the best."""
        last_h = (self._known or best).makespan_h * (1 + _SLACK)
        timed = IntervalModel(self._workload, best.activities, set(free), last_h)
        charge(_WORK_A_RUN * len(timed.runs))
        timed.model.add(timed.lateness <= timed.ticks.up(best.lateness_h * WEIGHT_STEPS))
        timed.model.clear_hints()  # type: ignore[no-untyped-call]
        solver = self._solver(budget, 0, False)
        if solve_until(solver, timed.model, lambda: self._search.finished) == cp_model.OPTIMAL:
            self._offer(list(timed.activities(solver)), timed.ticks.are_exact, True)

    def _solver(self, budget: Budget, tie: float, is_proof: bool) -> cp_model.CpSolver:
        solver = new_solver(budget, self._random.getrandbits(31), tie)
        parameters = solver.parameters
        parameters.linearization_level = 0
        parameters.cp_model_probing_level = 0
        parameters.symmetry_level = 0
        parameters.cp_model_presolve = is_proof
        parameters.new_linear_propagation = not self._workload.has_rigid_links
        parameters.use_dynamic_precedence_in_disjunctive = True
        return solver

    def _new_runs(self, best: Appraisal) -> list[Activity]:
        return [
            w
            for w in best.activities
            if w.kind is Kind.RUN and not self._workload.problem.fixed_as(w)
        ]

    def _is_small(self, best: Appraisal) -> bool:
        nodes = defaultdict[str, int](int)
        for run in self._new_runs(best):
            for way in self._workload.ways_of[run.task]:
                nodes[way.line] += bool(self._workload.changeovers[way.line].hours.any())
        return sum(count**2 for count in nodes.values()) <= _MOST_ARCS

    def _by_time(self, runs: Sequence[Activity], count: int) -> list[Activity]:
        first = min(len(runs) - count, max(0, self._random.randrange(len(runs)) - count // 2))
        return list(runs[first : first + count])

    def _by_line(self, runs: Sequence[Activity], count: int) -> list[Activity]:
        turn = {line: self._random.random() for line in self._workload.plant.lines}
        return sorted(
            self._by_time(runs, min(len(runs), 3 * count)),
            key=lambda run: turn[self._workload.plant.line_of[run.unit]],
        )[:count]

    def _by_route(self, runs: Sequence[Activity], count: int) -> list[Activity]:
        """The runs of a few products, with all that leads to them."""
        plant = self._workload.plant
        turn: dict[str, float] = {}
        for run in reversed(runs):
            takers = (
                task
                for flow in plant.task[run.task].outputs
                for task in plant.takers.get(flow.material, ())
            )
            known = [turn[task.name] for task in takers if task.name in turn]
            turn.setdefault(run.task, min(known, default=self._random.random()))
        return sorted(runs, key=lambda run: turn[run.task])[:count]

    def _solve(
        self, best: Appraisal, free: Collection[Activity], budget: Budget, is_proof: bool
    ) -> bool:
        """True if the model was solved to the end. A window accepts an equal schedule too."""
        search, rivals = self._search, self._search.rivals
        for_lateness = best.lateness_h > search.least(Level.LATENESS) + 1e-3 and (
            is_proof or self._random.random() < 0.8
        )
        timed = IntervalModel(
            self._workload,
            best.activities,
            set(free),
            self._ample_h(best) if for_lateness else best.makespan_h,
        )
        charge(_WORK_A_RUN * len(timed.runs))
        model, ticks = timed.model, timed.ticks
        goal: cp_model.LinearExpr = timed.makespan
        figure, steps = best.makespan_h, ticks.an_hour
        rounding = 0 if ticks.are_exact else 2 * len(timed.runs)
        late_rounding = (
            rounding * sum(order.weight for order in self._workload.problem.orders) * WEIGHT_STEPS
        )
        model.add(timed.lateness <= ticks.up(best.lateness_h * WEIGHT_STEPS))
        if for_lateness:
            goal, figure, steps, rounding = (
                timed.lateness,
                best.lateness_h,
                steps * WEIGHT_STEPS,
                int(late_rounding),
            )
        model.minimize(goal)
        solver = self._solver(budget, rounding, is_proof)
        status = solve_until(solver, model, lambda: search.finished)
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            self._offer(
                list(timed.activities(solver)),
                ticks.are_exact,
                solver.objective_value < figure * steps - rounding - 0.5,
            )
        is_proof = (
            is_proof and timed.is_whole and runs_are_forced(self._workload, best, rivals.extra_runs)
        )
        if is_proof and status != cp_model.INFEASIBLE:
            among = Limits(
                best.shortfall, inf if for_lateness else best.lateness_h, rivals.extra_runs
            )
            bound = solver.best_objective_bound / steps
            best = search.best or best
            now = best.lateness_h if for_lateness else best.makespan_h
            # The model rounds in its own favour, so its optimum is a little below the true one.
            if status == cp_model.OPTIMAL and 0 < now - bound <= 2 * rounding / steps < 1e-3:
                bound = now
            search.prove(Level.LATENESS if for_lateness else Level.COST, bound, among)
        return status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)

    def _offer(self, activities: list[Activity], is_exact: bool, is_better: bool) -> None:
        if is_better or is_exact:
            found = self._search.offer(activities) if is_exact else self._retimer.polish(activities)
            self._retimer.suggestions.extend([activities] if found is None else [])
            self._current = found or self._current

    def _ample_h(self, best: Appraisal) -> float:
        """A time by which some least late schedule of these runs has ended."""
        workload, problem = self._workload, self._workload.problem
        given = (*problem.fixed, *(stop.activity for stop in problem.downtime))
        moments_h = [
            0.0,
            *(work.end_h for work in given),
            *(each.at_h for each in problem.receipts),
        ]
        moments_h += [hours for job in problem.maintenance for hours in problem.start_window(job)]
        moments_h += [order.due_h for order in problem.orders]
        clean_h = workload.clean_h if problem.plant.cleaning else 0.0
        pause_h = (
            workload.longest_changeover_h
            + clean_h
            + sum(job.duration_h for job in problem.maintenance)
        )
        runs_h = (
            max(
                way.hours(run.quantity)
                for way in workload.ways
                if way.task.outputs == problem.plant.task[run.task].outputs
            )
            for run in self._new_runs(best)
        )
        total_h = sum(hours + pause_h for hours in runs_h) + clean_h * problem.min_cleans
        return max(best.makespan_h, max(hours for hours in moments_h if hours < inf) + total_h)
