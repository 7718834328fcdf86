"""A one-stage problem, digested for the models."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from math import inf

from batchline.plant.activity import (
    QUANTITY_TOLERANCE,
    TIME_TOLERANCE_H,
    Activity,
    Kind,
    in_time_order,
)
from batchline.plant.model import CouplingRule
from batchline.scheduling.bounds.assignment.lots import Lot, order_lot, spans_alone, task_lot
from batchline.scheduling.prepare.allowance import Allowance
from batchline.scheduling.prepare.needs import Due, dues_of
from batchline.scheduling.prepare.resources import partners_of
from batchline.scheduling.prepare.rounding import with_room_before_pins
from batchline.scheduling.prepare.stock import raw_supplies, tank_rooms
from batchline.scheduling.prepare.stops import fixed_stops
from batchline.scheduling.prepare.ways import EPSILON, Way
from batchline.verifier.appraisal import appraise
from batchline.verifier.ledger import Ledger

_HUGE_QUANTITY = 1e15


class Hall:
    def __init__(self, allowance: Allowance) -> None:
        self.allowance, self._workload = allowance, allowance.workload
        workload, plant = allowance.workload, allowance.workload.plant
        self.problem = problem = with_room_before_pins(workload.problem)
        self.plant, self.makes_to_order = plant, workload.makes_to_order
        self.clean_h, self.every_h = workload.clean_h, plant.clean_every_h
        self.ways = list(workload.way.values())
        self.during = partners_of(plant, CouplingRule.DURING)
        self.only_beside = partners_of(plant, CouplingRule.ONLY_BESIDE)
        self.capacities = {u.name: u.capacity for u in plant.utilities if u.capacity < inf}
        self.fixed_runs = in_time_order(problem.fixed, Kind.RUN)
        self.supplies = raw_supplies(workload.fixed_ledger)
        self.rooms = tank_rooms(workload.fixed_ledger)
        self.runs_left = workload.runs_left
        self.longest_changeover_h = workload.longest_changeover_h
        self.opening_groups = workload.opening_groups()
        self.stops = [
            replace(stop, start_h=max(0.0, stop.start_h)) for stop in fixed_stops(problem)
        ]
        # Under other objectives every task is a lot of its own, and none is a mere bridge.
        self._changeovers = allowance.changeovers if self.makes_to_order else workload.changeovers
        self._read_opening()
        self._read_orders(workload.fixed_ledger)

    def family_changeover_h(self, line: str, before: str, after: str) -> float:
        return self._changeovers[line].between(before, after)

    def least_pause_h(self, way: Way) -> float:
        """After any other task of its line."""
        return self._workload.changeovers[way.line].least_into_h[way.family]

    def changeover_h(self, before: Way, after: Way) -> float:
        if before.task is after.task:
            return 0.0
        return self.family_changeover_h(after.line, before.family, after.family)

    def first_start_h(self, way: Way) -> float:
        """When the way could open its line, with no clean first."""
        last = self.last_runs.get(way.line)
        if last is None:
            return self.opens_h
        bridged_h = self.family_changeover_h(way.line, last.family, way.family)
        return max(
            self.opens_h, last.end_h + min(bridged_h, last.changeover_h(self.plant, way.task))
        )

    def excludes(self, first: Way, second: Way) -> bool:
        """Whether `only_beside` keeps runs of these ways, on different lines, apart."""
        return first.line != second.line and any(
            one in self.only_beside and other not in self.only_beside[one]
            for one, other in ((first.family, second.family), (second.family, first.family))
        )

    def hourly_value(self, way: Way) -> float:
        """What the way earns by the hour in its largest run."""
        quantity = min(way.largest, way.size_within(self.problem.horizon_h), _HUGE_QUANTITY)
        return way.value * max(quantity, 0.0) / max(way.mode.duration_h(quantity), EPSILON)

    def clean_at(self, start_h: float) -> Activity:
        return Activity(Kind.CLEAN, start_h, start_h + self.clean_h)

    def draw(self, way: Way, utility: str, quantity: float) -> float:
        return sum(use.draw(quantity) for use in way.task.utility_uses if use.utility == utility)

    def release_h(self, way: Way, quantity: float) -> float:
        """When the raw materials of this run are there, if no other new run takes any."""
        flows = way.task.inputs
        times = (self.supplies[f.material].ready_or_last_h(f.fraction * quantity) for f in flows)
        return max(times, default=0.0)

    @cached_property
    def fixed_lots(self) -> list[Lot]:
        ways = self._workload.way
        return [
            Lot((ways[run.task, run.unit],), 1, fixed=self._snapped(run)) for run in self.fixed_runs
        ]

    @cached_property
    def lots(self) -> list[Lot]:
        """Everything that a schedule may run, beside the fixed work."""
        if self.makes_to_order:
            return self.order_lots + self.spanning_lots
        lots = (
            task_lot(self.problem, o, self.runs_left[name])
            for name, o in self._workload.ways_of.items()
        )
        return [lot for lot in lots if lot.runs]

    @cached_property
    def spanning_lots(self) -> list[Lot]:
        """A first and a last run for the partners in `during` whose own orders will not do."""
        needed = {
            partner
            for family, partners in self.during.items()
            for partner in partners
            if not spans_alone([*self.order_lots, *self.fixed_lots], partner, family)
        }
        lots = (
            Lot(tuple(ways), int(min(2, self.allowance.further_runs(ways[0].task))))
            for ways in self._workload.ways_of.values()
            if ways[0].family in needed
        )
        return [lot for lot in lots if lot.runs]

    @cached_property
    def earners(self) -> Mapping[str, list[tuple[Lot, Way]]]:
        """What each line can make at a gain, the best by the hour first."""

        pairs = [(lot, way) for lot in self.lots for way in lot.ways if way.value > 0]
        pairs.sort(key=lambda pair: -self.hourly_value(pair[1]))
        return {line: [p for p in pairs if p[1].line == line] for line in self.plant.lines}

    @property
    def has_moments(self) -> bool:
        """Whether due times, receipts, stops or fixed work make it matter when a run is made."""
        received = any(len(supply.times_h) > 1 for supply in self.supplies.values())
        problem = self.problem
        return bool(received or self.dues or self.stops or problem.maintenance or problem.pinned)

    @cached_property
    def most_cleans(self) -> int:
        """More would leave a block empty, and dropping the clean before it loses nothing."""
        if self.plant.cleaning is None:
            return 0
        runs = sum(lot.runs for lot in (*self.lots, *self.fixed_lots))
        useful = min(runs + len(self.pinned_cleans), int(self.latest_end_h / self.clean_h))
        return max(self.least_cleans, useful)

    @cached_property
    def first_block_h(self) -> float:
        """How long the first block's runs may go on, work in progress being free of any limit."""
        ends = (run.end_h for run in self.fixed_runs if run.started)
        return max([self.opens_h, self.first_deadline_h, *ends]) - self.opens_h

    @cached_property
    def latest_end_h(self) -> float:
        """A time by which some best schedule has ended its runs."""
        problem = self.problem
        fixed_end_h = max((run.end_h for run in self.fixed_runs), default=0.0)
        if not self.makes_to_order:
            return max(problem.horizon_h, fixed_end_h)
        moments = [0.0, *(work.end_h for work in (*problem.fixed, *self.stops))]
        moments += [supply.times_h[-1] for supply in self.supplies.values()]
        for job in problem.maintenance_to_place:
            moments += [hours for hours in problem.start_window(job) if hours < inf]
        clean_h = self.clean_h if self.plant.cleaning else 0.0
        work_h = problem.min_cleans * clean_h + sum(j.duration_h for j in problem.maintenance)
        for lot in self.lots:
            work_h += lot.runs * (clean_h + self.longest_changeover_h)
            work_h += max(
                lot.runs * o.mode.duration_h(o.smallest) + o.mode.h_per_qty * lot.size(o)
                for o in lot.ways
            )
        return max(fixed_end_h, min(problem.horizon_h, max(moments) + work_h))

    def _read_opening(self) -> None:
        """A clean in progress only moves the start of the first block."""
        opening, cleans = self.problem.opening, in_time_order(self.problem.fixed, Kind.CLEAN)
        under_way = [clean for clean in cleans if clean.started]
        started = [run for run in self.fixed_runs if run.started]
        busy = {self.plant.line_of[run.unit] for run in started}
        self.pinned_cleans = [clean for clean in cleans if not clean.started]
        self.least_cleans = max(0, self.problem.min_cleans - len(under_way))
        self.opens_h = under_way[-1].end_h if under_way else 0.0
        self.first_deadline_h = self.every_h + (
            self.opens_h if under_way else opening.last_clean_end_h
        )
        self.last_runs = {
            last.line: last for last in opening.last_runs if not under_way and last.line not in busy
        }

    def _read_orders(self, ledger: Ledger) -> None:
        """Sets the lots for orders, and the shortfall and lateness that no new run can change."""
        workload = self._workload
        needs = [need for need in workload.needs.values() if need.product in workload.makers]
        self.order_lots = [order_lot(self.allowance, need) for need in needs]
        self.needs = {lot.product: lot.need for lot in self.order_lots}
        """What new runs should make of each product, as far as they can."""
        self.dues: dict[str, list[Due]] = {}
        self.fixed_only = appraise(self.problem, self.problem.fixed)
        self.sure_shortfall = self.fixed_only.shortfall - sum(self.needs.values())
        self.sure_lateness_h = self.fixed_only.lateness_h
        for product in (name for name in self.problem.orders_for if name in workload.makers):
            made = sum(move.quantity for move in ledger.transfers[product] if move.run)
            most = self.needs.get(product, 0.0) + made
            if dues := list(self._dues(ledger, product, workload.spare(product) - made, most)):
                self.dues[product] = dues

    def _dues(self, ledger: Ledger, product: str, stock: float, most: float) -> Iterator[Due]:
        deliveries = (each for each in ledger.deliveries[product] if each.order.quantity > 0)
        for due, delivery in zip(dues_of(self.problem, product, stock), deliveries, strict=True):
            if (
                due.upto > QUANTITY_TOLERANCE
                and due.after < most - QUANTITY_TOLERANCE
                and due.due_h < inf
            ):
                self.sure_lateness_h -= delivery.lateness_h * due.weight
                yield due._replace(upto=min(due.upto, most))

    def _snapped(self, run: Activity) -> Activity:
        """The run from the opening on, less any overlap that only rounding of its times causes."""
        plant = self.plant
        limits = [self.problem.horizon_h, self.first_deadline_h]
        limits += [
            due.due_h for f in plant.task[run.task].outputs for due in self._dated(f.material)
        ]
        limits += [clean.end_h + self.every_h for clean in self.pinned_cleans]
        for other in (*self.problem.fixed, *self.stops):
            limits += [other.start_h, other.start_h - self.clean_h]
            if other.kind is Kind.RUN:
                pause_h = plant.changeover_h(
                    plant.task[run.task], plant.task[other.task], plant.line_of[run.unit]
                )
                limits.append(other.start_h - pause_h)
        end_h = min([run.end_h, *(h for h in limits if h >= run.end_h - TIME_TOLERANCE_H)])
        opened = [self.opens_h, *(work.end_h for work in (*self.pinned_cleans, *self.stops))]
        start_h = max(
            [0.0, run.start_h, *(h for h in opened if h <= run.start_h + TIME_TOLERANCE_H)]
        )
        return replace(run, start_h=start_h, end_h=max(start_h, end_h))

    def _dated(self, product: str) -> Sequence[Due]:
        return self.dues.get(product, ())
