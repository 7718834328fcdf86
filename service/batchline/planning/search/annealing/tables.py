"""Lays a planning problem out for the compiled search."""

from collections import defaultdict
from functools import cached_property, reduce
from math import ceil, inf
from operator import or_
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from batchline.planning.search.annealing import layout
from batchline.planning.search.annealing.layout import ANY_GROUP, NONE
from batchline.planning.ways import Catalogue, Way
from batchline.plant.model import NEEDS_CLEAN
from batchline.solver.native.records import dtype_of, new_record, table_of

Rows = list[dict[str, Any]]

_MOST_GROUPS = 63
_MOST_SPARE_BLOCKS = 12
_TIE_BREAK, _TIE_BREAK_IF_FREE = 1e-4, 0.03
"""In set-ups: charged on runs, changeovers and cleans, so that none is planned for nothing."""
_SHORTFALL_MARKUP = 300
"""Being short of an hour's output, or of a lot, costs as much as so many set-ups."""


class Tables:
    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue, self._problem, self._plant = catalogue, catalogue.problem, catalogue.plant
        self.ways = catalogue.ways
        self._lines = {line: number for number, line in enumerate(self._plant.lines)}
        self._followed = [
            name for name in self._plant.material if not self._is_bought_as_used(name)
        ]
        self._materials = {name: number for number, name in enumerate(self._followed)}
        self._families: defaultdict[str, dict[str, int]] = defaultdict(dict)
        for way in self.ways:
            self._families[way.line].setdefault(way.family, len(self._families[way.line]))
        self._kinds: dict[tuple[str, str], tuple[int, int]] = {}
        self._changes = self._change_table()
        self.blocks = self._block_count()
        self.has_changeovers = bool(self._changes["hours"].any() or self._changes["cost"].any())
        self.setup_h, self.setup_cost = self._usual_setup()
        is_priced = self._changes["cost"][1:].any() or any(way.mode.run_cost for way in self.ways)
        self._tie_cost = self.setup_cost * (_TIE_BREAK if is_priced else _TIE_BREAK_IF_FREE)
        self._changes["cost"] += self._tie_cost * self._changes["hours"] / (self.setup_h or 1.0)

    def new_draft(self) -> NDArray[Any] | None:
        """With no lots. None if the problem is too large for the search."""
        memory, periods = new_record(layout.Draft), len(self._problem.periods)
        draft, lines, tables = memory[0], len(self._lines), self._tables
        counts = {
            "stretches": periods * lines * self.blocks,
            "task_runs": periods * len(self._plant.tasks),
            **{name: len(table) for name, table in tables.items()},
        }
        if any(count > len(draft[name]) for name, count in counts.items()):
            return None
        for name, table in tables.items():
            draft[name][: len(table)] = table
        for name, value in self._settings().items():
            draft[name] = value
        draft["stretches"]["first"][: counts["stretches"]] = NONE
        draft["stretches"]["last"][: counts["stretches"]] = NONE
        draft["live"][:] = draft["lots"]["place"][:] = np.arange(layout.MOST_LOTS)
        draft["lots"]["block"][:] = NONE
        return memory

    def _settings(self) -> dict[str, float]:
        problem = self._problem
        return {
            "periods": len(problem.periods),
            "lines": len(self._lines),
            "blocks": self.blocks,
            "tasks": len(self._plant.tasks),
            "material_count": len(self._materials) + 1,
            "limit_count": len(self.catalogue.limits),
            "every_h": self._plant.clean_every_h,
            "clean_h": problem.clean_h,
            "clean_cost": problem.clean_h * problem.changeover_cost_per_h + self._tie_cost,
            "shift_h": problem.overtime.shift_h,
            "shift_cost": problem.overtime.shift_cost,
            "backlog_fraction": problem.max_backlog_fraction,
            "backlog_cost": problem.backlog_cost,
            "extra_sales": problem.max_sales_factor - 1,
            "carries_over": problem.carry_over,
        }

    @cached_property
    def _tables(self) -> dict[str, NDArray[Any]]:
        flows, uses, makers = Rows(), Rows(), list[int]()
        tasks = {task.name: number for number, task in enumerate(self._plant.tasks)}
        ways = [self._way(way, flows, uses) | {"task": tasks[way.task.name]} for way in self.ways]
        materials = self._material_rows(makers)
        periods = range(len(self._problem.periods))
        cells = [self._cell(name, t) for name in self._followed for t in periods]
        cells += [{"ceiling": inf}] * len(periods)
        limits = [
            {"hours": limit.hours[t], "shift_h": limit.shift_h}
            for t in periods
            for limit in self.catalogue.limits
        ]
        period_rows = np.zeros(len(periods), dtype_of(layout.PeriodRow))
        for t, period in enumerate(self._problem.periods):
            period_rows[t]["working_h"] = period.working_h
            period_rows[t]["most_shifts"] = self._problem.max_shifts(t)
            period_rows[t]["elapsed_h"] = self._problem.elapsed_h(t, 0) if period.start else NONE
        return {
            "ways": table_of(layout.WayRow, ways),
            "flows": table_of(layout.FlowRow, flows),
            "uses": table_of(layout.UseRow, uses),
            "makers": np.array(makers),
            "changes": self._changes,
            "materials": table_of(layout.MaterialRow, materials),
            "cells": table_of(layout.Cell, cells),
            "limits": table_of(layout.LimitRow, limits),
            "period_rows": period_rows,
        }

    def _is_bought_as_used(self, name: str) -> bool:
        """Its cost is then part of its takers', and its stock need not be followed."""
        material, terms = self._plant.material[name], self._problem.terms[name]
        is_given = material.initial > material.min_stock or any(terms.received)
        return material.purchase_cost is not None and not (is_given or name in self._plant.makers)

    def _block_count(self) -> int:
        """Enough for the hours, and some to spare for groups and for changeovers that need one."""
        plant, problem = self._plant, self._problem
        if plant.cleaning is None:
            return 1
        longest_h = max(map(problem.longest_h, range(len(problem.periods))))
        by_hours = ceil(longest_h / (plant.clean_every_h + problem.clean_h))
        are_long = bool((self._changes["hours"] > problem.clean_h).any())
        kinds = len(plant.family_tasks) if are_long else len(self.catalogue.groups)
        return ceil(1.25 * by_hours) + min(kinds, _MOST_SPARE_BLOCKS) // (1 if are_long else 2) + 2

    def _change_table(self) -> NDArray[Any]:
        """The first row is for two runs of one task."""
        parts, size = [np.zeros((1, 2))], 1
        for line in self._families:
            kind_of, steps = self.catalogue.change_table(line)
            for family, kind in kind_of.items():
                self._kinds[line, family] = kind, size + kind * len(steps)
            parts.append(steps.reshape(-1, 2))
            size += len(parts[-1])
        return np.concatenate(parts).view(dtype_of(layout.ChangeRow)).ravel()

    def _usual_setup(self) -> tuple[float, float]:
        """The hours and the cost that one more lot is likely to bring: the scale of the search."""
        changes = self._changes[1:][self._changes[1:]["hours"] < NEEDS_CLEAN]
        hours = fmean([way.mode.fixed_h * (way.most == inf) for way in self.ways] or [0.0])
        cost = fmean([way.mode.run_cost for way in self.ways] or [0.0])
        if len(changes):
            hours, cost = hours + changes["hours"].mean(), cost + changes["cost"].mean()
        problem, held = self._problem, [0.0]
        held += (
            self._plant.material[row.material].storage_cost * fmean(row.quantities)
            for row in problem.forecast
        )
        cleans = problem.clean_h * problem.changeover_cost_per_h / 10
        return float(hours), float(max(cost, cleans, fmean(held) / 10) or 1.0)

    def _way(self, way: Way, flows: Rows, uses: Rows) -> dict[str, Any]:
        task, plant, first_flow, first_use = way.task, self._plant, len(flows), len(uses)
        cost = sum(plant.material[f.material].handling_cost * f.fraction for f in task.outputs)
        flows += (
            {"material": self._materials[f.material], "made": f.fraction} for f in task.outputs
        )
        for flow in task.inputs:
            if flow.material in self._materials:
                flows.append({"material": self._materials[flow.material], "taken": flow.fraction})
            else:
                cost += flow.fraction * (plant.material[flow.material].purchase_cost or 0.0)
        for number, limit in enumerate(self.catalogue.limits):
            if use := limit.uses.get((task.name, way.mode.unit)):
                uses.append({"limit": number, "per_run": use.per_run, "per_qty": use.per_qty})
        product = task.outputs[0].material if task.outputs else ""
        groups = self.catalogue.groups[:_MOST_GROUPS]
        bits = (1 << number for number, group in enumerate(groups) if way.family in group)
        return {
            "line": self._lines[way.line],
            "family": self._families[way.line][way.family],
            "kind": self._kinds[way.line, way.family][0],
            "changes": self._kinds[way.line, way.family][1],
            "is_campaign": task.campaign is not None,
            "groups": reduce(or_, bits, 0) if len(groups) > 1 else ANY_GROUP,
            "most_runs": plant.most_runs(task) or NONE,
            "product": self._materials.get(product, len(self._materials)),
            "yields": task.yield_of(product) or 1.0,
            "least": way.least,
            "most": way.most,
            "fixed_h": way.mode.fixed_h,
            "h_per_qty": way.mode.h_per_qty,
            "run_cost": way.mode.run_cost + self._tie_cost,
            "unit_cost": cost,
            "flows": first_flow,
            "flows_end": len(flows),
            "uses": first_use,
            "uses_end": len(uses),
        }

    def _material_rows(self, makers: list[int]) -> Rows:
        """The last stands for the product of the tasks that have none.

        A material that nothing makes has its takers as `makers`, since they alone can move it.
        """
        plant, ways_of = self._plant, defaultdict[str, list[int]](list)
        for number, way in enumerate(self.ways):
            raw = (flow for flow in way.task.inputs if flow.material not in plant.makers)
            for name in dict.fromkeys(flow.material for flow in (*way.task.outputs, *raw)):
                ways_of[name].append(number)
            if not way.task.outputs:
                ways_of[""].append(number)
        rows, short_price = Rows(), self._short_price()
        for name in (*self._followed, ""):
            rows.append({"makers": len(makers), "makers_end": len(makers) + len(ways_of[name])})
            makers += ways_of[name]
            rows[-1] |= self._material(name, short_price) if name else {"room": inf}
            rows[-1]["is_intermediate"] = name in plant.intermediates and bool(ways_of[name])
        return rows

    def _short_price(self) -> float:
        """Of a unit of weighted shortfall: far above what anything else can gain or cost."""
        problem, prices = self._problem, [1e-6]
        step = max(self.setup_cost, problem.overtime.shift_cost / 10)
        for name, terms in problem.terms.items():
            material, usual = self._plant.material[name], fmean(terms.demand) + fmean(terms.target)
            value = abs(material.price) + material.handling_cost + (material.purchase_cost or 0.0)
            value += material.storage_cost * len(problem.periods)
            by_setups = _SHORTFALL_MARKUP * step / usual if usual else 0.0
            prices.append(max(10 * value, by_setups) / terms.short_weight)
        return max(prices)

    def _material(self, name: str, short_price: float) -> dict[str, Any]:
        material, terms = self._plant.material[name], self._problem.terms[name]
        return {
            "initial": material.initial,
            "floor": terms.floor,
            "min_stock": material.min_stock,
            "room": material.room,
            "price": material.price,
            "purchase_cost": inf if material.purchase_cost is None else material.purchase_cost,
            "storage_cost": material.storage_cost,
            "short_price": short_price * terms.short_weight,
            "is_perishable": terms.life is not None,
        }

    def _cell(self, name: str, period: int) -> dict[str, Any]:
        terms, min_stock = self._problem.terms[name], self._plant.material[name].min_stock
        cell = {
            "demand": terms.demand[period],
            "received": terms.received[period],
            "target": terms.target[period],
            "wanted": terms.wanted[period],
            "safe": max(terms.wanted[period], min_stock + terms.safety[period]),
            "ceiling": terms.ceiling[period],
        }
        if life := terms.life:
            fresh = (t for t in range(period + 1) if life.keeps(life.last_period[t], period))
            given = (
                x for x in life.given if x.period <= period and life.keeps(x.last_period, period)
            )
            cell["received"] -= life.spoilt(period)
            cell["fresh_from"] = next(fresh, period + 1)
            cell["fresh_given"] = sum(lot.quantity for lot in given)
        return cell
