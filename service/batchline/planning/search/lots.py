"""The default method: annealing over lots, small steps as MIPs, and exact models where they fit."""

from batchline.planning.best import PlanSearch
from batchline.planning.bounds.relaxations import prove_by_hours, prove_by_pooling
from batchline.planning.search.exact import is_small, solve_exactly
from batchline.planning.search.run_by_run import solve_run_by_run
from batchline.planning.search.team import Team
from batchline.planning.ways import Catalogue
from batchline.solver.budget import Budget
from batchline.verifier.plan_appraisal import Unmet

_QUICK_SECONDS = 1.0
"""For an exact model, before the other methods start."""


def solve_lots(search: PlanSearch, catalogue: Catalogue) -> None:
    team, budget = Team(search, catalogue), search.budget
    team.start()
    if search.best:
        prove_by_hours(search, catalogue, budget.share(0.3), search.best.unmet)
    if search.finished or _solve_if_small(search, catalogue, budget.share(0.1, _QUICK_SECONDS)):
        return

    def bound(allowed: Unmet, share: float) -> None:
        if work := prove_by_pooling(search, catalogue, budget.share(share), allowed):
            team.consider(work)

    def prove_early() -> None:
        if search.problem.carry_over:
            _stop_if(search, solve_run_by_run(search, catalogue, budget.share(0.5), Unmet()))
        bound(Unmet(), 0.4)

    def prove_late() -> None:
        """Allowing for more shortfall loosens a bound, and a good plan shrinks the exact model."""
        is_short = search.best and any(search.best.unmet)
        if search.best and is_short:
            bound(search.best.unmet, 0.4)
        # Otherwise the pooled relaxation is exact, and has had its turn.
        has_order = catalogue.plant.cleaning or catalogue.plant.changeovers
        if is_short if search.problem.carry_over else has_order:
            _stop_if(search, _solve_if_small(search, catalogue, budget.share(0.7)))

    team.run(prove_early, prove_late)


def draft_lots(search: PlanSearch, catalogue: Catalogue) -> None:
    """The same on an outline, where no proof is of use."""
    team, budget = Team(search, catalogue), search.budget
    team.start()
    if not (
        search.finished or _solve_if_small(search, catalogue, budget.share(0.3, _QUICK_SECONDS))
    ):
        team.run()


def _solve_if_small(search: PlanSearch, catalogue: Catalogue, budget: Budget) -> bool:
    """Whether there is no more to find."""
    if search.finished:
        return True
    if search.problem.carry_over:
        return solve_run_by_run(search, catalogue, budget)
    return is_small(catalogue) and solve_exactly(search, catalogue, budget)


def _stop_if(search: PlanSearch, is_solved: bool) -> None:
    if is_solved:
        search.stop()
