"""Proves the least lateness where the grid covers only the start of the horizon."""

from math import inf

from batchline.plant.activity import QUANTITY_TOLERANCE
from batchline.scheduling.branching import solve_mip
from batchline.scheduling.prepare.network.network import Network
from batchline.scheduling.proofs import Level, Limits
from batchline.scheduling.thesis.attempts import Attempts
from batchline.scheduling.thesis.grid.model import GridModel
from batchline.scheduling.thesis.grid.times import MOST_DERIVED_POINTS, Grid, exact_grid
from batchline.solver.budget import Budget


def prove_least_lateness(attempts: Attempts, searched: Grid, budget: Budget) -> None:
    """A less late schedule has served every dated order by some time.

    Its runs up to that time fit a short grid, on which storage stops mattering from then on.
    """
    search, problem, best = attempts.search, attempts.problem, attempts.search.best
    # These rules may call for runs after that time.
    if problem.plant.couplings or problem.min_cleans:
        return
    if (
        best is None
        or attempts.over
        or not searched.exact
        or search.open_level is not Level.LATENESS
    ):
        return
    dated = [order for order in problem.orders if order.due_h < inf]
    if not all(order.weight for order in dated):
        return
    last_h = max((order.due_h + best.lateness_h / order.weight for order in dated), default=0.0)
    served_h = max(last_h, searched.network.fixed_makespan_h)
    longest_h = _longest_run_h(searched.network)
    network = attempts.network(served_h + longest_h)
    grid = exact_grid(network, MOST_DERIVED_POINTS)
    if grid is None or network.caps_a_size or _longest_run_h(network) > longest_h:
        return
    slots = (slot for job in network.jobs for slot in grid.slots(job))
    relaxed = GridModel(network, slots, attempts.budget, cut_off_h=served_h)
    relaxed.model.add(relaxed.goals.shortfall <= best.shortfall + QUANTITY_TOLERANCE)
    relaxed.model.minimise(relaxed.goals.lateness)
    outcome = solve_mip(relaxed.model, budget, 0.0, None, search.options.seed)
    if not outcome.infeasible:
        search.prove(Level.LATENESS, min(best.lateness_h, outcome.bound), Limits(best.shortfall))


def _longest_run_h(network: Network) -> float:
    """A mode that is too long for the network's horizon has no job there, but still counts."""
    modes = (mode for task in network.plant.tasks for mode in task.modes)
    lengths = [mode.duration_h(mode.min_batch) for mode in modes]
    return max([*lengths, *(job.longest_h for job in network.jobs if job.task)])
