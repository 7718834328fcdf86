"""Rows that tie stock to setups: what is sold before a product's next run must be in stock.

They cut off no plan. Without them a relaxation pays for a sliver of each changeover and carries
no stock. They are the Wagner-Whitin form of the lot-sizing (l, S) inequalities, which is nearly
as tight as splitting production by the period it serves, and far smaller.
"""

from collections.abc import Mapping

from batchline.planning.model.stock import StockModel
from batchline.planning.model.work import PeriodWork
from batchline.solver.linear import Expression, Linear, total

_NEGLIGIBLE = 1e-7
_LARGEST_USEFUL_FACTOR = 20
_REACH = 6
"""The most periods that one row spans."""
_START_UP_REACH = 24


def add_covering_rows(stock: StockModel, work: Mapping[int, PeriodWork]) -> None:
    makers = [task.name for task in stock.problem.plant.makers.get(stock.material.name, ())]
    periods = stock.window.periods
    setups = {t: work[t].setups(makers) for t in periods}
    for first in periods:
        if not setups[first].terms or setups[first].constant:
            continue
        stretch = range(first, min(first + _REACH, periods.stop))
        stretch = range(first, next((t for t in stretch if setups[t].constant), stretch.stop))
        _cover_demand(stock, setups, stretch)
        if 1 < stock.problem.max_sales_factor <= _LARGEST_USEFUL_FACTOR:
            _cover_sales(stock, setups, stretch)
        if target := stock.terms.target[first]:
            stock.model.add(setups[first] * target + stock.under_target[first] >= target)


def add_start_up_rows(
    stock: StockModel, ready: Mapping[int, Expression], start_ups: Mapping[int, Expression]
) -> None:
    """Under carry-over, one set-up may serve many periods.

    `ready` counts the lines that open a period set up for the material, and `start_ups` the
    changes to it in the period.
    """
    periods = stock.window.periods
    for first in periods:
        stretch = range(first, min(first + _START_UP_REACH, periods.stop))
        _cover_demand(stock, {**start_ups, first: ready[first] + start_ups[first]}, stretch)


def _level(stock: StockModel, period: int) -> float:
    terms = stock.terms
    return max(terms.wanted[period], stock.material.min_stock + terms.safety[period])


def _lowest_opening(stock: StockModel, period: int) -> float:
    """The least stock that a plan with no shortfall has at a period's start."""
    first, terms = stock.window.periods[0], stock.terms
    if period == first:
        return stock.opening_stock
    if stock.material.name in stock.problem.plant.takers or terms.life:
        return _level(stock, period - 1)
    sold = stock.problem.max_sales_factor * sum(terms.demand[first:period]) + stock.opening_backlog
    return max(
        _level(stock, period - 1), stock.opening_stock + sum(terms.received[first:period]) - sold
    )


def _cover_demand(stock: StockModel, setups: Mapping[int, Expression], stretch: range) -> None:
    terms, first = stock.terms, stretch[0]
    position = lowest = _lowest_opening(stock, first)
    room = terms.ceiling[first - 1] - lowest if first > stock.window.periods[0] else 0.0
    excuses: list[Linear] = [stock.below[first - 1]]
    covered, runs, needed = total([]), total([]), 0.0
    for period in stretch:
        position += terms.received[period] - terms.demand[period]
        need = max(0.0, _level(stock, period) - position)
        position += need
        runs += setups[period]
        excuses += (flow[period] for flow in (stock.below, stock.lost, stock.backlog, stock.bought))
        if need <= _NEGLIGIBLE:
            continue
        needed += need
        covered += runs * need
        excuse = total(excuses)
        if needed > room + 1e-4 and not excuse.terms:
            stock.model.add(runs >= 1.0)
            return
        stock.model.add(total([covered, stock.stock[first - 1], excuse]) >= lowest + needed)


def _cover_sales(stock: StockModel, setups: Mapping[int, Expression], stretch: range) -> None:
    """The same for sales above demand."""
    terms, factor = stock.terms, stock.problem.max_sales_factor
    supply, runs = total([stock.stock[stretch[0] - 1], -terms.floor]), total([])
    for period in stretch:
        runs += setups[period]
        outside = [terms.received[period], stock.bought[period], stock.backlog[period - 1]]
        supply = total([supply, *outside, runs * (factor * terms.demand[period])])
        supply -= stock.sold[period]
        if terms.demand[period]:
            stock.model.add(supply >= 0.0)
