"""What a plan is asked to do. Periods are known by their index."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from math import ceil, sqrt
from statistics import NormalDist

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.plant.model import Plant
from batchline.plant.plan import Block


@dataclass(frozen=True)
class Period:
    name: str
    working_h: float
    max_shifts: int | None = None
    """Replaces the limit of the problem's overtime."""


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


@dataclass(frozen=True)
class PlanProblem:
    plant: Plant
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
    hint: tuple[tuple[Block, ...], ...] = ()
    """Blocks for every period, or nothing."""

    @property
    def clean_h(self) -> float:
        return self.plant.cleaning.duration_h if self.plant.cleaning else 0.0

    def max_shifts(self, period: int) -> int:
        own = self.periods[period].max_shifts
        return self.overtime.max_shifts if own is None else own

    def available_h(self, period: int, shifts: int) -> float:
        return self.periods[period].working_h + shifts * self.overtime.shift_h

    def longest_h(self, period: int) -> float:
        return self.available_h(period, self.max_shifts(period))

    def shifts_for(self, period: int, used_h: float) -> int:
        """The fewest allowed shifts that give a period these hours."""
        over_h = used_h - self.periods[period].working_h - TIME_TOLERANCE_H / 2
        if over_h <= 0 or not self.overtime.shift_h:
            return 0
        return ceil(min(over_h / self.overtime.shift_h, self.max_shifts(period)))

    @cached_property
    def deviations(self) -> Mapping[str, float]:
        errors = self.uncertainty.forecast_errors if self.uncertainty else ()
        return {error.material: error.relative_deviation for error in errors}

    @cached_property
    def terms(self) -> Mapping[str, MaterialTerms]:
        nothing = (0.0,) * len(self.periods)
        demand, targets = _by_material(self.forecast), _by_material(self.targets)
        closing = {entry.material: entry.quantity for entry in self.closing_stock}
        received = self._received()
        terms = {}
        for name, material in self.plant.material.items():
            arrivals = received.get(name, nothing)
            wanted = [material.min_stock] * len(self.periods)
            wanted[-1] = max(material.min_stock, closing.get(name, 0.0))
            terms[name] = MaterialTerms(
                demand=demand.get(name, nothing),
                target=targets.get(name, nothing),
                received=arrivals,
                floor=min(material.min_stock, material.initial),
                ceiling=tuple(
                    max(material.max_stock, material.initial + arrived)
                    for arrived in accumulate(arrivals)
                ),
                wanted=tuple(wanted),
                safety=self._safety_stock(name, demand.get(name, nothing)),
            )
        return terms

    def _received(self) -> dict[str, tuple[float, ...]]:
        index_of = {period.name: index for index, period in enumerate(self.periods)}
        received: dict[str, list[float]] = {}
        for receipt in self.receipts:
            arrivals = received.setdefault(receipt.material, [0.0] * len(self.periods))
            arrivals[index_of[receipt.period]] += receipt.quantity
        return {material: tuple(arrivals) for material, arrivals in received.items()}

    def _safety_stock(self, material: str, demand: tuple[float, ...]) -> tuple[float, ...]:
        """Production is fixed in advance, so the periods' independent errors add up."""
        if not self.uncertainty or material not in self.deviations:
            return (0.0,) * len(demand)
        quantile = max(0.0, NormalDist().inv_cdf(self.uncertainty.service_level))
        variances = accumulate((self.deviations[material] * quantity) ** 2 for quantity in demand)
        return tuple(quantile * sqrt(variance) for variance in variances)


def _by_material(rows: Iterable[PeriodQuantities]) -> dict[str, tuple[float, ...]]:
    return {row.material: row.quantities for row in rows}
