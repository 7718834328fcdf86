"""The state of the plant as a dispatcher moves forward in time."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush
from itertools import count
from math import inf

from batchline.plant.activity import Activity, Kind
from batchline.plant.model import Storage
from batchline.scheduling.networks.jobs import (
    EPSILON,
    Job,
    Placement,
    changeover_h,
    exclude_each_other,
)
from batchline.scheduling.networks.network import Network


@dataclass
class _Lot:
    """Material that has no tank. A zero-wait run is drafted to end when its lot is taken."""

    unit: str
    quantity: float
    ready_h: float
    index: int | None = None


@dataclass
class LineState:
    free_h: float = 0.0
    last: Job | None = None
    is_clean: bool = False
    family: str = ""
    closed_families: set[str] = field(default_factory=set)


class ShopFloor:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.now_h = 0.0
        self.draft: list[Placement] = []
        self.lines = {line: LineState() for line in network.runs_by_line}
        self.groups = network.opening_groups
        self.serviced_h = {interval: interval.last_end_h for interval in network.intervals}
        self.stock = dict.fromkeys(network.plant.material, 0.0)
        self.coming = dict.fromkeys(network.plant.material, 0.0)
        self.under_way: list[Activity] = list(network.in_progress)
        self._lots: defaultdict[str, list[_Lot]] = defaultdict(list)
        self._events: list[tuple[float, int, str, float]] = []
        self._wakes: set[float] = set()
        self._serial = count()
        for name, arrivals in network.arrivals.items():
            for arrival in arrivals:
                self._expect(name, arrival.quantity, arrival.at_h, arrival.unit, None)
        for run in network.runs_in_progress:
            if line := self.lines.get(network.plant.line_of[run.unit]):
                line.family = network.plant.task[run.task].declared_family or ""
        for work in (*network.in_progress, *network.downtime):
            self.wake_at(work.end_h)
        for order in network.problem.orders:
            if network.stock_limits[order.material][1] < inf:
                self.wake_at(order.due_h)

    @property
    def is_waiting(self) -> bool:
        return bool(self._events)

    def wake_at(self, time_h: float) -> None:
        if self.now_h + EPSILON < time_h < inf and time_h not in self._wakes:
            self._wakes.add(time_h)
            heappush(self._events, (time_h, next(self._serial), "", 0.0))

    def advance(self) -> bool:
        """Move to the next time at which anything changes, if there is one."""
        if not self._events:
            return False
        self.now_h = self._events[0][0]
        while self._events and self._events[0][0] <= self.now_h + EPSILON:
            _, _, material, quantity = heappop(self._events)
            if material:
                self.stock[material] += quantity
                self.coming[material] -= quantity
        self.under_way = [work for work in self.under_way if work.end_h > self.now_h + EPSILON]
        return True

    def is_free_for(self, job: Job) -> bool:
        """Nothing under way excludes the job, and no material waits in its way."""
        plant = self.network.plant
        lots = (lot for lots in self._lots.values() for lot in lots)
        return not (
            any(job.unit in ("", lot.unit) for lot in lots)
            or any(exclude_each_other(plant, job, work) for work in self.under_way)
        )

    def ready_h(self, job: Job) -> float:
        """When the line has changed over to the job; never, if that takes a clean."""
        network, line = self.network, self.lines[job.line]
        if line.is_clean:
            return job.earliest_h
        if line.last:
            return line.free_h + changeover_h(network.plant, line.last, job)
        last = network.last_runs.get(job.line)
        return max(job.earliest_h, last.end_h + network.opening_changeover_h(job) if last else 0.0)

    def room(self, material: str) -> float:
        """For a run's output, whatever is taken meanwhile."""
        network = self.network
        if network.plant.material[material].storage is not Storage.TANK:
            return inf
        orders = network.problem.orders_for.get(material, ())
        collected = sum(order.quantity for order in orders if order.due_h <= self.now_h + EPSILON)
        filled = self.stock[material] + self.coming[material] - collected
        return network.stock_limits[material][1] - filled

    def start(self, job: Job, size: float) -> None:
        placed = Placement(job, self.now_h, self.now_h + job.duration_h(size), size)
        self.under_way.append(job.at(placed.start_h, size))
        self.wake_at(placed.end_h)
        for flow in job.inputs:
            self._take(flow.material, flow.fraction * size)
        for flow in job.outputs:
            index = None if job.pin or job.release_h(flow) else len(self.draft)
            self._expect(
                flow.material, flow.fraction * size, placed.output_h(flow), job.unit, index
            )
        self.draft.append(placed)
        for interval in self.serviced_h:
            if interval.is_reset_by(job):
                self.serviced_h[interval] = placed.end_h
        if job.kind is Kind.CLEAN:
            self.groups = None
            for line in self.lines.values():
                line.is_clean = True
        elif job.task:
            self._enter_line(job, job.task.declared_family or "", placed.end_h)

    def _enter_line(self, job: Job, family: str, end_h: float) -> None:
        line = self.lines[job.line]
        if line.family not in ("", family):
            line.closed_families.add(line.family)
        line.free_h, line.last, line.is_clean, line.family = end_h, job, False, family
        if own := self.network.plant.groups_of.get(job.family):
            self.groups = own if self.groups is None else self.groups & own

    def _expect(
        self, material: str, quantity: float, at_h: float, unit: str, index: int | None
    ) -> None:
        self.coming[material] += quantity
        heappush(self._events, (at_h, next(self._serial), material, quantity))
        if unit and self.network.plant.material[material].storage is not Storage.TANK:
            self._lots[material].append(_Lot(unit, quantity, at_h, index))

    def _take(self, material: str, quantity: float) -> None:
        self.stock[material] -= quantity
        waits = self.network.plant.material[material].storage is Storage.IN_UNIT
        for lot in list(self._lots.get(material, ())):
            if quantity <= EPSILON or lot.ready_h > self.now_h + EPSILON:
                continue
            lot.quantity, quantity = lot.quantity - quantity, quantity - lot.quantity
            if lot.index is not None and not waits:
                self.draft[lot.index] = replace(self.draft[lot.index], end_h=self.now_h)
            if lot.quantity <= EPSILON:
                self._lots[material].remove(lot)
