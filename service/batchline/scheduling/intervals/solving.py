"""Runs CP-SAT."""

import threading
from collections.abc import Callable

from ortools.sat.python import cp_model

from batchline.solver.budget import Budget
from batchline.solver.clock import charge, counts_work, real_seconds_left

_WATCH_SECONDS = 0.02
_WORK_A_SOLVE = 0.005
_WORK_A_DETERMINISTIC_SECOND = 4.0


def new_solver(budget: Budget, seed: int, tie: float) -> cp_model.CpSolver:
    """It stops once its bound is within `tie` of its objective."""
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    if counts_work():
        parameters.max_deterministic_time = budget.remaining / _WORK_A_DETERMINISTIC_SECOND
        parameters.max_time_in_seconds = real_seconds_left()
    else:
        parameters.max_time_in_seconds = budget.remaining
    parameters.absolute_gap_limit = tie
    parameters.num_workers = 1
    parameters.random_seed = seed % 2**31
    parameters.catch_sigint_signal = False
    return solver


def solve_until(
    solver: cp_model.CpSolver,
    model: cp_model.CpModel,
    is_done: Callable[[], bool],
    on_solution: cp_model.CpSolverSolutionCallback | None = None,
) -> cp_model.CpSolverStatus:
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(_WATCH_SECONDS):
            if is_done():
                solver.stop_search()

    watcher = threading.Thread(target=(lambda: None) if counts_work() else watch)
    watcher.start()
    try:
        status = solver.solve(model, on_solution)
    finally:
        finished.set()
        watcher.join()
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"a CP-SAT model is invalid: {model.validate()}")
    charge(_WORK_A_SOLVE + solver.deterministic_time * _WORK_A_DETERMINISTIC_SECOND)
    return status
