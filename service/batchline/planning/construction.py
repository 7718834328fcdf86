"""Lays out a first plan period by period: make what runs out soonest, as far as the hours go."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import accumulate

from batchline.planning.packing import Lot, Packing, covering_groups, pack
from batchline.planning.quantities import Layout
from batchline.planning.ways import Catalogue, Way
from batchline.plant.plan_problem import PlanProblem

_EARLIEST = 2
"""A product is made no more periods than this before it runs out."""
_COVER_STEPS = 4
_DEEPEST_RECIPE = 8


def lay_out(catalogue: Catalogue, cover: float) -> Layout:
    """Each lot lasts `cover` periods past the one in which it is needed, if there is time."""
    builder = _Builder(catalogue)
    return {t: builder.fill(t, cover).blocks for t in range(len(catalogue.problem.periods))}


def _requirements(problem: PlanProblem) -> dict[str, list[float]]:
    """The least that must have been made of each material by the end of each period."""
    plant, count = problem.plant, len(problem.periods)
    required = {name: [0.0] * count for name in plant.makers}
    for _ in range(1 if plant.is_one_stage else _DEEPEST_RECIPE):
        taken: defaultdict[str, list[float]] = defaultdict(lambda: [0.0] * count)
        for name, made in required.items():
            task = plant.makers[name][0]
            for flow in task.inputs:
                for period in range(count):
                    # An intermediate is made in the period before it is taken.
                    quantity = made[min(period + 1, count - 1)] / task.yield_of(name)
                    taken[flow.material][period] += flow.fraction * quantity
        required = {name: _requirement(problem, name, taken[name]) for name in required}
    return required


def _requirement(problem: PlanProblem, name: str, taken: Sequence[float]) -> list[float]:
    material, terms = problem.plant.material[name], problem.terms[name]
    gone = accumulate(d - r for d, r in zip(terms.demand, terms.received, strict=True))
    required, made = [], 0.0
    for period, net_demand in enumerate(gone):
        level = max(terms.wanted[period], material.min_stock + terms.safety[period])
        made = max(
            made + terms.target[period], level + net_demand + taken[period] - material.initial
        )
        required.append(made)
    return required


class _Builder:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, self._problem = catalogue, catalogue.problem
        self._required = _requirements(catalogue.problem)
        self._made: defaultdict[str, float] = defaultdict(float)
        self._ways: dict[str, list[Way]] = {}
        for way in catalogue.ways:
            for flow in way.task.outputs:
                self._ways.setdefault(flow.material, []).append(way)

    def fill(self, period: int, cover: float) -> Packing:
        due, early = self._candidates(period)
        working_h = self._problem.periods[period].working_h

        def too_many(count: int) -> bool:
            return self._pack(period, due + early[:count], cover).used_h > working_h

        if too_many(0):
            packing = self._shorter_lots(period, due, cover)
        else:
            count = bisect_left(range(1, len(early) + 1), True, key=too_many)
            packing = self._pack(period, due + early[:count], cover)
        for run in (run for block in packing.blocks for run in block):
            for flow in self._problem.plant.task[run.task].outputs:
                self._made[flow.material] += flow.fraction * run.quantity
        return packing

    def _candidates(self, period: int) -> tuple[list[str], list[str]]:
        """What must be made now, and what may be: first what needs no further group."""
        due, early = [], []
        for name in sorted(self._ways, key=self._runs_out):
            if self._runs_out(name) <= period or self._problem.terms[name].target[period]:
                due.append(name)
            elif self._runs_out(name) <= min(period + _EARLIEST, len(self._problem.periods) - 1):
                early.append(name)
        groups = covering_groups(self._catalogue, (self._ways[name][0].family for name in due))
        early.sort(key=lambda name: not any(self._ways[name][0].family in g for g in groups))
        return due, early

    def _shorter_lots(self, period: int, due: list[str], cover: float) -> Packing:
        covers = [cover * step / _COVER_STEPS for step in reversed(range(_COVER_STEPS))]
        packings = [self._pack(period, due, shorter) for shorter in covers]
        for shifts in range(self._problem.max_shifts(period) + 1):
            for packing in packings:
                if packing.used_h <= self._problem.available_h(period, shifts):
                    return packing
        return packings[-1]

    def _runs_out(self, name: str) -> int:
        return bisect_right(self._required[name], self._made[name] + 1e-6)

    def _pack(self, period: int, materials: list[str], cover: float) -> Packing:
        load: defaultdict[str, float] = defaultdict(float)
        on_line: Counter[tuple[str, str]] = Counter()
        lots: dict[str, Lot] = {}

        def ends_h(lot: Lot) -> float:
            way = lot.way
            joins = on_line[way.line, way.family] > 0
            return load[way.line] + lot.hours - joins * self._catalogue.block_h(period) / 4

        for name in sorted(materials, key=lambda name: len(self._ways[name])):
            choices = (self._lot(period, name, way, cover) for way in self._ways[name])
            lot = min(choices, key=lambda lot: (lot.quantity < lot.way.least, ends_h(lot)))
            known = lots.get(lot.way.task.name)
            if lot.quantity >= lot.way.least and (not known or known.quantity < lot.quantity):
                lots[lot.way.task.name] = lot
                load[lot.way.line] += lot.hours
                on_line[lot.way.line, lot.way.family] += 1
        return pack(self._catalogue, period, list(lots.values()))

    def _lot(self, period: int, name: str, way: Way, cover: float) -> Lot:
        required, terms = self._required[name], self._problem.terms[name]
        lasts = period if terms.target[period] else max(period, self._runs_out(name)) + cover
        whole, last = int(lasts), len(required) - 1
        before, after = required[min(whole, last)], required[min(whole + 1, last)]
        room = (
            required[period] + terms.ceiling[period] - terms.wanted[period] - terms.safety[period]
        )
        up_to = min(before + (lasts - whole) * (after - before), max(room, required[period]))
        quantity = max(up_to - self._made[name], terms.target[period]) / way.task.yield_of(name)
        most = self._catalogue.most_in_period(way, period)
        return Lot(way, min(max(quantity, way.least), most))
