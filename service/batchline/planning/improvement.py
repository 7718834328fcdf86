"""Improves a plan by solving one small part of it after another as a MIP."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from random import Random
from time import thread_time

from ortools.math_opt.parameters_pb2 import SolveParametersProto

from batchline.planning.neighbourhoods import KINDS, Neighbourhood, Picker
from batchline.planning.period_work import StartedModel
from batchline.planning.quantities import settle, without_idle_runs
from batchline.planning.relayout import choose_runs_again
from batchline.planning.revision import (
    narrowed,
    offer_merged,
    revision_model,
    spanning_families,
    window_around,
)
from batchline.planning.search import PlanSearch, is_better
from batchline.planning.slots import SlotPeriod
from batchline.planning.stock_model import Window
from batchline.planning.ways import Catalogue
from batchline.solver.budget import Budget
from batchline.verify.plan_appraisal import PlanAppraisal, appraise_plan

_FIRST_SIZE, _LEAST_SIZE, _LARGEST_SIZE = 90.0, 20.0, 3_000.0
_STEP_SECONDS = 0.6
"""Of processor time: a kind of neighbourhood grows or shrinks until its steps take this long."""
_SWEEP_SIZE = 800
_FRUITLESS_SWEEPS = 3
_FRUITFUL_RATIO = 0.003
_LONGEST_STEP_SECONDS = 4.0
_NODES = 100


@dataclass
class _Kind:
    pick: Callable[[Picker], Neighbourhood]
    size: float = _FIRST_SIZE

    def adapt(self, solved: bool, solving_seconds: float, other_seconds: float) -> None:
        """Where building and verifying take long, a step has to do more to be worth it."""
        ratio = solving_seconds / max(_STEP_SECONDS, 2 * other_seconds)
        if not solved or ratio > 1:
            self.size = max(self.size * 0.88, _LEAST_SIZE)
        elif ratio < 0.5:
            self.size = min(self.size * 1.12, _LARGEST_SIZE)


class Improver:
    """Several threads may share one, and a search: each step starts from the best plan so far."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._kinds = [_Kind(pick) for pick in KINDS]

    @property
    def sees_everything(self) -> bool:
        """Whether the problem is so easy that every neighbourhood has grown to its limit."""
        return all(kind.size == _LARGEST_SIZE for kind in self._kinds)

    def improve(
        self, search: PlanSearch, periods: range, budget: Budget, random: Random, patience: int
    ) -> None:
        """Stops when the budget is spent, or after `patience` steps in a row that gain nothing."""
        failures = 0
        while failures < patience and not budget.spent and (base := search.best):
            kind, began = random.choice(self._kinds), thread_time()
            opened = kind.pick(Picker(self._catalogue, base, periods, random, kind.size))
            solved, seconds = self._step(search, base, opened, budget, random)
            kind.adapt(solved, seconds, thread_time() - began - seconds)
            failures = failures + 1 if search.best is base else 0

    def sweep(self, search: PlanSearch, budget: Budget, random: Random) -> None:
        """Large, rough steps for a plan that is still far from good, until they stop paying."""
        catalogue, periods = self._catalogue, range(len(search.problem.periods))
        patience = min(ceil(len(catalogue.ways) * len(periods) / _SWEEP_SIZE), _FRUITLESS_SWEEPS)
        failures = 0
        while failures < patience and not budget.spent and (base := search.best):
            opened = Picker(catalogue, base, periods, random, _SWEEP_SIZE).sweep()
            window = _window(base, opened, random)
            found = choose_runs_again(catalogue, opened, window, search.budget.share(at_most=20))
            failures += 1
            if found and is_better(swept := appraise_plan(search.problem, found), base):
                offer_merged(search, catalogue, found, window)
                search.offer(found)
                if abs(swept.profit - base.profit) > _FRUITFUL_RATIO * base.controllable_cost:
                    failures = 0

    def _step(
        self,
        search: PlanSearch,
        base: PlanAppraisal,
        opened: Neighbourhood,
        budget: Budget,
        random: Random,
    ) -> tuple[bool, float]:
        """Returns whether the part was solved to the end, and the solver's time."""
        catalogue, model, window = self._catalogue, StartedModel(), _window(base, opened, random)
        spanning = spanning_families(catalogue, base.plan, opened)
        work = {t: SlotPeriod(model, catalogue, t, opened[t], spanning).work for t in opened}
        plan = revision_model(model, catalogue, work, window, window.unmet)
        began = thread_time()
        outcome = model.solve(
            min(_LONGEST_STEP_SECONDS, 0.8 * budget.remaining),
            absolute_gap=1e-4 * base.controllable_cost / len(base.plan),
            hint=model.start,
            seed=random.randrange(2**31),
            tuning=_quick_search(),
        )
        seconds = thread_time() - began
        if outcome.values is not None and model.has_moved(outcome):
            found = plan.read(outcome)
            offer_merged(search, catalogue, found, window)
            layout = {t: without_idle_runs(catalogue, found[t].blocks) for t in window.periods}
            shifts = {t: found[t].overtime_shifts for t in window.periods}
            search.offer(settle(catalogue, layout, window, search.budget, shifts, window.unmet))
        return outcome.optimal, seconds


def _window(base: PlanAppraisal, opened: Neighbourhood, random: Random) -> Window:
    """The tasks that share a line with the free ones may make room for them."""
    ways = [(way, slot) for slots in opened.values() for slot in slots for way in slot.ways]
    free = [way for way, slot in ways if way.task.name not in slot.kept]
    lines = {way.line for way in free}
    beside = [way.task for way, _ in ways if way.line in lines]
    random.shuffle(beside)
    return narrowed(window_around(base, opened), (way.task for way in free), beside)


def _quick_search() -> SolveParametersProto:
    """These models are small and start from a good plan: plain branching beats HiGHS's extras."""
    tuning = SolveParametersProto(node_limit=_NODES)
    tuning.highs.int_options["mip_pscost_minreliable"] = 0
    for extra in (
        "allow_restart",
        "detect_symmetry",
        "heuristic_run_feasibility_jump",
        "heuristic_run_rens",
        "heuristic_run_rins",
        "heuristic_run_root_reduced_cost",
    ):
        tuning.highs.bool_options[f"mip_{extra}"] = False
    return tuning
