"""Runs CP-SAT on a model of a line."""

import threading
from collections.abc import Callable

from ortools.sat.python import cp_model

from batchline.solver.budget import Budget

_WATCH_SECONDS = 0.02


def new_solver(budget: Budget, seed: int, tie: float) -> cp_model.CpSolver:
    """It stops once its bound is within `tie` of its objective, and leaves a core to annealing."""
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = budget.remaining
    parameters.absolute_gap_limit = tie
    parameters.num_workers = max(1, budget.threads - 1)
    parameters.random_seed = seed % 2**31
    parameters.catch_sigint_signal = False
    # Without the whole linear relaxation, bounds on times and sizes creep by a tick at a time.
    parameters.linearization_level = 2
    parameters.add_lp_constraints_lazily = False
    # Around stops, branch on what goes first rather than on start times.
    parameters.use_dynamic_precedence_in_disjunctive = True
    # Presolve saves nothing on these models, and OR-Tools 9.15 crashes in it on some of them.
    parameters.cp_model_presolve = False
    parameters.cp_model_probing_level = 0
    return solver


def solve_until(
    solver: cp_model.CpSolver,
    model: cp_model.CpModel,
    on_solution: cp_model.CpSolverSolutionCallback,
    is_done: Callable[[], bool],
) -> cp_model.CpSolverStatus:
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(_WATCH_SECONDS):
            if is_done():
                solver.stop_search()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        status = solver.solve(model, on_solution)
    finally:
        finished.set()
        watcher.join()
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"the timed model is invalid: {model.validate()}")
    return status
