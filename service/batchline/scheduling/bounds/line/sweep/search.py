"""Sweeps for the best sequence. A sweep that drops no label for lack of room is a proof."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isnan

import numpy as np

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.scheduling.bounds.line.arrays import Flags, Floats
from batchline.scheduling.bounds.line.draft import Placement, settled
from batchline.scheduling.bounds.line.findings import UNMET_STEP, Findings
from batchline.scheduling.bounds.line.sweep.dues import Dues
from batchline.scheduling.bounds.line.sweep.extension import extended, first_label
from batchline.scheduling.bounds.line.sweep.labels import Labels, joined, undominated
from batchline.scheduling.bounds.line.sweep.remainder import Remainder, is_affordable
from batchline.scheduling.bounds.line.sweep.table import Table, all_choices, table_of
from batchline.scheduling.prepare.stops import certain_jobs
from batchline.scheduling.proofs import Level
from batchline.solver.budget import Budget
from batchline.solver.clock import charge
from batchline.verifier.appraisal import Appraisal

_CHUNK = 2_000
_MOST_LABELS = 1_000_000
"""Held at once, which keeps a sweep to a few hundred MiB."""

_TIE_H = 5e-5
_WORK_A_LAYER, _WORK_A_LABEL = 1e-3, 2e-6


@dataclass(frozen=True)
class _Goal:
    """To be less late than `lateness_h`, or as late and below `cost_h`."""

    lateness_h: float = inf
    cost_h: float = inf
    """The makespan, and `weight` times the movement."""
    weight: float = 0.0
    leeway_h: float = 0.0

    def is_open(self, lateness_h: Floats, cost_h: Floats) -> Flags:
        as_late = lateness_h <= self.lateness_h + _TIE_H
        open_ = (lateness_h < self.lateness_h - UNMET_STEP) | (as_late & (cost_h < self.cost_h))
        return open_ & (cost_h < inf)


class Sweep:
    def __init__(self, findings: Findings, table: Table) -> None:
        self._findings, self._table = findings, table
        self._dues, self._remainder = Dues(table), Remainder(table)

    def improve(self, width: int, budget: Budget) -> bool:
        """Keep at most `width` labels of each length. True if more would show nothing new."""
        goal = self._goal()
        found, dropped = self._sweep(goal, width, budget)
        self._offer(found)
        if dropped == (inf, inf) and self._needs_leeway():
            goal = self._goal(
                (self._goal().lateness_h - self._dues.settled_h) / self._dues.least_weight
            )
            found, dropped = self._sweep(goal, width, budget)
            self._offer(found)
        elif self._needs_leeway():
            return False
        self._conclude(goal, found[-1], dropped)
        return dropped == (inf, inf)

    def steady(self, width: int, budget: Budget) -> bool:
        """Look for a schedule that is as good and moves less. True if there is no other."""
        best, line = self._findings.search.best, self._table.line
        if best is None or not self._findings.is_in_full:
            return True
        weight = line.problem.stability_weight or _TIE_H / (best.movement_h + 1)
        found, dropped = self._sweep(
            _Goal(best.lateness_h, best.makespan_h + weight * best.movement_h, weight),
            width,
            budget,
        )
        self._offer(found)
        return dropped == (inf, inf)

    def _goal(self, leeway_h: float = 0.0) -> _Goal:
        """If the best has more extra runs than the line allows, any as punctual beats it."""
        best = self._findings.search.best
        if best is None or not self._findings.is_in_full:
            return _Goal(leeway_h=leeway_h)
        return _Goal(best.lateness_h, self._cost_to_beat_h(best) - _TIE_H, leeway_h=leeway_h)

    def _cost_to_beat_h(self, best: Appraisal) -> float:
        is_ranked = self._findings.search.ranks_extra_runs
        return (
            inf
            if is_ranked and best.extra_runs > self._table.line.allowance.extra_runs
            else best.makespan_h
        )

    def _needs_leeway(self) -> bool:
        """Whether it could pay to let a clean's wait make runs late."""
        table, late_h = self._table, self._goal().lateness_h - self._dues.settled_h
        return (
            bool(self._dues)
            and late_h > _TIE_H
            and table.last_wait_h > 0
            and table.line.every_h < inf
        )

    def _conclude(self, goal: _Goal, ends: Labels, dropped: tuple[float, float]) -> None:
        """No schedule in full is better than the goal, the labels at the end or those dropped."""
        findings, best = self._findings, self._findings.search.best
        lateness_h = min(goal.lateness_h, dropped[0], ends.lateness_h.min(initial=inf))
        if lateness_h == inf:
            findings.rule_out_full()
        elif best and findings.is_in_full:
            findings.prove(Level.LATENESS, float(lateness_h))
            as_late = ends.lateness_h <= best.lateness_h + _TIE_H
            bound_h = min(goal.cost_h + _TIE_H, dropped[1], ends.end_h[as_late].min(initial=inf))
            if bound_h < inf:
                findings.prove(Level.COST, float(bound_h), *best.unmet)
            else:
                findings.prove(Level.EXTRA_RUNS, findings.line.extra_runs + 1, *best.unmet)

    def _sweep(
        self, goal: _Goal, width: int, budget: Budget
    ) -> tuple[list[Labels], tuple[float, float]]:
        """The labels of each length, and the least lateness and makespan of any dropped."""
        layers, dropped = [first_label(self._table, self._dues)], (inf, inf)
        width = min(width, _MOST_LABELS // len(self._table.lots))
        for _ in self._table.lots:
            parts: list[Labels] = []
            for first in range(0, len(layers[-1]), _CHUNK):
                if budget.spent or sum(map(len, parts)) > _MOST_LABELS:
                    return [layers[0][:0]], (0.0, 0.0)
                parts.append(self._children(layers[-1][first : first + _CHUNK], goal))
                parts[-1].parent += first
            labels = joined(parts)
            if len(labels):
                labels = undominated(labels, self._table.kind)
            lateness_h, cost_h = self._prospects(labels, goal)
            rows = np.flatnonzero(goal.is_open(lateness_h, cost_h))
            if len(rows) > width:
                rows = rows[np.lexsort((np.round(cost_h[rows], 9), np.round(lateness_h[rows], 6)))]
                rows, rest = rows[:width], rows[width:]
                dropped = (
                    min(dropped[0], lateness_h[rest].min()),
                    min(dropped[1], labels.bound_h[rest].min()),
                )
            layers.append(labels[rows])
            if not len(rows):
                break
        return layers, dropped

    def _children(self, labels: Labels, goal: _Goal) -> Labels:
        children = extended(self._table, self._dues, labels, goal.leeway_h)
        charge(_WORK_A_LAYER + _WORK_A_LABEL * len(children))
        children.bound_h = self._remainder.makespan_h(children)
        if goal.weight:
            shift_h = np.abs(children.start_h - self._table.hint_h[children.option])
            children.movement_h = children.movement_h + np.nan_to_num(shift_h)
        cost_h = children.bound_h + goal.weight * children.movement_h
        in_time = children.bound_h <= self._table.horizon_h + TIME_TOLERANCE_H
        return children[goal.is_open(children.lateness_h, cost_h) & in_time]

    def _prospects(self, labels: Labels, goal: _Goal) -> tuple[Floats, Floats]:
        table, lateness_h, movement_h = self._table, labels.lateness_h, labels.movement_h
        if self._dues:
            lateness_h = lateness_h + self._remainder.lateness_h(labels, self._dues)
        if goal.weight:
            overdue_h = np.nan_to_num(labels.end_h[:, None] - table.lot_hint_h).clip(min=0.0)
            movement_h = movement_h + (overdue_h * ~table.contains(labels.done)).sum(axis=1)
        return lateness_h, labels.bound_h + goal.weight * movement_h

    def _offer(self, layers: Sequence[Labels]) -> None:
        ends, weight = layers[-1], self._table.line.problem.stability_weight
        cost_h = np.round(ends.end_h + weight * ends.movement_h, 6)
        for row in np.lexsort((ends.movement_h, cost_h, np.round(ends.lateness_h, 4)))[:1]:
            self._offer_row(layers, row)

    def _offer_row(self, layers: Sequence[Labels], row: int) -> None:
        table, findings = self._table, self._findings
        moved = table.jobs.activities(layers[-1].job_start_h[row], layers[-1].job_from_h[row])
        jobs, placements = [*certain_jobs(table.line.problem), *moved], []
        for labels in reversed(layers[1:]):
            step, clean_h = table.options[labels.option[row]], float(labels.clean_start_h[row])
            cleans = () if isnan(clean_h) else (clean_h,)
            placements.append(Placement(step, float(labels.start_h[row]), step.quantity, cleans))
            row = labels.parent[row]
        placements.reverse()
        for pin, clean in table.pinned_cleans.items():
            placements.append(Placement(pin, clean.start_h, 0.0, ()))
        placements.sort(key=lambda placed: placed.start_h)
        pins = table.line.pins[: table.line_start.pins]
        placements = [*(Placement(pin, 0.0, 0.0, ()) for pin in pins), *placements]
        findings.offer(settled(table.line, placements, jobs))


def sweep_for(findings: Findings) -> Sweep | None:
    """A sweep over every schedule that meets the demands in full, if the line allows one."""
    line, lots = findings.line, all_choices(findings.line)
    table = table_of(line, lots, line.problem.horizon_h) if lots else None
    if table and table.breaks_a_family:
        findings.rule_out_full()
        return None
    return (
        Sweep(findings, table) if table and is_affordable(table, findings.search.budget) else None
    )
