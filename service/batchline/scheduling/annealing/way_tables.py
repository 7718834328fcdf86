"""Lays out the ways to run tasks, the pinned work, the cleans and the maintenance as rows."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from batchline.plant.activity import Activity, Kind
from batchline.plant.model import PLANT, Breaks, CouplingRule, Storage, Task
from batchline.plant.open_hours import ALWAYS_OPEN
from batchline.plant.opening import LastRun
from batchline.plant.schedule_problem import Maintenance
from batchline.scheduling.annealing.layout import (
    ANY_GROUP,
    AT_END,
    CLEAN,
    CREW,
    FIT,
    GROUP_BITS,
    JOB,
    LINE_CLEAN,
    NONE,
    PAUSE,
    PIN,
    POURED,
    RUN,
    SUCCESSORS,
    UNATTENDED,
)
from batchline.scheduling.annealing.stop_tables import StopTables
from batchline.scheduling.prepare.changeovers import setup_name
from batchline.scheduling.prepare.resources import partners_of
from batchline.scheduling.prepare.stops import place_jobs
from batchline.scheduling.prepare.ways import Way
from batchline.scheduling.prepare.workload import Workload

Row = dict[str, Any]
_LINK_KINDS = ("inputs", "outputs", "draws", "clocks", "hosts", "spans")
_UNLIMITED_SIZE = 1e12
_BREAKS = {Breaks.FIT: FIT, Breaks.PAUSE: PAUSE, Breaks.UNATTENDED: UNATTENDED}


def numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}


def narrow_groups(mask: int) -> int:
    """Past the first groups, a family counts as being in just one of its others."""
    low, high = mask & (1 << GROUP_BITS) - 1, mask >> GROUP_BITS
    return mask if mask == ANY_GROUP else low | (high & -high).bit_length() << GROUP_BITS


class WayTables:
    def __init__(
        self, workload: Workload, pinned_needs: Mapping[Activity, Mapping[str, float]]
    ) -> None:
        """`pinned_needs` has what each pinned run takes beyond what fixed supply gives it."""
        self._workload, problem, plant = workload, workload.problem, workload.plant
        self.stops = StopTables(problem)
        self.line = numbered(plant.lines)
        self.unit = numbered(plant.line_of)
        self.task = numbered(plant.task)
        self.material = numbered([*plant.material, *map(self.product_of, plant.tasks)])
        self._partners = partners_of(plant, CouplingRule.DURING)
        self.span = numbered(name for names in self._partners.values() for name in names)
        self.campaign: dict[tuple[str, str], int] = {}
        self._lines_being_emptied = {plant.line_of[unit] for unit in problem.units_ready_h}
        self._recipes: dict[object, int] = {}
        self.rows: list[Row] = []
        self.links: list[tuple[int, float, float]] = []
        self.meanings: list[Way | Activity | Maintenance | None] = []
        """Of each row: a way, pinned work, a job, or None for a clean or a finished run."""
        self.chains: dict[int, list[int]] = {}
        self._pauses_at = self._lay_out_pauses()
        self.clocks: list[tuple[Maintenance | None, float]] = [
            (job, job.every_h) for job in problem.maintenance if job.recurs
        ]
        if plant.clean_every_h < inf:
            self.clocks.append((None, plant.clean_every_h))
        self.ways = sorted(workload.ways, key=self._by_product_and_pace)
        own_cleaned = [line for line in self.line if line in plant.cleanings]
        self.own_cleans = {line: len(self.ways) + n for n, line in enumerate(own_cleaned)}
        self._crewed_lines = self._lines_with_crews()
        for way in self.ways:
            self._add_way(way)
        for line in self.own_cleans:
            self._add_own_clean(line)
        self.crews = self._lay_out_crews()
        self.last_run_rows = {
            line: self._add_last_run(last)
            for line, last in workload.last_runs.items()
            if line in self.line
        }
        for run in (run for run in workload.fixed_runs if not run.started):
            self._add_pin(run, pinned_needs.get(run, {}))
        self.clean_row = self._add(None, self._stop_row(None)) if plant.cleaning else NONE
        self.clock_rows = [
            self._add(job, self._stop_row(job)) if job else self.clean_row for job, _ in self.clocks
        ]
        self._add_appointments()
        for chain in self.chains.values():
            chain.sort(key=lambda index: self.rows[index]["latest_h"])
            for index, following in pairwise(chain):
                self.rows[index]["following"] = following

    def product_of(self, task: Task) -> str:
        """The output that a run's size is counted in: an ordered one if it has any."""
        problem = self._workload.problem
        names = [flow.material for flow in task.outputs if flow.fraction]
        return max(
            names,
            key=lambda n: (n in self._workload.needs, n in problem.orders_for, task.yield_of(n)),
            default=f"\0{task.name}",
        )

    def _by_product_and_pace(self, way: Way) -> tuple[int, float, float]:
        product = self.product_of(way.task)
        need, yields = self._workload.needs.get(product), way.task.yield_of(product) or 1.0
        size = min(
            way.largest, _UNLIMITED_SIZE, need.quantity / need.free_runs / yields if need else inf
        )
        return self.material[product], way.hours(size) / (size * yields), way.hours(size)

    def successors(self) -> NDArray[np.int64]:
        """For each way, those on its line that add least: in changeover, and in being slower."""
        found = np.zeros((len(self.ways), SUCCESSORS), dtype=np.int64)
        paces = np.array([self._by_product_and_pace(way) for way in self.ways]).reshape(-1, 3)
        products, hours = paces[:, 0].astype(int), paces[:, 2]
        extra_h = hours - hours[np.searchsorted(products, products)]
        for line, matrix in self._workload.changeovers.items():
            own = np.flatnonzero([way.line == line for way in self.ways])
            families = np.array([self.rows[number]["family"] for number in own], dtype=int)
            _, heads = np.unique(families, return_index=True)
            if len(own):
                costs_h = (
                    matrix.hours[np.ix_(families[heads], families[heads])] + extra_h[own[heads]]
                )
                np.fill_diagonal(costs_h, inf)
                cheapest = np.argsort(costs_h, axis=1, kind="stable")[
                    :, np.arange(SUCCESSORS) % len(heads)
                ]
                found[own] = own[heads][cheapest][np.searchsorted(families[heads], families)]
        return found.ravel()

    def _lay_out_pauses(self) -> dict[str, int]:
        matrices = [self._workload.changeovers[line].hours.ravel() for line in self.line]
        self.pauses = np.concatenate([*matrices, np.zeros(1)])
        return dict(zip(self.line, np.cumsum([0, *map(len, matrices)]).tolist(), strict=False))

    def _lines_with_crews(self) -> dict[str, list[tuple[tuple[str, ...], NDArray[np.bool_]]]]:
        lines = self.line if self._workload.plant.has_crewed_changeovers else ()
        return {
            line: own for line in lines if (own := list(self._workload.changeovers[line].crews()))
        }

    def _lay_out_crews(self) -> NDArray[np.int32]:
        crews = np.zeros(len(self.pauses) if self._crewed_lines else 0, dtype=np.int32)
        rows: dict[tuple[str, ...], int] = {}
        for line, own in self._crewed_lines.items():
            for crew, pairs in own:
                if crew not in rows:
                    rows[crew] = self._add(None, {"kind": CREW}, draws=self._crew_links(crew))
                crews[self._pauses_at[line] + np.flatnonzero(pairs)] = rows[crew] + 1
        return crews

    def _crew_links(self, crew: Sequence[str]) -> list[tuple[int, float, float]]:
        resources = enumerate(self._workload.resources)
        return [(number, 0.0, 1.0) for number, resource in resources if resource.utility in crew]

    def _add_own_clean(self, line: str) -> None:
        cleaning = self._workload.plant.cleanings[line]
        row = {"kind": LINE_CLEAN, "fixed_h": cleaning.duration_h, "every_h": cleaning.every_h}
        self._add(None, row | self._cleaning_times(line), draws=self._crew_links(cleaning.crew))

    def _cleaning_times(self, zone: str) -> Row:
        calendar = self.stops.calendar(self._workload.problem.cleaning_hours[zone])
        return {"calendar": calendar, "stop_list": self.stops.list_of(PLANT)}

    def _add(
        self,
        meaning: Way | Activity | Maintenance | None,
        row: Row,
        **links: Sequence[tuple[int, float, float]],
    ) -> int:
        for kind in _LINK_KINDS:
            row[kind] = len(self.links)
            self.links += links.get(kind, ())
        row["links_end"] = len(self.links)
        if "chain" in row:
            self.chains.setdefault(row["chain"], []).append(len(self.rows))
        self.rows.append(row)
        self.meanings.append(meaning)
        return len(self.rows) - 1

    def _on_line(self, line: str, setup: str, family: str, is_together: bool) -> Row:
        index = self._workload.changeovers[line].index
        row: Row = {"line": self.line[line], "family": index[setup]}
        row["pauses"] = self._pauses_at[line] + index[setup] * len(index)
        if is_together:
            row["campaign"] = self.campaign.setdefault((line, family), len(self.campaign))
        return row

    def _run_row(self, way: Way) -> Row:
        plant, inputs = self._workload.plant, {flow.material for flow in way.task.inputs}
        row = self._on_line(way.line, way.setup, way.family, way.task.campaign is not None)
        is_prepared = way.line in self.own_cleans or way.line in self._crewed_lines
        return row | {
            "unit": self.unit[way.unit],
            "task": self.task[way.task.name],
            "groups": narrow_groups(way.groups),
            "calendar": self.stops.calendar(way.open_hours),
            "wash_h": way.mode.wash_h,
            "own_clean": self.own_cleans.get(way.line, NONE),
            "changes_empty": plant.changes_over_empty(way.task, way.mode),
            "is_poured_into": not inputs.isdisjoint(plant.poured),
            "is_prepared": is_prepared
            or bool(way.open_hours.closed or plant.has_washes or plant.drained or plant.poured)
            or way.line in self._lines_being_emptied,
            "takes_perishables": not inputs.isdisjoint(self._workload.problem.perishables),
            "only_serves_orders": self._workload.makes_to_order
            and plant.only_serves_orders(way.task),
        }

    def holds_batch(self, way: Way) -> bool:
        materials = (
            self._workload.plant.material[f.material] for f in way.task.outputs if f.fraction
        )
        return any(material.storage is Storage.IN_UNIT for material in materials)

    def _timing_links(self, way: Way) -> dict[str, list[tuple[int, float, float]]]:
        clocks = (
            number
            for number, (job, _) in enumerate(self.clocks)
            if (job.unit in (PLANT, way.unit) if job else way.line not in self.own_cleans)
        )
        return {
            "clocks": [(number, 1.0, 0.0) for number in clocks],
            "hosts": [(self.span[name], 1.0, 0.0) for name in self._partners.get(way.family, ())],
            "spans": [(self.span[way.family], 1.0, 0.0)] if way.family in self.span else [],
        }

    def _add_way(self, way: Way) -> None:
        plant, task, product = self._workload.plant, way.task, self.product_of(way.task)
        inputs = [
            name for name in dict.fromkeys(f.material for f in task.inputs) if way.use_of(name)
        ]
        outputs = [flow for flow in task.outputs if flow.fraction]
        breaks = _BREAKS[way.mode.breaks] if way.open_hours.closed else FIT
        counted = task.name if self._workload.runs_left[task.name] < inf else ""
        row = self._run_row(way) | {
            "kind": RUN,
            "recipe": self._recipes.setdefault(
                (task.inputs, task.outputs, counted), len(self._recipes)
            ),
            "product": self.material[product],
            "yields": task.yield_of(product) or 1.0,
            "fixed_h": way.mode.fixed_h,
            "h_per_qty": way.mode.h_per_qty,
            "smallest": way.smallest,
            "largest": max(
                way.smallest,
                way.mode.rounded_down(
                    min(
                        way.largest,
                        _UNLIMITED_SIZE,
                        way.size_within(self._workload.problem.horizon_h),
                    )
                ),
            ),
            "step": way.mode.batch_step,
            "breaks": breaks,
            "stop_list": self.stops.list_of(
                way.unit, way.open_hours if breaks == FIT else ALWAYS_OPEN
            ),
            "downtime_list": self.stops.list_of(way.unit),
            "value": way.value,
            "runs_left": self._workload.runs_left[task.name],
            "uses_vessels": any(
                name in plant.makers and not plant.material[name].is_freely_stored
                for name in inputs
            ),
            "holds_batch": self.holds_batch(way),
            "has_limited_outputs": any(plant.material[f.material].room < inf for f in outputs),
        }
        uses = ((n, each.uses.get(way)) for n, each in enumerate(self._workload.resources))
        self._add(
            way,
            row,
            inputs=[self._input_link(way, name, way.use_of(name)) for name in inputs],
            outputs=[
                (
                    self.material[f.material],
                    f.fraction,
                    f.after_h or (POURED if plant.pours(task, f.material) else AT_END),
                )
                for f in outputs
            ],
            draws=[(number, use.per_qty, use.fixed) for number, use in uses if use],
            **self._timing_links(way),
        )

    def _input_link(self, way: Way, name: str, amount: float) -> tuple[int, float, float]:
        is_drawn = self._workload.plant.draws_throughout(way.task, name, way.unit)
        return self.material[name], amount, float(is_drawn)

    def _add_last_run(self, last: LastRun) -> int:
        plant = self._workload.plant
        task = plant.task.get(last.task or last.family)
        is_running = any(
            run.started and run.task == last.task and plant.line_of[run.unit] == last.line
            for run in self._workload.fixed_runs
        )
        setup = setup_name(plant, last.family, last.task)
        row = self._on_line(
            last.line, setup, last.family, is_running and bool(task and task.campaign)
        )
        modes = (
            [mode for mode in task.modes if plant.line_of[mode.unit] == last.line] if task else []
        )
        emptied = [m.unit for m in modes if task and plant.changes_over_empty(task, m)]
        emptied += [
            u for u in self._workload.problem.units_ready_h if plant.line_of[u] == last.line
        ]
        if emptied:
            row |= {"changes_empty": True, "unit": self.unit[emptied[0]]}
        if task and task.family == last.family:
            row["task"] = self.task[task.name]
        return self._add(None, row | {"kind": PIN})

    def _add_pin(self, run: Activity, needs: Mapping[str, float]) -> None:
        way = self._workload.way[run.task, run.unit]
        row = self._run_row(way) | _fixed(run) | {"kind": PIN, "smallest": 1.0, "largest": 1.0}
        row["holds_batch"] = self.holds_batch(way)
        inputs = [self._input_link(way, name, amount) for name, amount in needs.items()]
        self._add(run, row | {"chain": row["line"]}, inputs=inputs, **self._timing_links(way))

    def _stop_row(self, job: Maintenance | None) -> Row:
        clock = next((n for n, (own, _) in enumerate(self.clocks) if own is job), NONE)
        if job is None:
            row = {"kind": CLEAN, "fixed_h": self._workload.clean_h, "clock": clock}
            return row | self._cleaning_times(PLANT)
        return {
            "kind": JOB,
            "fixed_h": job.duration_h,
            "clock": clock,
            "unit": self.unit.get(job.unit, NONE),
        }

    def _chain_of(self, unit: str) -> int:
        return len(self.line) + self.unit.get(unit, len(self.unit))

    def _add_appointments(self) -> None:
        problem = self._workload.problem
        jobs = {job.name: job for job in problem.maintenance}
        for work in (w for w in problem.fixed if w.kind is not Kind.RUN and not w.started):
            if work.line:
                if (line := self.line.get(work.line)) is not None:
                    self._add(
                        work,
                        _fixed(work) | {"kind": LINE_CLEAN, "chain": line, "cleaned_line": line},
                    )
                continue
            row = self._stop_row(None if work.kind is Kind.CLEAN else jobs[work.task])
            self._add(
                work, row | _fixed(work) | {"chain": self._chain_of(work.unit), "calendar": NONE}
            )
        # Each job leaves room for those that must follow it.
        last_starts_h = {
            work.task: work.start_h for work in place_jobs(problem, inf, late=True) or ()
        }
        for job in (job for job in problem.maintenance_to_place if not job.recurs):
            earliest_h, latest_h = problem.start_window(job)
            window = {
                "earliest_h": earliest_h,
                "latest_h": min(latest_h, last_starts_h.get(job.name, inf)),
            }
            self._add(job, self._stop_row(job) | window | {"chain": self._chain_of(job.unit)})


def _fixed(work: Activity) -> Row:
    return {
        "is_fixed": True,
        "earliest_h": work.start_h,
        "latest_h": work.start_h,
        "fixed_h": work.duration_h,
    }
