"""Writes a workload into the memory of a search."""

from collections import defaultdict
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from batchline.plant.activity import Activity, Kind, in_time_order
from batchline.plant.features import FLOOR_FEATURES, Feature
from batchline.plant.model import Storage
from batchline.plant.schedule_problem import Objective, Splitting
from batchline.scheduling.annealing import layout
from batchline.scheduling.annealing.fixed_stock import FixedStock
from batchline.scheduling.annealing.layout import NONE, PIN
from batchline.scheduling.annealing.opening import OpeningState
from batchline.scheduling.annealing.order_tables import due_rows, release_rows
from batchline.scheduling.annealing.way_tables import Row, WayTables
from batchline.scheduling.prepare.workload import Workload
from batchline.solver.native.records import new_record, table_of
from batchline.verifier.appraisal import added_run_h

_PLACINGS_AN_ITEM = 40
_PUSHES_FOR_HOLDS = 20
"""Each taker of a batch may push it."""


class TooLargeError(Exception):
    """The plant does not fit the search's tables."""


class Tables:
    def __init__(self, workload: Workload) -> None:
        self.workload, self._problem = workload, workload.problem
        self.stock = FixedStock(workload)
        self.ways = ways = WayTables(workload, self.stock.pinned_needs)
        self._opening = OpeningState(workload, ways, self.stock)
        self._dues: list[Row] = []
        self._releases: list[Row] = []
        self.explosion = self._explosion()
        self.materials = self._materials()
        hints, task_hints = self._hints()
        self._arrays: dict[str, Any] = {
            "materials": table_of(layout.MaterialRow, self.materials),
            "dues": table_of(layout.DueRow, self._dues),
            "releases": table_of(layout.ReleaseRow, self._releases),
            "stop_lists": table_of(layout.StopList, ways.stops.lists),
            "stops": table_of(layout.StopRow, ways.stops.stops),
            "unit_lines": [
                ways.line.get(line, len(ways.line)) for line in workload.plant.line_of.values()
            ],
            "own_cleans": [*(ways.own_cleans.get(line, NONE) for line in ways.line), NONE],
            "crews": ways.crews,
            "ways": table_of(layout.WayRow, ways.rows),
            "way_lines": [row.get("line", NONE) for row in ways.rows],
            "successors": ways.successors(),
            "links": ways.links,
            "pauses": ways.pauses,
            "clocks": [(h, row) for (_, h), row in zip(ways.clocks, ways.clock_rows, strict=True)],
            "capacities": [resource.capacity for resource in workload.resources],
            "last_pins": self._last_pins(),
            "hints": hints,
            "task_hints": task_hints,
            "watched": [
                n
                for n, row in enumerate(self.materials)
                if row["dues"] < row["dues_end"] or row["room"] < inf
            ],
            "explosion": [ways.material[name] for name in self.explosion],
            "opening_tips": table_of(layout.Tip, self._opening.tips()),
            "lots": table_of(layout.Lot, self._opening.lots),
        }

    def new_shop(self) -> NDArray[Any]:
        """An array of one `Shop`, with an empty list. Raises TooLargeError."""
        shop = new_record(layout.Shop)
        for name, rows in self._arrays.items():
            if len(rows) > len(shop[name][0]) - (layout.HEADROOM if name == "lots" else 0):
                raise TooLargeError(f"the search has room for {len(shop[name][0]):,} {name}")
            if len(rows):
                shop[name][0, : len(rows)] = rows
        for name, value in self._figures().items():
            shop[name] = value
        self._opening.write(shop)
        return shop

    def _figures(self) -> Row:
        workload, problem, ways = self.workload, self._problem, self.ways
        plant = workload.plant
        sized = (way.task for way in ways.ways if way.smallest < way.largest)
        clean_h = workload.clean_h if plant.cleaning else 0.0
        is_one_stage = plant.is_one_stage and all(
            m.storage is not Storage.IN_UNIT for m in plant.materials
        )
        return {
            "lines": len(ways.line),
            "units": len(ways.unit),
            "run_ways": len(ways.ways),
            "material_count": len(ways.material),
            "clock_count": len(ways.clocks),
            "span_count": len(ways.span),
            "tasks": len(ways.task),
            "campaigns": len(ways.campaign),
            "watched_count": len(self._arrays["watched"]),
            "explosion_count": len(self.explosion),
            "horizon_h": problem.horizon_h,
            "clean_way": ways.clean_row,
            "clean_h": workload.clean_h,
            "clean_or_zero_h": clean_h,
            "clean_every_h": plant.clean_every_h,
            "barred_h": max(clean_h, workload.longest_changeover_h) if plant.cleaning else 1e6,
            "min_cleans": problem.min_cleans,
            "makes_to_order": workload.makes_to_order,
            "by_changeovers": problem.objective is Objective.CHANGEOVERS,
            "ranks": min(len(problem.priorities), layout.MOST_PRIORITIES)
            * (len(problem.priorities) > 1),
            "has_floor_rules": not workload.features.isdisjoint(FLOOR_FEATURES),
            "has_timely_makers": bool(self.timely),
            "end_calendar": self._end_calendar(),
            "has_crews": len(ways.crews) > 0,
            "has_washes": Feature.WASHES in workload.features,
            "has_critical_paths": problem.objective is Objective.MAKESPAN
            and not is_one_stage
            and workload.features.isdisjoint(FLOOR_FEATURES),
            "flag_count": 5 if ways.own_cleans else 4,
            "ranks_extra_runs": problem.splitting is Splitting.WHEN_NEEDED,
            "is_one_stage": is_one_stage,
            "has_appointments": bool(ways.chains),
            "has_batches": any(f.material in plant.takers for task in sized for f in task.outputs),
            "added_run_h": added_run_h(problem.hint),
            "has_hint": len(self._arrays["hints"]) > 0,
            "has_dues": any(order.due_h < inf for order in problem.orders),
            "has_downtime": bool(problem.downtime),
            "suits_sketches": self._suits_sketches(),
            "orders_only_lines": not (
                workload.resources or plant.couplings or problem.maintenance or problem.receipts
            )
            and all(m.is_freely_stored for m in plant.materials),
            "opening_deadline_h": self._opening.clean_deadline_h,
            "has_changeovers": bool(ways.pauses.any()),
            "stability_weight": problem.stability_weight,
            "most_pushes": 6 + 2 * self._depth() + _PUSHES_FOR_HOLDS * bool(problem.perishables),
            "trial_placings": _PLACINGS_AN_ITEM,
            "best_count": NONE,
        }

    @cached_property
    def timely(self) -> frozenset[str]:
        """The intermediates that should be made just before they are taken."""
        plant = self.workload.plant
        passed = [plant.material[name] for name in plant.makers if name in plant.takers]
        held = {m.name for m in passed if m.max_hold_h < inf or m.name in plant.drained}
        return frozenset(held | {m.name for m in passed if held and m.storage is Storage.ZERO_WAIT})

    def _end_calendar(self) -> int:
        rows = zip(self.ways.ways, self.ways.rows, strict=False)
        ordered = self._problem.orders_for
        last = {row["calendar"] for way, row in rows if self.ways.product_of(way.task) in ordered}
        return int(last.pop()) if len(last) == 1 else NONE

    def _suits_sketches(self) -> bool:
        """Tanks seldom fill, and where they do the decoder soon ends the sketching."""
        problem, plant = self._problem, self.workload.plant
        return (
            self.workload.makes_to_order
            and not (
                self.workload.resources
                or plant.couplings
                or problem.maintenance
                or problem.min_cleans
            )
            and not problem.stability_weight
            and self.workload.features & FLOOR_FEATURES <= {Feature.CALENDARS}
            and all(material.storage is Storage.TANK for material in plant.materials)
            and all(work.kind is Kind.RUN for work in problem.pinned)
        )

    def _materials(self) -> list[Row]:
        problem, plant, ways = self._problem, self.workload.plant, self.ways
        own, makers = defaultdict(list), dict[str, int]()
        for number, way in enumerate(ways.ways):
            own[ways.rows[number]["product"]].append(number)
            for flow in way.task.outputs:
                if flow.fraction:
                    makers.setdefault(flow.material, number)
        rows, least_lots, most_lots = [], self._least_lots(), self._most_lots()
        for name, index in ways.material.items():
            first_due = len(self._dues)
            self._dues += due_rows(self.workload, name, self.stock.lots.get(name, ()))
            row: Row = {"dues": first_due, "dues_end": len(self._dues), "room": inf}
            if numbers := own[index]:
                row |= {"ways": numbers[0], "ways_end": numbers[-1] + 1}
                row["has_recipes"] = len({ways.ways[n].task.name for n in numbers}) > 1
            if name in makers:
                able = numbers or [makers[name]]
                lots = [(ways.rows[n], ways.ways[n].task.yield_of(name)) for n in able]
                row |= {"is_made": True, "maker": able[0]}
                row["smallest_lot"] = min(way["smallest"] * share for way, share in lots)
                row["largest_lot"] = max(way["largest"] * share for way, share in lots)
                if name in self.timely:
                    fed = max(row["smallest_lot"], most_lots[name])
                    row["largest_lot"] = min(row["largest_lot"], fed)
            if material := plant.material.get(name):
                row["room"] = material.room - problem.stock_floor(name)
                row |= self._given(name)
                row["in_unit"] = material.storage is Storage.IN_UNIT
                row["zero_wait"] = material.storage is Storage.ZERO_WAIT
                row["is_traced"] = material.room < inf or (
                    name in problem.orders_for and name in plant.takers
                )
                row["free_runs"] = need.free_runs if (need := self.workload.needs.get(name)) else 0
                row |= self._floor_rules(name) | {"least_lot": least_lots.get(name, 0.0)}
            rows.append(row)
        return rows

    def _given(self, name: str) -> Row:
        lots = [lot for lot in self.stock.lots[name] if lot.expires_h >= 0]
        is_intermediate = name not in self._problem.orders_for
        fresh = [lot for lot in lots if lot.expires_h < inf and is_intermediate]
        return {
            "given": sum(lot.left for lot in lots),
            "given_fresh": sum(lot.left for lot in fresh),
            "fresh_until_h": max((lot.expires_h for lot in fresh), default=inf),
        }

    def _least_lots(self) -> dict[str, float]:
        """Of each material: what the smallest batches make, that have nowhere to wait."""
        plant, least = self.workload.plant, dict[str, float]()
        for name in reversed(self.explosion):
            lots = []
            for way in self.workload.makers[name]:
                held = (
                    f
                    for f in way.task.inputs
                    if plant.material[f.material].storage is not Storage.TANK
                )
                size = max([way.smallest, *(least.get(f.material, 0.0) / f.fraction for f in held)])
                lots.append(min(size, way.largest) * way.task.yield_of(name))
            least[name] = min(lots)
        return least

    def _most_lots(self) -> dict[str, float]:
        """Of each material: the most that one such batch of each ingredient makes."""
        plant, most = self.workload.plant, dict[str, float]()
        for name in reversed(self.explosion):
            most[name] = 0.0
            for way in self.workload.makers[name]:
                held = (
                    f
                    for f in way.task.inputs
                    if plant.material[f.material].storage is not Storage.TANK
                )
                size = min([way.largest, *(most.get(f.material, inf) / f.fraction for f in held)])
                most[name] = max(most[name], size * way.task.yield_of(name))
        return most

    def _floor_rules(self, name: str) -> Row:
        problem, plant, need = self._problem, self.workload.plant, self.workload.needs.get(name)
        first, takers = len(self._releases), plant.takers.get(name, ())
        self._releases += release_rows(self.workload, name)
        is_stepped = any(mode.batch_step for task in takers for mode in task.modes)
        is_awkward = is_stepped or name in problem.perishables or name in plant.drained
        row: Row = {
            "releases": first,
            "releases_end": len(self._releases),
            "hold_h": plant.material[name].max_hold_h,
            "perishes": name in problem.perishables,
            "is_drained": name in plant.drained,
            "is_timely": name in self.timely,
            "is_padded": is_awkward and plant.material[name].storage is not Storage.TANK,
        }
        if name in problem.served_by_lot:
            ordered = sum(order.quantity for order in problem.orders_for[name])
            row |= {"is_served_by_lot": True, "is_traced": True}
            row |= {"given": ordered - need.quantity} if need else {}
        return row

    def _explosion(self) -> list[str]:
        """Products before their ingredients. A recycle is cut where it closes."""
        users: dict[str, dict[str, None]] = {name: {} for name in self.workload.makers}
        for way in self.ways.ways:
            for flow in way.task.inputs:
                if flow.material in users and (product := self.ways.product_of(way.task)) in users:
                    users[flow.material][product] = None
        while True:
            try:
                return list(TopologicalSorter(users).static_order())
            except CycleError as error:
                del users[error.args[1][1]][error.args[1][0]]

    def _depth(self) -> int:
        """Of the longest chain of materials that cannot wait in a tank."""
        depth, plant = dict.fromkeys(self.explosion, 1), self.workload.plant
        for name in reversed(self.explosion):
            inputs = {f.material for way in self.workload.makers[name] for f in way.task.inputs}
            held = (
                depth.get(each, 0) for each in inputs if not plant.material[each].is_freely_stored
            )
            depth[name] = 1 + max(held, default=0)
        return max(depth.values(), default=0)

    def _last_pins(self) -> list[int]:
        last = [NONE] * len(self.ways.campaign)
        for number, row in enumerate(self.ways.rows):
            if row["kind"] == PIN and "chain" in row and "campaign" in row:
                last[row["campaign"]] = number
        return last

    def _hints(self) -> tuple[list[tuple[float, float, int, int, int]], NDArray[np.int64]]:
        def group(run: Activity) -> tuple[int, int]:
            return self.ways.task[run.task], self.ways.unit[run.unit]

        runs = in_time_order(self._problem.hint, Kind.RUN)
        runs = [run for run in runs if not ((same := self._problem.fixed_as(run)) and same.started)]
        runs.sort(key=group)
        ends = {group(run): place + 1 for place, run in enumerate(runs)}
        starts = np.searchsorted(
            [group(run)[0] for run in runs], np.arange(len(self.ways.task) + 1)
        )
        rows = [(r.start_h, r.duration_h, self.ways.unit[r.unit], ends[group(r)], 0) for r in runs]
        return rows, starts
