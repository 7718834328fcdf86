"""Improves a plan by solving one small part of it after another as a MIP."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from statistics import fmean
from time import thread_time

from ortools.math_opt.parameters_pb2 import SolveParametersProto

from batchline.planning.best import PlanSearch, is_better
from batchline.planning.model.quantities import settle, without_idle_runs
from batchline.planning.model.slots import SlotPeriod
from batchline.planning.model.stock import Window
from batchline.planning.model.work import StartedModel
from batchline.planning.search.neighbourhoods import KINDS, Neighbourhood, Picker
from batchline.planning.search.revision import (
    narrowed,
    offer_merged,
    revision_model,
    spanning_families,
    window_around,
)
from batchline.planning.ways import Catalogue
from batchline.plant.plan import Plan
from batchline.solver.budget import Budget
from batchline.solver.tuning import plain_branching
from batchline.verifier.plan_appraisal import PlanAppraisal, appraise_plan

_FIRST_SIZE, _LEAST_SIZE, _LARGEST_SIZE = 90.0, 20.0, 3_000.0
_STEP_SECONDS = 0.6
"""Of processor time: a kind of neighbourhood grows or shrinks until its steps take this long."""
_LONGEST_STEP_SECONDS = 4.0
_NODES = 300
_MOST_REMEMBERED = 8
_MEMORY = 0.75
"""The weight that a kind's earlier steps keep at each new one."""
_CURIOSITY = 0.5
"""A kind that gains nothing is treated as gaining this share of the mean."""


@dataclass
class _Kind:
    pick: Callable[[Picker], Neighbourhood]
    size: float = _FIRST_SIZE
    gain: float = 0.0
    seconds: float = 0.0

    @property
    def rate(self) -> float:
        return self.gain / self.seconds

    def record(self, gain: float, seconds: float) -> None:
        memory = _MEMORY if self.seconds else 0.0
        self.gain = memory * self.gain + (1 - memory) * gain
        self.seconds = memory * self.seconds + (1 - memory) * max(seconds, 1e-3)

    def adapt(self, solved: bool, solving_seconds: float, building_seconds: float) -> None:
        """Where a model takes long to build, a step has to do more to be worth it."""
        ratio = solving_seconds / max(_STEP_SECONDS, 4 * building_seconds)
        if not solved or ratio > 1:
            self.size = max(self.size * 0.88, _LEAST_SIZE)
        elif ratio < 0.5:
            self.size = min(self.size * 1.12, _LARGEST_SIZE)


class Improver:
    """Several threads may share one, and a search: each step starts from the best plan so far."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._kinds = [_Kind(pick) for pick in KINDS]
        self.others: list[PlanAppraisal] = []

    def remember(self, plan: PlanAppraisal, replaced: PlanAppraisal | None = None) -> None:
        """A plan that was found by itself, to borrow from."""
        ranked = sorted(
            [*(each for each in self.others if each is not replaced), plan],
            key=lambda each: (each.unmet, -each.profit),
        )
        self.others = ranked[:_MOST_REMEMBERED]

    def improve(self, search: PlanSearch, budget: Budget, random: Random, patience: int) -> None:
        """Stops when the budget is spent, or after `patience` steps in a row that gain nothing.

        Its models have each period start clean, so it leaves a plan with carry-over alone.
        """
        failures = patience * search.problem.carry_over
        while failures < patience and not budget.spent and (base := search.best):
            kind, began = self._choose(random), thread_time()
            opened = kind.pick(Picker(self._catalogue, base, random, kind.size, self.others))
            window = _window(base, opened, random)
            found = self._step(kind, opened, window, budget, random)
            gain = _gain(appraise_plan(search.problem, found), base) if found else 0.0
            if found and gain:
                offer_merged(search, self._catalogue, found, window)
                search.offer(found)
            kind.record(gain, thread_time() - began)
            failures = failures + 1 if search.best is base else 0

    def _choose(self, random: Random) -> _Kind:
        """Each kind gets time in proportion to what it has lately gained a second."""
        if untried := [kind for kind in self._kinds if not kind.seconds]:
            return random.choice(untried)
        least = _CURIOSITY * fmean(kind.rate for kind in self._kinds) + 1e-9
        weights = [(kind.rate + least) / kind.seconds for kind in self._kinds]
        return random.choices(self._kinds, weights)[0]

    def _step(
        self, kind: _Kind, opened: Neighbourhood, window: Window, budget: Budget, random: Random
    ) -> Plan | None:
        """None if the MIP finds nothing new."""
        catalogue, model, began = self._catalogue, StartedModel(), thread_time()
        spanning = spanning_families(catalogue, window.base_plan, opened)
        work = {t: SlotPeriod(model, catalogue, t, opened[t], spanning).work for t in opened}
        plan = revision_model(model, catalogue, work, window, window.unmet)
        built = thread_time()
        outcome = model.solve(
            min(_LONGEST_STEP_SECONDS, 0.8 * budget.remaining),
            absolute_gap=1e-3 * catalogue.problem.changeover_cost_per_h + 1e-6,
            hint=model.start,
            seed=random.randrange(2**31),
            tuning=_quick_search(),
        )
        kind.adapt(outcome.optimal, thread_time() - built, built - began)
        if outcome.values is None or not model.has_moved(outcome):
            return None
        found = plan.read(outcome)
        layout = {t: without_idle_runs(catalogue, found[t].blocks) for t in window.periods}
        shifts = {t: found[t].overtime_shifts for t in window.periods}
        return settle(catalogue, layout, window, budget, shifts, window.unmet)


def _gain(new: PlanAppraisal, old: PlanAppraisal) -> float:
    """As a share of what there is to gain: first the shortfall, then the controllable cost."""
    if not is_better(new, old):
        return 0.0
    less_short = abs(sum(old.unmet) - sum(new.unmet)) / (sum(old.unmet) or 1.0)
    return max(less_short, (new.profit - old.profit) / (old.controllable_cost or 1.0))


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
    tuning = plain_branching()
    tuning.node_limit = _NODES
    tuning.highs.bool_options["mip_detect_symmetry"] = False
    return tuning
