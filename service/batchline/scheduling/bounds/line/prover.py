"""Puts the provers of one line to work on the schedules that could still beat the best."""

from functools import cached_property

from batchline.scheduling.bounds.line.block_model.bounding import Bounding
from batchline.scheduling.bounds.line.findings import Findings
from batchline.scheduling.bounds.line.line import Line
from batchline.scheduling.bounds.line.sweep.search import Sweep, sweep_for
from batchline.scheduling.bounds.line.tour import is_a_tour, solve_tour
from batchline.scheduling.bounds.scopes import open_allowances
from batchline.scheduling.prepare.allowance import Allowance
from batchline.scheduling.prepare.workload import Workload
from batchline.scheduling.retiming.retimer import Retimer
from batchline.solver.budget import Budget

_SWEEP_WIDTHS = (100, 1_500, 12_000, 100_000)
_QUICK_SWEEPS = 2


class LineProver:
    def __init__(self, workload: Workload, retimer: Retimer) -> None:
        self._workload, self._retimer, self._search = workload, retimer, retimer.search
        self._provers: dict[tuple[float, bool], _Provers] = {}

    def start(self, budget: Budget) -> None:
        """The tour and narrow sweeps, which need no first schedule and often end the search."""
        for _ in range(2):
            for provers in self._open():
                provers.start(budget)

    def advance(self, budget: Budget) -> bool:
        has_work = False
        for provers in self._open():
            has_work |= provers.advance(
                budget.share(0.6) if provers is not self._open()[-1] else budget
            )
        return has_work

    def steady(self, budget: Budget) -> bool:
        """Look for a schedule that is as good and moves less. True if there is no other."""
        sweep = next((provers.sweep for provers in self._open() if provers.sweep), None)
        return bool(sweep and any(sweep.steady(width, budget) for width in _SWEEP_WIDTHS[:-1]))

    def _open(self) -> list["_Provers"]:
        found = []
        for allowance in open_allowances(self._workload, self._search):
            if (key := (allowance.extra_runs, allowance.in_full)) not in self._provers:
                self._provers[key] = _Provers(self._retimer, allowance)
            found.append(self._provers[key])
        return found


class _Provers:
    """For one allowance of runs."""

    def __init__(self, retimer: Retimer, allowance: Allowance) -> None:
        self._findings = Findings(retimer, Line(allowance))
        self._bounding = Bounding(self._findings)
        self._widths = list(_SWEEP_WIDTHS)
        self._has_started = False
        self._is_a_tour = allowance.in_full and is_a_tour(self._findings.line)

    @cached_property
    def sweep(self) -> Sweep | None:
        return sweep_for(self._findings) if self._findings.line.allowance.in_full else None

    def start(self, budget: Budget) -> None:
        if self._has_started:
            return
        self._has_started = True
        if not self._findings.line.promises:
            self._tour(budget)
        for _ in range(_QUICK_SWEEPS):
            self._widen_sweep(budget.share(0.5))

    def advance(self, budget: Budget) -> bool:
        self.start(budget.share(0.5))
        if self._findings.search.unmet_is_least:
            self._tour(budget)
        has_work = bool(self._findings.line.lots) and self._bounding.advance(
            budget.share(0.6 if self.sweep and self._widths else 1.0)
        )
        self._widen_sweep(budget)
        return has_work or self._is_a_tour or bool(self.sweep and self._widths)

    def _tour(self, budget: Budget) -> None:
        if self._is_a_tour and not (self._findings.search.finished or budget.spent):
            self._is_a_tour = not solve_tour(self._findings, budget)

    def _widen_sweep(self, budget: Budget) -> None:
        findings = self._findings
        if not (findings.search.finished or budget.spent) and self._widths and self.sweep:
            if not findings.may_be_in_full or self.sweep.improve(self._widths[0], budget):
                self._widths.clear()
            elif not budget.spent:
                self._widths.pop(0)
