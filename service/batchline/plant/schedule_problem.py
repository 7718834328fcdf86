"""What a schedule is asked to do. Moments are hours from the request's start time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from enum import Enum
from functools import cached_property
from math import ceil, inf

from batchline.plant.activity import Activity, Agenda, Kind, MaterialFlow, run_of
from batchline.plant.calendars import open_for_all, open_hours_of, shift_spans, zone_named
from batchline.plant.model import PLANT, Breaks, Mode, Plant, Task
from batchline.plant.open_hours import ALWAYS_OPEN, OpenHours, Span
from batchline.plant.opening import LastRun, Opening, StockLot
from batchline.plant.orders import Order, Receipt
from batchline.plant.tolerance import cut_to_supply, running_totals

DEFAULT_MIN_RUN_H = 0.1
EPOCH = datetime.fromtimestamp(0, UTC)
_DAYS_BACK, _DAYS_AHEAD, _MOST_DAYS = 35, 1_100, 4_400
"""How far from the opening the calendars are read, with more ahead for a longer horizon."""
_LEAST_SHORT_COST_SHARE = 1e-3


def least_short_cost(costs: set[float]) -> float:
    """The unit in which shortfall is ranked. Even what costs nothing is made if it can be."""
    return min(costs - {0.0}, default=1.0) * (_LEAST_SHORT_COST_SHARE if 0.0 in costs else 1.0)


class Objective(Enum):
    MAKESPAN = "makespan"
    THROUGHPUT = "throughput"
    PROFIT = "profit"
    CHANGEOVERS = "changeovers"

    @property
    def makes_to_order(self) -> bool:
        """Nothing is gained by making more than was ordered."""
        return self in (Objective.MAKESPAN, Objective.CHANGEOVERS)

    @property
    def sign(self) -> int:
        """Turns the objective's value into one to minimise."""
        return 1 if self.makes_to_order else -1


class Splitting(Enum):
    WHEN_NEEDED = "when_needed"
    """Extra runs rank after shortfall and lateness, and before the objective."""
    FREE = "free"
    """Extra runs only break ties."""


@dataclass(frozen=True)
class Maintenance:
    """A job done once within its start window, or as often as a finite `every_h` needs."""

    name: str
    duration_h: float
    unit: str = ""
    """Empty for the whole plant."""
    earliest_h: float = 0.0
    latest_h: float = inf
    every_h: float = inf
    last_end_h: float = 0.0

    @property
    def recurs(self) -> bool:
        return self.every_h < inf

    def at(self, start_h: float) -> Activity:
        return Activity(Kind.MAINTENANCE, start_h, start_h + self.duration_h, self.name, self.unit)


@dataclass(frozen=True)
class Downtime:
    name: str
    start_h: float
    end_h: float
    unit: str = ""
    """Empty for the whole plant."""

    @property
    def activity(self) -> Activity:
        return Activity(Kind.MAINTENANCE, self.start_h, self.end_h, self.name, self.unit)


