"""A schedule under construction: runs are added at the ends of the lines, block by block."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf

from batchline.scheduling.lines.dispatching.resources import Resources
from batchline.scheduling.lines.dispatching.skeleton import Skeleton, clear_of
from batchline.scheduling.lines.draft import Draft, Run
from batchline.scheduling.lines.lots import Lot
from batchline.scheduling.lines.options import EPSILON, Option
from batchline.scheduling.lines.shop import Shop
from batchline.scheduling.prepare.groups import ANY_GROUP, common_mask


@dataclass(slots=True)
class Line:
    pins: list[Run]
    """The fixed runs still to come."""
    free_h: float
    last: Run | None = None
    closed: set[str] = field(default_factory=set)
    """The families that the line has left."""


class Board:
    def __init__(self, shop: Shop, skeleton: Skeleton) -> None:
        self.shop = shop
        self._skeleton = skeleton
        pins = [pin for block in skeleton.pins for pin in block]
        self.resources = Resources(shop, pins)
        self.lines = {
            name: Line([pin for pin in pins if pin.option.line == name], shop.opens_h)
            for name in shop.plant.lines
        }
        self.runs: list[Run] = []
        self.clean_starts: list[float] = []
        self._spans: dict[str, tuple[float, Run]] = {}
        """Each family's first start and last run, where `during` needs them."""
        self._cleans_passed = 0
        self._movable_clean = False
        self._open_block(shop.opens_h, shop.first_deadline_h, shop.opening_groups)
        self._expect_pins()
        while self._pins and self._pins[0].start_h <= shop.opens_h:
            self.pass_pin()

    @property
    def block(self) -> int:
        return len(self.clean_starts)

    def admits(self, option: Option) -> bool:
        """Whether the family rule lets the option be the next run on its line."""
        line = self.lines[option.line]
        family = option.task.declared_family
        if family in line.closed:
            return False
        if not line.pins:
            return True
        coming = [pin.option.task.declared_family for pin in line.pins]
        current = line.last.option.task.declared_family if line.last else None
        if current and current == coming[0]:
            return family == current
        return family is None or family == coming[0] or family not in coming

    def set_up_h(self, option: Option) -> float:
        """When its line could start the option in this block; infinite if only after a clean."""
        if option.groups != ANY_GROUP and not option.groups & self.groups:
            return inf
        line = self.lines[option.line]
        if line.last and line.last.block == self.block:
            return line.free_h + self.shop.changeover_h(line.last.option, option)
        return self.opened_h if self.clean_starts else self.shop.first_start_h(option)

    def fit(self, lot: Lot, option: Option, least: float, most: float) -> Run | None:
        """The earliest run in this block, of as much as fits between `least` and `most`.

        It is less than `least` only where the horizon cuts it short.
        """
        start_h = self.set_up_h(option)
        if start_h == inf or not self.admits(option):
            return None
        for partner in self.shop.during.get(option.family, ()):
            if partner not in self._spans:
                return None
            start_h = max(start_h, self._spans[partner][0])
        start_h = self.earliest_h(option, start_h, least)
        limit_h = self._limit_h(option)
        quantity = min(most, option.quantity_in(limit_h - start_h))
        if quantity < least - EPSILON:
            if limit_h < self.shop.problem.horizon_h or quantity < option.smallest:
                return None
        elif quantity > least + EPSILON:
            quantity = self._unhindered(option, start_h, least, quantity)
        end_h = start_h + option.mode.duration_h(quantity)
        return Run(lot, option, self.block, start_h, end_h, quantity)

    def earliest_h(self, option: Option, start_h: float, quantity: float) -> float:
        """The first start from `start_h` that stock, stops and the other lines allow."""
        resources, stops = self.resources, self._skeleton.stops[option.mode.unit]
        if option.task.inputs:
            start_h = max(start_h, resources.stocked_h(option, quantity))
        while True:
            if stops:
                start_h = clear_of(stops, start_h, option.mode.duration_h(quantity))
            if not resources.contested:
                return start_h
            tried_h, start_h = start_h, resources.held_up_until(option, start_h, quantity)
            if start_h == tried_h:
                return start_h

    def place(self, run: Run) -> None:
        self.resources.take(run)
        self._append(run)

    def outlast(self, family: str, guest: Run) -> bool:
        """Lengthen the family's last run, if need be and if possible, to end with the guest."""
        (first_h, run), end_h = self._spans[family], guest.end_h
        option, line = run.option, self.lines[run.option.line]
        if run.end_h >= end_h - EPSILON:
            return True
        if run.lot.fixed or line.last is not run or run.block != self.block:
            return False
        quantity = option.quantity_in(end_h - run.start_h)
        self.resources.give_back(run)
        self.resources.take(guest)
        possible = (
            quantity < inf
            and option.line != guest.option.line
            and quantity <= self.resources.most(option)
            and end_h <= self._limit_h(option)
            and self.earliest_h(option, run.start_h, quantity) == run.start_h
        )
        if possible:
            longer = run._replace(end_h=end_h, quantity=quantity)
            self.runs[self.runs.index(run)] = line.last = run = longer
            line.free_h = end_h
            self._spans[family] = (first_h, run)
        self.resources.give_back(guest)
        self.resources.take(run)
        return possible

    def pass_pin(self) -> bool:
        """Move on past the next fixed run of this block, if there is one."""
        if not self._pins:
            return False
        pin = self._pins.pop(0)
        self.lines[pin.option.line].pins.pop(0)
        self._append(pin._replace(block=self.block))
        return True

    def clean(self, ready_times: Iterable[float]) -> bool:
        """Open a block for work that is ready at these times. False if that would not help."""
        shop = self.shop
        idle = self._movable_clean and self._empty
        ready = [h for h in ready_times if not idle or h > self.opened_h + EPSILON]
        if ready and shop.plant.cleaning:
            busy_h = max(line.free_h for line in self.lines.values())
            start_h = max(self.clean_starts[-1] if idle else busy_h, min(ready) - shop.clean_h)
            start_h = self._clear_for_clean(start_h if idle else max(start_h, self.opened_h))
            end_h = start_h + shop.clean_h
            if end_h <= self._next_clean_h and end_h < shop.problem.horizon_h:
                if idle:
                    self.clean_starts.pop()
                self._add_clean(start_h, movable=True)
                return True
        return self._pass_clean()

    def add_cleans(self, count: int) -> None:
        """Clean until there have been this many, as far as the fixed work leaves room."""
        while self.block < count and not self._pins:
            self._movable_clean = False
            if not self.clean([0.0]):
                return

    def finish(self) -> Draft:
        while self.pass_pin() or self._pass_clean():
            pass
        blocks = max((run.block for run in self.runs), default=0)
        return Draft(self.runs, self.clean_starts[:blocks], self._skeleton.maintenance)

    def _limit_h(self, option: Option) -> float:
        limit_h = min(self.deadline_h, self._next_clean_h, self.shop.problem.horizon_h)
        pins = self.lines[option.line].pins
        if pins and pins[0].start_h < self._next_clean_h:
            return min(limit_h, pins[0].start_h - self.shop.changeover_h(option, pins[0].option))
        return limit_h

    def _unhindered(self, option: Option, start_h: float, least: float, most: float) -> float:
        """As much of `most` as can start at the time found for `least`."""
        most = min(most, self.resources.stocked(option, start_h))
        for stop in self._skeleton.stops[option.mode.unit]:
            if stop.start_h > start_h:
                most = min(most, option.quantity_in(stop.start_h - start_h))
        return max(least, most) if self.earliest_h(option, start_h, most) == start_h else least

    def _append(self, run: Run) -> None:
        option, line = run.option, self.lines[run.option.line]
        left = line.last.option.task.declared_family if line.last else None
        if left and left != option.family:
            line.closed.add(left)
        line.last, line.free_h = run, run.end_h
        self.groups &= option.groups
        self._empty = False
        self.runs.append(run)
        if self.shop.during:
            first_h, last = self._spans.get(option.family, (inf, run))
            last = run if run.end_h >= last.end_h else last
            self._spans[option.family] = (min(first_h, run.start_h), last)

    def _clear_for_clean(self, start_h: float) -> float:
        return clear_of(self._skeleton.stops[""], start_h, self.shop.clean_h)

    def _pass_clean(self) -> bool:
        if self._next_clean_h == inf:
            return False
        if self._movable_clean and self._empty:
            self.clean_starts.pop()
        self._add_clean(self._next_clean_h, movable=False)
        self._cleans_passed += 1
        self._expect_pins()
        return True

    def _add_clean(self, start_h: float, movable: bool) -> None:
        self.clean_starts.append(start_h)
        self._movable_clean = movable
        end_h = start_h + self.shop.clean_h
        self._open_block(end_h, end_h + self.shop.every_h, ANY_GROUP)

    def _open_block(self, opened_h: float, deadline_h: float, groups: int) -> None:
        self.opened_h, self.deadline_h, self.groups = opened_h, deadline_h, groups
        self._empty = True

    def _expect_pins(self) -> None:
        self._pins = list(self._skeleton.pins[self._cleans_passed])
        self.groups &= common_mask(pin.option.groups for pin in self._pins)
        coming = self._skeleton.clean_starts[self._cleans_passed :]
        self._next_clean_h = coming[0] if coming else inf
