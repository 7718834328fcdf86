"""A period as a row of slots, each of which may become a block."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

from batchline.planning.model import sequence
from batchline.planning.model.line_lots import LineLots, lots_by_line
from batchline.planning.model.links import Changes, every_link, loop_free_links
from batchline.planning.model.route import Route
from batchline.planning.model.work import PeriodWork, StartedModel
from batchline.planning.ways import Catalogue, Way
from batchline.plant.plan import Block, PeriodPlan
from batchline.solver.linear import Linear, Variable, total
from batchline.solver.mip import Outcome

_FARTHEST_SPAN = 3
"""In slots that could hold the family. Exact models have no such limit."""


@dataclass(frozen=True)
class Slot:
    ways: Sequence[Way]
    """What may run. Unless the model is exact, their families have a group in common."""
    current: Block = ()
    kept: Collection[str] = ()
    """Tasks of the current block that must stay in it."""


class SlotPeriod:
    """Families in `spanning` may go on after a clean. Others keep to one slot on each line.

    With `exact_changeovers`, every order and group is open and every solution obeys the rules.
    Without, the model is far smaller: some orders are priced above their real changeovers.
    """

    def __init__(
        self,
        model: StartedModel,
        catalogue: Catalogue,
        period: int,
        slots: Sequence[Slot],
        spanning: Collection[str],
        exact_changeovers: Changes | None = None,
    ) -> None:
        self._model, self._catalogue, self._period = model, catalogue, period
        self._plant, self._exact_changeovers = catalogue.plant, exact_changeovers
        self._lots: list[dict[str, LineLots]] = []
        self._routes: list[dict[str, Route]] = []
        self._orders: list[dict[str, list[str]]] = []
        self._used: list[Linear] = []
        self.work = PeriodWork(catalogue)
        self._spans: dict[tuple[str, str, int, int], Variable] = {}
        """By line, family and the two slots that it joins."""
        lengths = [self._add_slot(slot) for slot in slots]
        self._keep_families_together(spanning)
        cleans = model.variable(0.0, len(slots) if self._plant.cleaning else 0.0)
        model.add(cleans >= total(self._used) - 1.0)
        if exact_changeovers:
            for earlier, later in pairwise(self._used):
                model.add(total([earlier]) >= later)
        self.work.hold_to_max_runs(model)
        self.work.used_h, self.work.read = total(lengths) + self.work.add_cleans(cleans), self._read

    def _add_slot(self, slot: Slot) -> Linear:
        """Returns the slot's length."""
        model, plant = self._model, self._plant
        block_h = self._catalogue.block_h(self._period)
        lines = lots_by_line(
            model, self._catalogue, self._period, block_h, slot.ways, slot.current, slot.kept
        )
        used = 1.0 if slot.kept else model.count(bool(slot.current))
        current = sequence.runs_by_line(plant, slot.current)
        orders = {line: sequence.family_order(plant, current.get(line, ())) for line in lines}
        routes = {line: self._route(lots, orders[line]) for line, lots in lines.items()}
        length = model.variable(0.0, block_h)
        model.add(length <= used * block_h)
        for line, lots in lines.items():
            model.add(lots.add_to(self.work, routes[line].hours, routes[line].cost) <= length)
            model.add(total(routes[line].last.values()) <= used)
            for present in () if slot.kept else lots.present.values():
                model.add(total([present]) <= used)
        if self._exact_changeovers:
            self._choose_group(lines.values(), used)
        self._lots.append(lines)
        self._routes.append(routes)
        self._orders.append(orders)
        self._used.append(used)
        return length

    def _route(self, lots: LineLots, current: Sequence[str]) -> Route:
        if self._exact_changeovers:
            links = every_link(lots.line, list(lots.present), self._exact_changeovers)
            route = Route(self._model, lots.present, links)
            route.forbid_loops()
            lots.forbid_empty_runs()
            return route
        order = [family for family in dict.fromkeys(current) if family in lots.present]
        others = [family for family in lots.present if family not in order]
        links = loop_free_links(self._catalogue, lots.line, order, others)
        return Route(self._model, lots.present, links)

    def _choose_group(self, lines: Collection[LineLots], used: Linear) -> None:
        chosen = {group: self._model.binary() for group in self._catalogue.groups}
        self._model.add(total(chosen.values()).equals(used))
        for lots in lines:
            for family, present in lots.present.items():
                self._model.add(total(c for g, c in chosen.items() if family in g) >= present)

    def _keep_families_together(self, spanning: Collection[str]) -> None:
        places: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
        for index, lines in enumerate(self._lots):
            for line, lots in lines.items():
                for family in lots.present:
                    places[line, family].append(index)
        for (line, family), slots in places.items():
            if len(slots) > 1 and self._plant.family_tasks[family][0].declared_family:
                spans = self._add_spans(line, family, slots) if family in spanning else []
                visits = total(self._lots[index][line].present[family] for index in slots)
                self._model.add(visits - total(spans) <= 1.0)

    def _add_spans(self, line: str, family: str, slots: Sequence[int]) -> list[Variable]:
        """A family joins two slots if it ends one, starts the other, and the line idles between."""
        model, spans = self._model, {}
        running = [index for index in slots if family in self._orders[index][line]]
        current = set(pairwise(running))
        for (rank, early), (later_rank, late) in combinations(enumerate(slots), 2):
            near = later_rank - rank <= _FARTHEST_SPAN or self._exact_changeovers
            if near or (early, late) in current:
                span = spans[early, late] = model.count((early, late) in current)
                self._spans[line, family, early, late] = span
                for between in self._lots[early + 1 : late]:
                    for present in between[line].present.values() if line in between else ():
                        model.add(span + present <= 1.0)
        for index in slots:
            route, lots = self._routes[index][line], self._lots[index][line]
            leaves = total(span for (early, _), span in spans.items() if early == index)
            arrives = total(span for (_, late), span in spans.items() if late == index)
            model.add(leaves <= route.last[family])
            model.add(arrives <= route.first(family))
            if leaves.terms and arrives.terms:
                for present in (runs for other, runs in lots.present.items() if other != family):
                    model.add(leaves + arrives + present <= 2.0)
        return list(spans.values())

    def _read(self, outcome: Outcome) -> PeriodPlan:
        spans = [key for key, span in self._spans.items() if outcome.chosen(span)]
        firsts = {(late, line): family for line, family, _, late in spans}
        lasts = {(early, line): family for line, family, early, _ in spans}
        blocks = []
        for index, lines in enumerate(self._lots):
            runs = []
            for line, lots in lines.items():
                first, last = firsts.get((index, line)), lasts.get((index, line))
                order = self._routes[index][line].read(
                    outcome, lots.families_chosen(outcome), first
                )
                order.sort(key=lambda family: family == last)
                if not self._plant.listed_fees:  # A shorter order might cost more.
                    order = sequence.improved(self._plant, line, order, bool(first), bool(last))
                runs += lots.read(outcome, order)
            blocks.append(tuple(runs))
        return PeriodPlan(tuple(filter(None, blocks)))