@dataclass(frozen=True)
class ScheduleProblem:
    plant: Plant
    objective: Objective = Objective.MAKESPAN
    horizon_h: float = inf
    orders: tuple[Order, ...] = ()
    receipts: tuple[Receipt, ...] = ()
    maintenance: tuple[Maintenance, ...] = ()
    downtime: tuple[Downtime, ...] = ()
    pinned: tuple[Activity, ...] = ()
    opening: Opening = field(default_factory=Opening)
    min_cleans: int = 0
    hint: tuple[Activity, ...] = ()
    stability_weight: float = 0.0
    declared_splitting: Splitting | None = None
    min_run_h: float = DEFAULT_MIN_RUN_H
    order_tolerance: float = 0.0
    start: datetime = EPOCH
    """Hour zero, by which calendars are read."""
    hint_flows: tuple[MaterialFlow, ...] = ()

    @property
    def splitting(self) -> Splitting:
        keeps_orders_whole = self.objective is Objective.MAKESPAN and self.plant.is_one_stage
        usual = Splitting.WHEN_NEEDED if keeps_orders_whole else Splitting.FREE
        return self.declared_splitting or usual

    @cached_property
    def fixed(self) -> tuple[Activity, ...]:
        """The work in progress and the pinned work, which every schedule contains."""
        given = self.opening.in_progress + self.pinned
        downtime = {stop.name for stop in self.downtime}
        return tuple(
            work
            for work in given
            if work.kind is not Kind.CHANGEOVER
            and not (work.kind is Kind.MAINTENANCE and work.task in downtime)
        )

    def fixed_as(self, work: Activity) -> Activity | None:
        """The pinned work or work in progress that this is, if any."""
        return next(iter(self._fixed_agenda.same_as(work)), None)

    @cached_property
    def _fixed_agenda(self) -> Agenda:
        return Agenda(self.fixed)

    @cached_property
    def orders_for(self) -> Mapping[str, tuple[Order, ...]]:
        """Each ordered material's orders, in the sequence in which they are served.

        An order's quantity is what it aims at, which its tolerance may have cut.
        """
        queues: dict[str, list[Order]] = {}
        for order in sorted(self.orders, key=lambda order: (order.priority, order.due_h)):
            queues.setdefault(order.material, []).append(order)
        return {name: self._within_tolerance(name, queue) for name, queue in queues.items()}

    @cached_property
    def priorities(self) -> Sequence[float]:
        """Those in use, the first first."""
        return sorted({order.priority for order in self.orders if order.quantity})

    @cached_property
    def short_weights(self) -> Mapping[str, float]:
        """Of each ordered material: its short_cost, in units of `least_short_cost`."""
        costs = {name: self.plant.material[name].short_cost for name in self.orders_for}
        return {name: max(1.0, cost / self.least_short_cost) for name, cost in costs.items()}

    @cached_property
    def least_short_cost(self) -> float:
        return least_short_cost({self.plant.material[name].short_cost for name in self.orders_for})

    @cached_property
    def perishables(self) -> frozenset[str]:
        """The materials of which some expires."""
        held = (m.name for m in self.plant.materials if m.max_hold_h < inf)
        lots: tuple[Receipt | StockLot, ...] = (*self.receipts, *self.opening.lots)
        return frozenset((*held, *(lot.material for lot in lots if lot.expires_h < inf)))

    @cached_property
    def served_by_lot(self) -> frozenset[str]:
        """The materials whose orders do not simply take the stock in turn as it comes."""
        return frozenset(
            name
            for name, queue in self.orders_for.items()
            if name in self.perishables
            or queue[0].priority != queue[-1].priority
            or any(order.earliest_h > -inf for order in queue)
        )

    @cached_property
    def _calendars(self) -> Mapping[str, OpenHours]:
        plant, today = self.plant, int(self.opening.now_h // 24)
        horizon_days = ceil(self.horizon_h / 24) + _DAYS_BACK if self.horizon_h < inf else 0
        days = range(today - _DAYS_BACK, max(today + _DAYS_AHEAD, min(horizon_days, _MOST_DAYS)))
        return {
            name: open_hours_of(
                tuple(shift for shift in plant.shifts if shift.calendar == name),
                zone_named(plant.time_zone),
                self.start,
                days,
            )
            for name in {*plant.calendar_of.values(), plant.calendar} - {""}
        }

    def shifts_within(self, calendar: str, from_h: float, to_h: float) -> list[Span]:
        """The whole of each shift that lies partly between two times."""
        own = (shift for shift in self.plant.shifts if shift.calendar == calendar)
        days = range(int(from_h // 24) - 2, int(to_h // 24) + 3)
        spans = shift_spans(own, zone_named(self.plant.time_zone), self.start, days)
        return sorted({span for span in spans if span[1] > from_h and span[0] < to_h})

    def open_hours(self, unit: str) -> OpenHours:
        return self._calendars.get(self.plant.calendar_of.get(unit, ""), ALWAYS_OPEN)

    def working_hours(self, mode: Mode) -> OpenHours:
        """Those in which a run that has started goes on."""
        return self.open_hours(mode.unit) if mode.breaks is Breaks.PAUSE else ALWAYS_OPEN

    @cached_property
    def cleaning_hours(self) -> Mapping[str, OpenHours]:
        """Of each zone that has cleans."""
        plant, units = self.plant, {zone: list[OpenHours]() for zone in self.plant.cleanings}
        for unit, line in plant.line_of.items():
            units.get(plant.zone_of(line), []).append(self.open_hours(unit))
        if plant.cleaning and plant.calendar:
            units[PLANT] = [self._calendars[plant.calendar]]
        return {zone: open_for_all(calendars) for zone, calendars in units.items()}

    def last_maker(self, unit: str, material: str = "") -> Task | None:
        """What the unit ran last, or else what may have left the material in it."""
        plant, last = self.plant, self.opening.last_run_on(self.plant.line_of[unit])
        known = plant.task.get(last.task or last.family) if last else None
        makers = [task for task in plant.makers.get(material, ()) if task.mode_on(unit)]
        if known and known.mode_on(unit) and (known in makers or not material):
            return known
        return max(makers, key=lambda task: (task.mode_on(unit) or Mode(unit)).wash_h, default=None)

    def opening_wash_h(self, unit: str) -> float:
        """The wash that is due once the unit is rid of what it holds at the opening."""
        held = (lot.material for lot in self.opening.held if lot.unit == unit)
        makers = filter(None, (self.last_maker(unit, name) for name in held))
        return max(((maker.mode_on(unit) or Mode(unit)).wash_h for maker in makers), default=0.0)

    def run_at(self, task: Task, mode: Mode, start_h: float, quantity: float) -> Activity:
        return run_of(task, mode, start_h, quantity, self.open_hours(mode.unit))

    def clean_at(self, start_h: float, zone: str = PLANT) -> Activity:
        end_h = self.cleaning_hours[zone].end_after(start_h, self.plant.cleanings[zone].duration_h)
        return Activity(Kind.CLEAN, start_h, end_h, line=zone)

    def clean_until(self, end_h: float, zone: str = PLANT) -> Activity:
        """The latest that is over by then."""
        hours = self.plant.cleanings[zone].duration_h
        return self.clean_at(self.cleaning_hours[zone].start_before(end_h, hours), zone)

    def last_clean_end_h(self, zone: str) -> float:
        own = (block.last_clean_end_h for block in self.opening.line_blocks if block.line == zone)
        return next(own, self.opening.last_clean_end_h)

    def block_families(self, zone: str) -> frozenset[str]:
        """The finished work that a zone's first block must share a group with."""
        opening = self.opening
        own = (
            name for block in opening.line_blocks if block.line == zone for name in block.families
        )
        lasts = (last.family for last in opening.last_runs if self.plant.zone_of(last.line) == zone)
        return frozenset((*(own if zone else opening.families_since_clean), *lasts))

    @cached_property
    def changeovers_begun(self) -> Mapping[str, tuple[Activity, tuple[str, ...]]]:
        """By line, a changeover that its crew began before the opening, and that crew."""
        plant, begun = self.plant, {}
        for work in self.opening.in_progress:
            if work.kind is Kind.CHANGEOVER and work.task in plant.task:
                last = self.opening.last_run_on(plant.line_of.get(work.unit, ""))
                if last and (crew := last.change_to(plant, plant.task[work.task]).crew):
                    begun[last.line] = work, crew
        return begun

    @cached_property
    def last_runs(self) -> Mapping[str, LastRun]:
        """What each line is set up for at the opening, and from when it may change over."""
        lasts = {}
        for last in self.opening.last_runs:
            if last.line in self.changeovers_begun:
                work = self.changeovers_begun[last.line][0]
                last = LastRun(last.line, self.plant.task[work.task].family, work.task, work.end_h)
            lasts[last.line] = last
        return lasts

    @cached_property
    def units_ready_h(self) -> Mapping[str, float]:
        """When the units that are being drained or washed at the opening will be done."""
        plant, ready_h = self.plant, {}
        for last in self.opening.last_runs:
            task = plant.task.get(last.task or last.family)
            for unit in (unit for unit, line in plant.line_of.items() if line == last.line):
                mode = task.mode_on(unit) if task else Mode(unit)
                if mode and (mode.wash_h or last.empty_h > -inf):
                    ready_h[unit] = max(last.end_h, last.empty_h) + mode.wash_h
        return ready_h

    @cached_property
    def usable_receipts(self) -> tuple[Receipt, ...]:
        """The receipts that arrive by the horizon, none of them before the opening."""
        return tuple(
            replace(receipt, at_h=max(receipt.at_h, self.opening.now_h))
            for receipt in self.receipts
            if receipt.at_h <= self.horizon_h
        )

    @cached_property
    def maintenance_to_place(self) -> tuple[Maintenance, ...]:
        """Recurring jobs, and the one-off jobs that are not among the fixed work."""
        placed = {activity.task for activity in self.fixed if activity.kind is Kind.MAINTENANCE}
        return tuple(job for job in self.maintenance if job.recurs or job.name not in placed)

    def start_window(self, job: Maintenance) -> tuple[float, float]:
        """When a one-off job may start. One whose window has passed starts at the opening."""
        earliest_h = max(job.earliest_h, self.opening.now_h)
        latest_h = job.latest_h if job.latest_h < inf else self.horizon_h - job.duration_h
        return earliest_h, max(earliest_h, latest_h)

    def opening_stock(self, material: str) -> float:
        held = sum(lot.quantity for lot in self.opening.held if lot.material == material)
        return self.plant.material[material].initial + held

    def opening_lots(self, name: str) -> list[StockLot]:
        """The opening stock above the floor, with what expires first, first."""
        material, now_h = self.plant.material[name], self.opening.now_h
        given = (lot for lot in self.opening.lots if lot.material == name)
        rest = StockLot(name, inf, now_h + material.max_hold_h)
        lots, left = [], material.initial - self.stock_floor(name)
        for lot in (*sorted(given, key=lambda lot: lot.expires_h), rest):
            if (quantity := min(lot.quantity, left)) > 0:
                lots.append(replace(lot, quantity=quantity))
                left -= quantity
        return lots + [
            StockLot(name, lot.quantity, now_h - lot.age_h + material.max_hold_h, lot.unit, lot.id)
            for lot in self.opening.held
            if lot.material == name
        ]

    def _within_tolerance(self, name: str, queue: list[Order]) -> tuple[Order, ...]:
        if not (self.order_tolerance or any(order.tolerance for order in queue)):
            return tuple(queue)
        usual = self.order_tolerance
        queue = [o if o.tolerance is not None else replace(o, tolerance=usual) for o in queue]
        makers = self.plant.makers.get(name, ())
        lots = (task.yield_of(name) * mode.max_batch for task in makers for mode in task.modes)
        orders = cut_to_supply(queue, running_totals(self._given(name)), max(lots, default=0.0))
        if any(order.excused for order in orders) or len(makers) != 1:
            return orders
        for flow in (flow for flow in makers[0].inputs if flow.material not in self.plant.makers):
            share = makers[0].yield_of(name) / flow.fraction
            made = [(time_h, share * quantity) for time_h, quantity in self._given(flow.material)]
            steps = running_totals([*self._given(name), *made])
            if any(order.excused for order in cut_to_supply(queue, steps, 0.0)):
                return cut_to_supply(queue, steps, 0.0)
        return orders

    def _given(self, name: str) -> Iterator[tuple[float, float]]:
        """What stock, receipts and fixed runs bring, less what pinned runs take."""
        now_h, task = self.opening.now_h, self.plant.task
        runs = [work for work in self.fixed if work.kind is Kind.RUN]
        flows = ((run, flow) for run in runs if not run.started for flow in task[run.task].inputs)
        taken = sum(run.quantity * flow.fraction for run, flow in flows if flow.material == name)
        yield now_h, self.opening_stock(name) - self.stock_floor(name) - taken
        yield from ((r.at_h, r.quantity) for r in self.usable_receipts if r.material == name)
        for run in runs:
            if share := task[run.task].yield_of(name):
                yield run.end_h, share * run.quantity

    def stock_floor(self, material: str) -> float:
        """The least stock allowed: a material that opens below its minimum may not fall further."""
        return min(self.plant.material[material].min_stock, self.opening_stock(material))
