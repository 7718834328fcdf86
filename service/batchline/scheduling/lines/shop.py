"""A one-stage problem, digested for the dispatcher and the models."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

from batchline.plant.activity import (
    QUANTITY_TOLERANCE,
    TIME_TOLERANCE_H,
    Activity,
    Kind,
    in_time_order,
)
from batchline.plant.model import NEEDS_CLEAN, CouplingRule
from batchline.plant.schedule_problem import Objective, ScheduleProblem
from batchline.scheduling.batches import Splitting
from batchline.scheduling.lines.lots import Lot, open_needs, order_lots, spans_alone, task_lot
from batchline.scheduling.lines.options import EPSILON, Option, all_options
from batchline.scheduling.prepare.groups import ANY_GROUP, common_mask, group_masks
from batchline.scheduling.prepare.stock import raw_supplies, tank_rooms
from batchline.scheduling.prepare.stops import fixed_stops
from batchline.verify.appraisal import appraise
from batchline.verify.ledger import Ledger

_HUGE_QUANTITY = 1e15


@dataclass(frozen=True, slots=True)
class Due:
    """A dated order, as the stretch of its product's output that serves it."""

    after: float
    upto: float
    due_h: float


class Shop:
    def __init__(self, problem: ScheduleProblem) -> None:
        self.problem = problem
        self.plant = plant = problem.plant
        self.by_makespan = problem.objective is Objective.MAKESPAN
        self.clean_h = plant.cleaning.duration_h if plant.cleaning else inf
        self.every_h = plant.clean_every_h
        self._splitting = Splitting(problem)
        self._masks = group_masks(plant)
        self.options = list(all_options(problem, self._masks))
        self.during = self._partners(CouplingRule.DURING)
        self.only_beside = self._partners(CouplingRule.ONLY_BESIDE)
        self.capacities = {u.name: u.capacity for u in plant.utilities if u.capacity < inf}

        self.fixed_runs = in_time_order(problem.fixed, Kind.RUN)
        ledger = Ledger(problem, self.fixed_runs)
        self.supplies = raw_supplies(ledger)
        self.rooms = tank_rooms(ledger)
        counts = Counter(run.task for run in self.fixed_runs)
        self.runs_left = {name: (plant.max_runs or inf) - counts[name] for name in plant.task}
        self.stops = [
            replace(stop, start_h=max(0.0, stop.start_h)) for stop in fixed_stops(problem)
        ]
        self._read_opening()
        self._read_orders(ledger)

    def changeover_h(self, before: Option, after: Option) -> float:
        if before.task is after.task:
            return 0.0
        return self.plant.family_changeover_h(before.family, after.family)

    def first_start_h(self, option: Option) -> float:
        """When the option could open its line, with no clean first."""
        last = self.last_runs.get(option.line)
        if last is None:
            return self.opens_h
        return max(self.opens_h, last.end_h + last.changeover_h(self.plant, option.task))

    def excludes(self, first: Option, second: Option) -> bool:
        """Whether `only_beside` keeps runs of these options, on different lines, apart."""
        return first.line != second.line and any(
            one in self.only_beside and other not in self.only_beside[one]
            for one, other in ((first.family, second.family), (second.family, first.family))
        )

    def competes(self, first: Option, second: Option) -> bool:
        """Whether runs of these options, on different lines, might not be able to overlap."""
        drawn = {use.utility for use in first.task.utility_uses} & self.capacities.keys()
        shared = any(use.utility in drawn for use in second.task.utility_uses)
        return self.excludes(first, second) or (shared and first.line != second.line)

    def hourly_value(self, option: Option) -> float:
        """What the option earns by the hour in its largest run."""
        quantity = min(option.largest, option.quantity_in(self.problem.horizon_h), _HUGE_QUANTITY)
        return option.value * max(quantity, 0.0) / max(option.mode.duration_h(quantity), EPSILON)

    def clean_at(self, start_h: float) -> Activity:
        return Activity(Kind.CLEAN, start_h, start_h + self.clean_h)

    def draw(self, option: Option, utility: str, quantity: float) -> float:
        return sum(use.draw(quantity) for use in option.task.utility_uses if use.utility == utility)

    def release_h(self, option: Option, quantity: float) -> float:
        """When the raw materials of this run are there, if no other new run takes any."""
        flows = option.task.inputs
        times = (self.supplies[f.material].ready_or_last_h(f.fraction * quantity) for f in flows)
        return max(times, default=0.0)

    @cached_property
    def fixed_lots(self) -> list[Lot]:
        options = {(option.task.name, option.mode.unit): option for option in self.options}
        return [
            Lot((options[run.task, run.unit],), 1, fixed=self._snapped(run))
            for run in self.fixed_runs
        ]

    @cached_property
    def lots(self) -> list[Lot]:
        """Everything that a schedule may run, beside the fixed work."""
        if self.by_makespan:
            return self.order_lots + self.spanning_lots
        lots = (task_lot(self.problem, o, self.runs_left[name]) for name, o in self._usable.items())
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
        return [
            Lot(tuple(options), int(min(2, self.runs_left[name])))
            for name, options in self._usable.items()
            if options[0].family in needed
        ]

    @cached_property
    def earners(self) -> Mapping[str, list[tuple[Lot, Option]]]:
        """What each line can make at a gain, the best by the hour first."""

        pairs = [(lot, option) for lot in self.lots for option in lot.options if option.value > 0]
        pairs.sort(key=lambda pair: -self.hourly_value(pair[1]))
        return {line: [p for p in pairs if p[1].line == line] for line in self.plant.lines}

    @cached_property
    def open_hint(self) -> list[Activity]:
        """The hinted runs that are free to move."""
        runs = in_time_order(self.problem.hint, Kind.RUN)
        return [run for run in runs if not any(map(run.is_same_work, self.fixed_runs))]

    @property
    def has_moments(self) -> bool:
        """Whether due times, receipts, stops or fixed work make it matter when a run is made."""
        received = any(len(supply.times_h) > 1 for supply in self.supplies.values())
        problem = self.problem
        return bool(received or self.dues or self.stops or problem.maintenance or problem.pinned)

    @cached_property
    def latest_due_h(self) -> float:
        return max((dues[-1].due_h for dues in self.dues.values()), default=0.0)

    @cached_property
    def longest_changeover_h(self) -> float:
        listed = (hours for hours in self.plant.listed_changeovers.values() if hours < NEEDS_CLEAN)
        return max(max(listed, default=0.0), self.plant.default_changeover_h or 0.0)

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
        if not self.by_makespan:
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
                for o in lot.options
            )
        return max(fixed_end_h, min(problem.horizon_h, max(moments) + work_h))

    @cached_property
    def _usable(self) -> Mapping[str, Sequence[Option]]:
        by_task = defaultdict(list)
        for option in self.options:
            fits = option.largest >= option.smallest - EPSILON
            if fits and self._splitting.can_run(option.task, option.mode):
                by_task[option.task.name].append(option)
        return dict(by_task)

    def _partners(self, rule: CouplingRule) -> dict[str, list[str]]:
        partners = defaultdict(list)
        for coupling in self.plant.couplings:
            if coupling.rule is rule and (
                rule is CouplingRule.ONLY_BESIDE or coupling.partner != coupling.family
            ):
                partners[coupling.family].append(coupling.partner)
        return dict(partners)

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
        families = set() if under_way else set(opening.block_families)
        families |= {self.plant.task[run.task].family for run in started}
        self.opening_groups = common_mask(self._masks.get(f, ANY_GROUP) for f in families)

    def _read_orders(self, ledger: Ledger) -> None:
        """Sets the lots for orders, and the shortfall and lateness that no new run can change."""
        self.order_lots: list[Lot] = []
        self.needs: dict[str, float] = {}
        """What new runs should make of each product, as far as they can."""
        self.dues: dict[str, list[Due]] = {}
        self.fixed_only = appraise(self.problem, self.problem.fixed)
        self.sure_shortfall, self.sure_lateness_h = self.fixed_only.unmet
        for product, orders in self.problem.orders_for.items():
            makers = self.plant.makers.get(product, ())
            options = [option for task in makers for option in self._usable.get(task.name, ())]
            made = [move.quantity for move in ledger.transfers[product] if move.run]
            stock = ledger.closing_stock(product) - sum(made) - self.problem.stock_floor(product)
            needs = open_needs([(order.quantity, order.due_h) for order in orders], stock, made)
            lots = order_lots(
                self.problem, product, needs, options, self.runs_left, self._splitting
            )
            if not (lots or (options and not self.by_makespan)):
                continue
            self.order_lots += lots
            wanted = sum(quantity for quantity, _ in needs)
            most = max(option.largest * option.task.yield_of(product) for option in options)
            most *= sum(self.runs_left[name] for name in {option.task.name for option in options})
            self.needs[product] = need = min(wanted, most)
            self.sure_shortfall -= need
            if dues := list(self._dues(ledger, product, stock, need + sum(made))):
                self.dues[product] = dues

    def _dues(self, ledger: Ledger, product: str, stock: float, most: float) -> Iterator[Due]:
        upto = -stock
        for delivery in ledger.deliveries[product]:
            after, upto = upto, upto + delivery.order.quantity
            open_to_runs = upto > QUANTITY_TOLERANCE and after < most - QUANTITY_TOLERANCE
            if open_to_runs and delivery.order.due_h < inf and delivery.order.quantity > 0:
                self.sure_lateness_h -= delivery.lateness_h
                yield Due(after, min(upto, most), delivery.order.due_h)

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
                pause_h = plant.changeover_h(plant.task[run.task], plant.task[other.task])
                limits.append(other.start_h - pause_h)
        end_h = min([run.end_h, *(h for h in limits if h >= run.end_h - TIME_TOLERANCE_H)])
        opened = [self.opens_h, *(work.end_h for work in (*self.pinned_cleans, *self.stops))]
        start_h = max(
            [0.0, run.start_h, *(h for h in opened if h <= run.start_h + TIME_TOLERANCE_H)]
        )
        return replace(run, start_h=start_h, end_h=max(start_h, end_h))

    def _dated(self, product: str) -> Sequence[Due]:
        return self.dues.get(product, ())
