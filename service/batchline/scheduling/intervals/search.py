"""Solves the interval model: whole for a proof, or a window at a time for a better schedule."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from math import inf
from random import Random

from ortools.sat.python import cp_model

from batchline.plant.activity import Activity, Kind
from batchline.plant.features import Feature
from batchline.scheduling.intervals.aims import Measure, keep_lateness, next_aim
from batchline.scheduling.intervals.forced import runs_are_forced
from batchline.scheduling.intervals.model import IntervalModel
from batchline.scheduling.intervals.solving import new_solver, solve_until
from batchline.scheduling.prepare.workload import Workload
from batchline.scheduling.proofs import Level
from batchline.scheduling.retiming.retimer import Retimer
from batchline.solver.budget import Budget
from batchline.solver.clock import charge
from batchline.verifier.appraisal import Appraisal

_MOST_ARCS = 3_000
_MOST_RUNS = 600
_WINDOW_SECONDS = 0.25
_FIRST_WINDOW_RUNS = 24
_WORK_A_RUN = 3e-4
_FRUITLESS_WINDOWS = 10
_KICK = 3
_SLACK = 0.04
_HOURS_PAST_SHIFTS = 336.0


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
        is_open = self._workload.makes_to_order or self._search.open_level is Level.LATENESS
        return best is not None and is_open and 0 < len(self._new_runs(best)) <= _MOST_RUNS

    @property
    def may_prove(self) -> bool:
        best = self._search.best
        return (
            self.suits
            and best is not None
            and self._is_small(best)
            and not self._workload.may_dump
            and runs_are_forced(self._workload, best, self._search.rivals.extra_runs)
        )

    def advance(self, budget: Budget) -> bool:
        """Solve the whole model. False if that would show nothing new."""
        search, best = self._search, self._search.best
        state = (
            search.open_level,
            search.rivals,
            best and (search.standing(best), next_aim(search, best, None)),
        )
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
        keep_lateness(timed, best)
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
        aim = next_aim(search, best, None if is_proof else self._random)
        last_h = best.makespan_h if aim.measure is Measure.MAKESPAN else self._ample_h(best)
        timed = IntervalModel(self._workload, best.activities, set(free), last_h)
        charge(_WORK_A_RUN * len(timed.runs))
        is_cut_off = (
            Feature.CALENDARS in self._workload.features and last_h < search.problem.horizon_h
        )
        timed.is_whole &= aim.measure is Measure.MAKESPAN or not is_cut_off
        goal = aim.set_on(timed, best)
        solver = self._solver(budget, goal.rounding, is_proof)
        status = solve_until(solver, timed.model, lambda: search.finished)
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            is_better = (
                solver.objective_value < aim.value_of(best) * goal.steps - goal.rounding - 0.5
            )
            self._offer(list(timed.activities(solver)), timed.ticks.are_exact, is_better)
        is_proof = (
            is_proof and timed.is_whole and runs_are_forced(self._workload, best, rivals.extra_runs)
        )
        if is_proof and status != cp_model.INFEASIBLE:
            bound, now = solver.best_objective_bound / goal.steps, aim.value_of(search.best or best)
            # The model rounds in its own favour, so its optimum is a little below the true one.
            if (
                status == cp_model.OPTIMAL
                and 0 < now - bound <= 2 * goal.rounding / goal.steps < 1e-3
            ):
                bound = now
            aim.prove(search, best, bound, rivals.extra_runs)
        return status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)

    def _offer(self, activities: list[Activity], is_exact: bool, is_better: bool) -> None:
        if is_better or is_exact:
            found = self._search.offer(activities) if is_exact else self._retimer.polish(activities)
            self._retimer.suggestions.extend([activities] if found is None else [])
            self._current = found or self._current

    def _ample_h(self, best: Appraisal) -> float:
        """By when some least late schedule of these runs has ended. With shifts, a guess."""
        workload, problem = self._workload, self._workload.problem
        given = (*problem.fixed, *(stop.activity for stop in problem.downtime))
        moments_h = [
            0.0,
            *(work.end_h for work in given),
            *(each.at_h for each in problem.receipts),
        ]
        moments_h += [hours for job in problem.maintenance for hours in problem.start_window(job)]
        moments_h += [order.due_h for order in problem.orders]
        moments_h += [
            *(order.earliest_h for order in problem.orders),
            *problem.units_ready_h.values(),
        ]
        moments_h += [last.end_h for last in problem.last_runs.values()]
        clean_h = max((each.duration_h for each in problem.plant.cleanings.values()), default=0.0)
        pause_h = (
            workload.longest_changeover_h
            + max(mode.wash_h for task in problem.plant.tasks for mode in task.modes)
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
        last_h = max(best.makespan_h, max(hours for hours in moments_h if hours < inf) + total_h)
        if Feature.CALENDARS in workload.features:
            return best.makespan_h + _HOURS_PAST_SHIFTS
        return last_h
