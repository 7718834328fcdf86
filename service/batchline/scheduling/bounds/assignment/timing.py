"""Gives each run of an assignment its time, which makes the model exact."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import combinations, permutations
from math import inf

from batchline.plant.activity import Activity
from batchline.scheduling.bounds.assignment.assignment import Assignment
from batchline.scheduling.bounds.assignment.deliveries import keep_to_orders, keep_to_receipts
from batchline.scheduling.bounds.assignment.lots import Lot
from batchline.scheduling.bounds.assignment.production import grouped
from batchline.scheduling.bounds.assignment.slots import Slot, make_slots
from batchline.scheduling.prepare.ways import Way
from batchline.solver.linear import Expression, Linear, total
from batchline.solver.mip import Outcome

_Node = tuple[Slot, Way]
_Span = tuple[Linear, Linear]


class Timing:
    def __init__(self, assignment: Assignment, counts: Mapping[Lot, int]) -> None:
        """`counts` gives the most runs of each lot."""
        self._assignment, self._hall, self._model = assignment, assignment.hall, assignment.model
        self._end_h = assignment.end_h
        self._slots = list(make_slots(assignment, counts))
        self._precedes = cache(self._new_precedence)
        nodes = [(slot, way) for slot in self._slots for way in slot.on]
        self._keep_within_blocks()
        for line_nodes in grouped(nodes, lambda node: node[1].line).values():
            self._sequence(line_nodes)
        self._place_stops(nodes)
        self._keep_within_partners(nodes)
        self._keep_strangers_apart()
        for utility, capacity in self._hall.capacities.items():
            self._share_utility(utility, capacity)
        keep_to_receipts(assignment, self._slots)
        if assignment.goal.minds_lateness:
            keep_to_orders(assignment, self._slots)

    def draft(self, outcome: Outcome) -> list[Activity]:
        value = outcome.value
        runs = [
            share.way.run(value(slot.start), value(quantity))
            for slot in self._slots
            for share, quantity in slot.quantities.items()
            if outcome.chosen(slot.picks[share]) and not slot.lot.fixed
        ]
        jobs = [job.at(value(start)) for job, start in self._jobs]
        return [*runs, *self._assignment.cleans(outcome), *jobs]

    def _before(self, earlier: Linear, later: Linear, switch: Linear, reach_h: float = 0.0) -> None:
        """While the switch is 1 or more. Neither time passes the end by more than `reach_h`."""
        self._model.add(total([earlier]) <= later + (1 - switch) * (self._end_h + reach_h))

    def _keep_within_blocks(self) -> None:
        assignment, hall = self._assignment, self._hall
        for slot in self._slots:
            for block, shares in grouped(slot.picks, lambda share: share.block).items():
                inside = total(slot.picks[share] for share in shares)
                self._before(assignment.opens[block], slot.start, inside)
                self._before(slot.end, assignment.closes[block], inside)
                if hall.every_h < inf and not slot.lot.started:
                    first_h = max(0.0, hall.first_deadline_h)
                    self._before(slot.end, assignment.deadline(block) if block else first_h, inside)

    def _sequence(self, nodes: Sequence[_Node]) -> None:
        """One path through the line's runs, which enters each declared family once."""
        hall, model = self._hall, self._model
        entering = {node: [model.binary()] for node in nodes}
        leaving: dict[_Node, list[Expression]] = {node: [] for node in nodes}
        openings = {way.family: list[Expression]() for _, way in nodes}
        model.add(total(first for (first,) in entering.values()) <= 1)
        for (slot, way), (first,) in entering.items():
            openings[way.family].append(first)
            self._follow(0.0, 0.0, hall.first_start_h(way), slot, first)
        arcs = {}
        for before, after in permutations(nodes, 2):
            if self._may_follow(before[0], after[0]):
                arcs[before, after] = arc = model.binary()
                leaving[before].append(arc)
                entering[after].append(arc)
                pause_h = hall.changeover_h(before[1], after[1])
                self._follow(before[0].end, before[0].block, pause_h, after[0], arc)
                if before[1].family != after[1].family:
                    openings[after[1].family].append(arc)
        for one, other in combinations(nodes, 2):
            if (one, other) in arcs and (other, one) in arcs:
                model.add(arcs[one, other] + arcs[other, one] <= 1)
        for node in nodes:
            model.add(total(entering[node]).equals(node[0].on[node[1]]))
            model.add(total(leaving[node]) <= node[0].on[node[1]])
        for family in dict.fromkeys(way.task.declared_family for _, way in nodes):
            if family:
                model.add(total(openings[family]) <= 1)

    def _may_follow(self, before: Slot, after: Slot) -> bool:
        if before is after or after.lot.started:
            return False
        if before.lot is after.lot:
            return self._slots.index(before) < self._slots.index(after)
        if before.lot.fixed and after.lot.fixed:
            return before.lot.fixed.start_h < after.lot.fixed.start_h
        return min(share.block for share in before.picks) <= max(s.block for s in after.picks)

    def _follow(
        self, end: Linear, block: Linear, pause_h: float, after: Slot, switch: Expression
    ) -> None:
        """The run starts after the pause, or else after a clean."""
        cleans = after.block - block
        unused = (1 - switch) * len(self._assignment.blocks)
        if pause_h == inf:
            self._model.add(cleans + unused >= 1)
        elif pause_h <= self._hall.clean_h:
            self._before(end + pause_h, after.start, switch, pause_h)
        else:
            cleaned = self._model.binary()
            self._model.add(cleans + unused >= cleaned)
            self._before(end + (1 - cleaned) * pause_h, after.start, switch, pause_h)

    def _keep_apart(self, first: _Span, second: _Span, switch: Linear, reach_h: float) -> None:
        ahead = self._model.binary()
        self._before(first[1], second[0], switch + ahead - 1, reach_h)
        self._before(second[1], first[0], switch - ahead, reach_h)

    def _place_stops(self, nodes: Sequence[_Node]) -> None:
        hall, problem = self._hall, self._hall.problem
        fixed: list[Activity] = [*hall.stops, *hall.pinned_cleans]
        last_h = max([self._end_h, *(work.end_h for work in fixed)])
        for job in problem.maintenance_to_place:
            last_h = max([last_h, *(h for h in problem.start_window(job) if h < inf)])
        last_h += sum(job.duration_h for job in problem.maintenance_to_place)
        reach_h = last_h - self._end_h
        self._jobs = []
        for job in problem.maintenance_to_place:
            earliest_h, latest_h = problem.start_window(job)
            start = self._model.variable(earliest_h, min(latest_h, last_h - job.duration_h))
            self._jobs.append((job, start))
        jobs: list[tuple[str, _Span]] = [
            (job.unit, (start, start + job.duration_h)) for job, start in self._jobs
        ]
        stops: list[tuple[str, _Span]] = [(s.unit, (s.start_h, s.end_h)) for s in hall.stops]
        for index, (unit, span) in enumerate([*stops, *jobs]):
            for slot, way in nodes:
                settled = slot.lot.fixed and index < len(stops)
                if unit in ("", way.mode.unit) and not settled:
                    self._keep_apart(span, (slot.start, slot.end), slot.on[way], reach_h)
            for start in () if unit else self._assignment.clean_starts:
                self._keep_apart(span, (start, start + hall.clean_h), 1, reach_h)
        downtime = {stop.name for stop in problem.downtime}
        upkeep = [stop for stop, w in zip(stops, hall.stops, strict=True) if w.task not in downtime]
        cleans = [(clean.start_h, clean.end_h) for clean in hall.pinned_cleans]
        cleans += [(0.0, hall.opens_h)] if hall.opens_h else []
        for index, (unit, span) in enumerate(jobs):
            for other_unit, other in (*jobs[:index], *upkeep):
                if not unit or not other_unit or unit == other_unit:
                    self._keep_apart(span, other, 1, reach_h)
            for clean in () if unit else cleans:
                self._keep_apart(span, clean, 1, reach_h)

    def _keep_within_partners(self, nodes: Sequence[_Node]) -> None:
        by_family = grouped(nodes, lambda node: node[1].family)
        for family, partners in self._hall.during.items():
            guests = [node for node in by_family.get(family, ()) if not node[0].lot.started]
            for partner in partners if guests else ():
                opens, closes = (self._model.variable(0.0, self._end_h) for _ in range(2))
                firsts, lasts = [], []
                for slot, way in by_family.get(partner, ()):
                    firsts.append(first := self._model.binary())
                    lasts.append(last := self._model.binary())
                    self._model.add(first <= slot.on[way])
                    self._model.add(last <= slot.on[way])
                    self._before(slot.start, opens, first)
                    self._before(closes, slot.end, last)
                for slot, way in guests:
                    self._model.add(total(firsts) >= slot.on[way])
                    self._model.add(total(lasts) >= slot.on[way])
                    self._before(opens, slot.start, slot.on[way])
                    self._before(slot.end, closes, slot.on[way])

    def _new_precedence(self, first: Slot, second: Slot) -> Expression:
        """A switch that can only be on if the first run has ended when the second starts."""
        switch = self._model.binary()
        self._before(first.end, second.start, switch)
        return switch

    def _keep_strangers_apart(self) -> None:
        for first, second in combinations(self._slots, 2) if self._hall.only_beside else ():
            if first.lot.fixed and second.lot.fixed:
                continue
            for way, on in first.on.items():
                barred = [o for other, o in second.on.items() if self._hall.excludes(way, other)]
                if barred:
                    apart = self._precedes(first, second) + self._precedes(second, first)
                    self._model.add(apart >= on + total(barred) - 1)

    def _share_utility(self, utility: str, capacity: float) -> None:
        """The capacity is handed on from runs that have ended to runs that start."""
        hall, model = self._hall, self._model
        draws = {}
        for slot in self._slots:
            fixed = {way: hall.draw(way, utility, 0.0) for way in slot.on}
            rates = {way: hall.draw(way, utility, 1.0) - fixed[way] for way in slot.on}
            if any(fixed.values()) or any(rates.values()):
                draws[slot] = slot.amount(rates) + total(on * fixed[o] for o, on in slot.on.items())
        fresh = {slot: model.variable() for slot in draws}
        handed = {pair: model.variable() for pair in permutations(draws, 2)}
        model.add(total(fresh.values()) <= capacity)
        for (first, second), amount in handed.items():
            model.add(amount <= self._precedes(first, second) * capacity)
        for slot, draw in draws.items():
            others = [other for other in draws if other is not slot]
            model.add(fresh[slot] + total(handed[other, slot] for other in others) >= draw)
            model.add(total(handed[slot, other] for other in others) <= draw)
