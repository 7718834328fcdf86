"""A verified plan with everything that its reader needs."""

from dataclasses import dataclass

from batchline.solver.status import Summary
from batchline.verifier.plan_appraisal import PlanAppraisal


@dataclass(frozen=True)
class ServiceSimulation:
    fill_rate: float
    plain_fill_rate: float
    plain_profit: float
    scenarios: int


@dataclass(frozen=True)
class PlanResult:
    summary: Summary
    best: PlanAppraisal | None
    simulation: ServiceSimulation | None = None

    @property
    def controllable_gap(self) -> float | None:
        """Revenue flatters the gap on profit, since planning decides little of it."""
        if self.best is None or self.summary.bound is None:
            return None
        if not self.summary.gap:
            return 0.0
        cost = self.best.controllable_cost
        return (self.summary.bound - self.best.profit) / cost if cost > 0 else None
