"""What a plan is asked to do. Periods are known by their index."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import accumulate
from math import ceil, floor, inf, sqrt
from statistics import NormalDist
from typing import NamedTuple

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.plant.model import Material, Plant, Storage
from batchline.plant.periods import Period, hours_between
from batchline.plant.plan import Plan
from batchline.plant.schedule_problem import EPOCH, least_short_cost


@dataclass(frozen=True)
class PeriodQuantities:
    material: str
    quantities: tuple[float, ...]


@dataclass(frozen=True)
class PeriodReceipt:
    id: str
    material: str
    quantity: float
    period: str
    expires_h: float = inf


@dataclass(frozen=True)
class Overtime:
    shift_h: float = 0.0
    max_shifts: int = 0
    shift_cost: float = 0.0


@dataclass(frozen=True)
class ClosingStock:
    material: str
    quantity: float


@dataclass(frozen=True)
class ForecastError:
    material: str
    relative_deviation: float


@dataclass(frozen=True)
class Uncertainty:
    service_level: float
    forecast_errors: tuple[ForecastError, ...]


class GivenLot(NamedTuple):
    """Opening stock or a receipt."""

    period: int
    quantity: float
    last_period: int
    """In which it may be used. If that is before `period`, it comes spoilt."""


@dataclass(frozen=True)
class ShelfLife:
    """How long each part of a material's stock keeps. Its minimum stock keeps for ever."""

    last_period: tuple[int, ...]
    """In which what is made or bought in each period may be used."""
    given: tuple[GivenLot, ...]
    has_tank: bool = True

    def keeps(self, last_period: int, period: int) -> bool:
        """Whether a lot may be in a period's closing stock."""
        return self.has_tank and last_period >= min(period + 1, len(self.last_period) - 1)

    def spoilt(self, period: int) -> float:
        return sum(lot.quantity for lot in self.given if lot.last_period < lot.period == period)


@dataclass(frozen=True)
class MaterialTerms:
    """Everything that a problem asks of one material. Each tuple has an entry for every period."""

    demand: tuple[float, ...]
    target: tuple[float, ...]
    received: tuple[float, ...]
    floor: float
    """The least stock allowed: a material that opens below its minimum may not fall further."""
    ceiling: tuple[float, ...]
    """The most stock allowed: only opening stock and receipts can force it over the maximum."""
    wanted: tuple[float, ...]
    """The minimum stock, or at the end the closing target if that is higher."""
    safety: tuple[float, ...]
    """Stock to hold above the minimum against forecast error."""
    short_weight: float = 1.0
    """Its short_cost, in units of the problem's least."""
    life: ShelfLife | None = None
    """None if it keeps throughout the plan. Only a material that does not may be thrown away."""


