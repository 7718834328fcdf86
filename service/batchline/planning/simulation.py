"""How a plan fares when demand differs from the forecast."""

import numpy as np

from batchline.planning.result import ServiceSimulation
from batchline.plant.plan_problem import PlanProblem
from batchline.verifier.plan_appraisal import PlanAppraisal

SCENARIOS = 2_000


def simulate(
    problem: PlanProblem, guarded: PlanAppraisal, plain: PlanAppraisal, seed: int
) -> ServiceSimulation:
    """Both plans face the same demand."""
    return ServiceSimulation(
        fill_rate(problem, guarded, seed), fill_rate(problem, plain, seed), plain.profit, SCENARIOS
    )


def fill_rate(problem: PlanProblem, appraisal: PlanAppraisal, seed: int) -> float:
    """The share of demand that is met in its period, with production kept as planned.

    Stock below the minimum is not sold, and demand that is missed waits for later production.
    """
    random = np.random.default_rng(seed)
    met = asked = 0.0
    for row in problem.forecast:
        account, forecast = appraisal.accounts[row.material], np.array(row.quantities)
        deviation = problem.deviations.get(row.material, 0.0)
        noise = random.standard_normal((SCENARIOS, len(forecast))) if deviation else 0.0
        demand = np.atleast_2d(np.maximum(0.0, forecast * (1 + deviation * noise)))
        surprise = demand - forecast
        waiting = np.cumsum(surprise, axis=1) - surprise + [0.0, *account.backlog[:-1]]
        on_hand = np.add(account.stock, account.sales) - account.terms.floor
        met += np.clip(on_hand - waiting, 0.0, demand).mean(axis=0).sum()
        asked += demand.mean(axis=0).sum()
    return float(met / asked) if asked else 1.0
