"""The decoder's state before the first item: work in progress, stock, and what is pinned."""

from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from batchline.plant.activity import Kind
from batchline.scheduling.annealing import layout
from batchline.scheduling.annealing.fixed_stock import FixedStock
from batchline.scheduling.annealing.layout import NONE
from batchline.scheduling.annealing.way_tables import Row, WayTables, narrow_groups
from batchline.scheduling.prepare.workload import Workload
from batchline.solver.native.records import table_of

_LOT_FIGURES = ("expires_h", "begun_h", "pouring_h", "wash_h", "is_dumped", "batch")


class OpeningState:
    def __init__(self, workload: Workload, ways: WayTables, stock: FixedStock) -> None:
        self._workload, self._problem, self._ways = workload, workload.problem, ways
        self._started = [work for work in self._problem.fixed if work.started]
        self.lots: list[Row] = []
        self._state: dict[int, float] = {}
        self._open_lines()
        self._open_clocks()
        self._open_stock(stock)
        self._open_resources()
        for chain, rows in ways.chains.items():
            self._state[layout.NEXT_APPOINTMENT + chain] = rows[0]

    def write(self, shop: NDArray[Any]) -> None:
        ways, state = self._ways, shop["state"][0]
        for arrays, count, value in (
            ((layout.LINE_WAY,), len(ways.line), NONE),
            ((layout.UNIT_LOT,), len(ways.unit), NONE),
            ((layout.NEXT_APPOINTMENT,), len(ways.line) + len(ways.unit) + 1, NONE),
            ((layout.CLOCK_ITEM,), len(ways.clocks), NONE),
            ((layout.SPAN_ITEM, layout.GUEST_ITEM), len(ways.span), NONE),
            ((layout.SPAN_FROM_H,), len(ways.span), inf),
            ((layout.SPAN_TO_H, layout.GUEST_TO_H), len(ways.span), -inf),
            ((layout.LAST_DRAW,), len(self._workload.resources), NONE),
            ((layout.LAST_LOT, layout.LAST_TAKE), len(ways.material), NONE),
            ((layout.LOT_DISPLACER,), len(self.lots), NONE),
        ):
            for array in arrays:
                state[array : array + count] = value
        state[np.array(list(self._state), dtype=int)] = list(self._state.values())
        shop["now"] = shop["marks"][0, 0] = table_of(layout.Totals, [self._totals()])[0]

    @property
    def clean_deadline_h(self) -> float:
        clock = next((n for n, (job, _) in enumerate(self._ways.clocks) if job is None), None)
        return (
            inf
            if clock is None
            else self._state[layout.CLOCK_END_H + clock] + self._ways.clocks[clock][1]
        )

    def tips(self) -> list[Row]:
        ways, last_runs = self._ways, self._workload.last_runs
        return [
            ways.rows[ways.last_run_rows[line]] | {"end_h": last_runs[line].end_h}
            if line in last_runs
            else {}
            for line in ways.line
        ]

    def _totals(self) -> Row:
        def last_end_h(kind: Kind, only_plant_wide: bool = False) -> float:
            ends_h = (
                w.end_h
                for w in self._started
                if w.kind is kind and not (only_plant_wide and (w.unit or w.line))
            )
            return max([0.0, *ends_h])

        plant, runs = self._problem.plant, (w for w in self._started if w.kind is Kind.RUN)
        return {
            "lots": len(self.lots),
            "makespan_h": last_end_h(Kind.RUN),
            "zone_end_h": max(
                [0.0, *(w.end_h for w in runs if not plant.zone_of(plant.line_of[w.unit]))]
            ),
            "opens_h": max(last_end_h(Kind.CLEAN, True), last_end_h(Kind.MAINTENANCE, True)),
            "stopped_h": last_end_h(Kind.MAINTENANCE, True),
            "jobs_end_h": max(
                [last_end_h(Kind.MAINTENANCE), *(w.end_h for w in self._started if w.line)]
            ),
            "cleaned_from_h": -inf,
            "groups": narrow_groups(self._workload.opening_groups()),
            "cleans": sum(work.kind is Kind.CLEAN and not work.line for work in self._started),
            "cleans_before_run": self._problem.min_cleans,
        }

    def _open_lines(self) -> None:
        ways, state = self._ways, self._state
        for line, number in ways.last_run_rows.items():
            state[layout.LINE_WAY + ways.line[line]] = number
            state[layout.LINE_FREE_H + ways.line[line]] = self._workload.last_runs[line].end_h
        for line in ways.own_cleans:
            clean = self._workload.cleans_in_progress.get(line)
            end_h = clean.end_h if clean else self._problem.last_clean_end_h(line)
            state[layout.LINE_CLEAN_END_H + ways.line[line]] = end_h
            state[layout.LINE_GROUPS + ways.line[line]] = narrow_groups(
                self._workload.opening_groups(line)
            )
        for unit, ready_h in self._problem.units_ready_h.items():
            self._keep_busy(unit, ready_h)
        for work in sorted(self._started, key=lambda work: work.end_h):
            if work.kind is Kind.MAINTENANCE and work.unit:
                self._keep_busy(work.unit, work.end_h)
            if work.kind is not Kind.RUN:
                continue
            way = self._workload.way[work.task, work.unit]
            if way.mode.wash_h and not ways.holds_batch(way):
                self._keep_busy(work.unit, work.end_h + way.mode.wash_h)
            campaign = ways.campaign.get((way.line, way.family))
            if campaign is not None and self._workload.last_runs[way.line].family != way.family:
                state[layout.CAMPAIGN_OVER + campaign] = 1.0
            if (span := ways.span.get(way.family)) is not None:
                state[layout.SPAN_FROM_H + span], state[layout.SPAN_TO_H + span] = 0.0, work.end_h

    def _keep_busy(self, unit: str, until_h: float) -> None:
        place = layout.UNIT_FREE_H + self._ways.unit[unit]
        self._state[place] = max(until_h, self._state.get(place, 0.0))

    def _open_clocks(self) -> None:
        for number, (job, _) in enumerate(self._ways.clocks):
            kind, name = (Kind.MAINTENANCE, job.name) if job else (Kind.CLEAN, "")
            ends_h = [
                work.end_h
                for work in self._started
                if (work.kind, work.task, work.line) == (kind, name, "")
            ]
            before_h = job.last_end_h if job else self._problem.opening.last_clean_end_h
            self._state[layout.CLOCK_END_H + number] = max([before_h, *ends_h])

    def _append(self, last: int, quantity: float, time_h: float, end_h: float, **more: int) -> int:
        earlier = int(self._state.get(last, NONE))
        latest_h = end_h if earlier == NONE else max(end_h, self.lots[earlier]["latest_h"])
        self._state[last] = len(self.lots)
        self.lots.append(
            {
                "earlier": earlier,
                "quantity": quantity,
                "time_h": time_h,
                "end_h": end_h,
                "latest_h": latest_h,
                **more,
            }
        )
        return len(self.lots) - 1

    def _open_stock(self, stock: FixedStock) -> None:
        ways, state = self._ways, self._state
        pin_rows = dict(zip(ways.meanings, ways.rows, strict=True)) if self._problem.pinned else {}
        for name, lots in stock.lots.items():
            index = ways.material[name]
            state[layout.STOCK + index] = sum(lot.left for lot in lots)
            for lot in lots:
                number = self._append(
                    layout.LAST_LOT + index, lot.quantity, lot.time_h, lot.time_h, material=index
                )
                state[layout.LOT_LEFT + number], state[layout.LOT_DRAWN_H + number] = (
                    lot.left,
                    lot.drawn_h,
                )
                self.lots[number] |= {name: getattr(lot, name) for name in _LOT_FIGURES}
                if not lot.unit:
                    continue
                row = self.lots[number]
                row["unit"] = ways.unit[lot.unit]
                if lot.pin:
                    row["sibling"], pin_rows[lot.pin]["lot"] = (
                        pin_rows[lot.pin].get("lot", NONE),
                        number,
                    )
                else:
                    held = layout.UNIT_LOT + row["unit"]
                    row["sibling"], state[held] = int(state.get(held, NONE)), number
            for time_h, amount in stock.takes.get(name, ()):
                self._append(layout.LAST_TAKE + index, amount, time_h, time_h)

    def _open_resources(self) -> None:
        cleanings = self._problem.plant.cleanings
        cleans = [(work, cleanings[work.line].crew) for work in self._problem.fixed if work.line]
        for number, resource in enumerate(self._workload.resources):
            for work, crew in (*cleans, *self._problem.changeovers_begun.values()):
                if resource.utility in crew:
                    self._append(layout.LAST_DRAW + number, 1.0, work.start_h, work.end_h)
            for run in self._workload.fixed_runs:
                if use := resource.uses.get(self._workload.way[run.task, run.unit]):
                    self._append(
                        layout.LAST_DRAW + number, use.draw(run.quantity), run.start_h, run.end_h
                    )