@dataclass(frozen=True)
class PlanProblem:
    plant: Plant
    """It has calendars only if the periods have dates."""
    periods: tuple[Period, ...]
    forecast: tuple[PeriodQuantities, ...] = ()
    targets: tuple[PeriodQuantities, ...] = ()
    receipts: tuple[PeriodReceipt, ...] = ()
    overtime: Overtime = Overtime()
    changeover_cost_per_h: float = 0.0
    max_backlog_fraction: float = 0.0
    backlog_cost: float = 0.0
    max_sales_factor: float = 1.0
    closing_stock: tuple[ClosingStock, ...] = ()
    uncertainty: Uncertainty | None = None
    hint: Plan = ()
    """Work for every period, or nothing."""
    carry_over: bool = False
    start: datetime = EPOCH
    """Hour zero, from which expiries count."""
    opening_expiry_h: Mapping[str, float] = field(default_factory=dict)
    """By material, where its opening stock has an age or an expiry."""

    @property
    def clean_h(self) -> float:
        return self.plant.cleaning.duration_h if self.plant.cleaning else 0.0

    def max_shifts(self, period: int) -> int:
        """A period with dates has no more than its closed hours hold."""
        given, shift_h = self.periods[period], self.overtime.shift_h
        most = self.overtime.max_shifts if given.max_shifts is None else given.max_shifts
        if most and given.start and shift_h > 0:
            return min(most, floor(max(0.0, given.span_h - given.working_h) / shift_h + 1e-9))
        return most

    def available_h(self, period: int, shifts: int) -> float:
        return self.periods[period].working_h + shifts * self.overtime.shift_h

    def longest_h(self, period: int) -> float:
        return self.available_h(period, self.max_shifts(period))

    def horizon_h(self, period: int, shifts: int) -> float:
        """When its work must be over, from its start."""
        has_calendars = self.plant.calendar_of
        return self.periods[period].span_h if has_calendars else self.available_h(period, shifts)

    def elapsed_h(self, period: int, shifts: int) -> float:
        """From its start to that of the next."""
        start, following = self.periods[period].start, self.periods[period + 1 : period + 2]
        if start and following and following[0].start:
            return hours_between(start, following[0].start)
        return self.horizon_h(period, shifts)

    def shifts_for(self, period: int, used_h: float) -> int:
        """The fewest allowed shifts that give a period these hours."""
        over_h = used_h - self.periods[period].working_h - TIME_TOLERANCE_H / 2
        if over_h <= 0 or not self.overtime.shift_h:
            return 0
        return ceil(min(over_h / self.overtime.shift_h, self.max_shifts(period)))

    @cached_property
    def ends_h(self) -> tuple[float, ...]:
        """Of each period, from hour zero. Those with no dates count only their working time."""
        dated = [hours_between(self.start, p.start) + p.span_h for p in self.periods if p.start]
        return tuple(dated or accumulate(period.working_h for period in self.periods))

    @cached_property
    def deviations(self) -> Mapping[str, float]:
        errors = self.uncertainty.forecast_errors if self.uncertainty else ()
        return {error.material: error.relative_deviation for error in errors}

    @cached_property
    def least_short_cost(self) -> float:
        return least_short_cost({material.short_cost for material in self.plant.material.values()})

    @cached_property
    def terms(self) -> Mapping[str, MaterialTerms]:
        nothing = (0.0,) * len(self.periods)
        demand, targets = _by_material(self.forecast), _by_material(self.targets)
        closing = {entry.material: entry.quantity for entry in self.closing_stock}
        terms = {}
        for name, material in self.plant.material.items():
            arrivals = list(nothing)
            for lot in self._receipts.get(name, ()):
                arrivals[lot.period] += lot.quantity
            wanted = [material.min_stock] * len(self.periods)
            wanted[-1] = max(material.min_stock, closing.get(name, 0.0))
            terms[name] = MaterialTerms(
                demand=demand.get(name, nothing),
                target=targets.get(name, nothing),
                received=tuple(arrivals),
                floor=min(material.min_stock, material.initial),
                ceiling=tuple(
                    max(material.room, material.initial + arrived)
                    for arrived in accumulate(arrivals)
                ),
                wanted=tuple(wanted),
                safety=self._safety_stock(name, demand.get(name, nothing)),
                short_weight=max(1.0, material.short_cost / self.least_short_cost),
                life=self._shelf_life(material),
            )
        return terms

    @cached_property
    def _receipts(self) -> dict[str, list[GivenLot]]:
        index_of = {period.name: index for index, period in enumerate(self.periods)}
        lots: dict[str, list[GivenLot]] = {}
        for receipt in self.receipts:
            lot = self._given(index_of[receipt.period], receipt.quantity, receipt.expires_h)
            lots.setdefault(receipt.material, []).append(lot)
        return lots

    def _given(self, period: int, quantity: float, expires_h: float) -> GivenLot:
        is_spoilt = expires_h <= (self.ends_h[period - 1] if period else 0.0)
        return GivenLot(period, quantity, -1 if is_spoilt else self._lasts(period, expires_h))

    def _lasts(self, period: int, expires_h: float) -> int:
        """A lot serves the period that it comes in, and those that end by its expiry."""
        return max(period, bisect_right(self.ends_h, expires_h + TIME_TOLERANCE_H) - 1)

    def _shelf_life(self, material: Material) -> ShelfLife | None:
        """A period closes with its units empty, so what waits in one does not keep at all."""
        has_tank = material.storage is not Storage.IN_UNIT
        hold_h = material.max_hold_h if has_tank else 0.0
        expires_h = self.opening_expiry_h.get(material.name, material.max_hold_h)
        opening = self._given(0, max(0.0, material.initial - material.min_stock), expires_h)
        given = (opening, *self._receipts.get(material.name, ()))
        last = len(self.periods) - 1
        if hold_h == inf and all(lot.last_period == last for lot in given):
            return None
        made = (self._lasts(t, end_h + hold_h) for t, end_h in enumerate(self.ends_h))
        return ShelfLife(tuple(made), given, has_tank)

    def _safety_stock(self, material: str, demand: tuple[float, ...]) -> tuple[float, ...]:
        """Production is fixed in advance, so the periods' independent errors add up."""
        if not self.uncertainty or material not in self.deviations:
            return (0.0,) * len(demand)
        quantile = max(0.0, NormalDist().inv_cdf(self.uncertainty.service_level))
        variances = accumulate((self.deviations[material] * quantity) ** 2 for quantity in demand)
        return tuple(quantile * sqrt(variance) for variance in variances)


def _by_material(rows: Iterable[PeriodQuantities]) -> dict[str, tuple[float, ...]]:
    return {row.material: row.quantities for row in rows}
