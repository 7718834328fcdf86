"""The Python API, which the package itself exports. docs/python.md describes it."""

from batchline.api.case import Case, load
from batchline.api.results import BrokenRule, Evaluation, PlanResult, ScheduleResult, Verification
from batchline.api.solving import evaluate, plan, schedule, verify
from batchline.casework.errors import SolveError
from batchline.casework.server import Server
from batchline.plant.faults import InvalidInputError

__all__ = [
    "BrokenRule",
    "Case",
    "Evaluation",
    "InvalidInputError",
    "PlanResult",
    "ScheduleResult",
    "Server",
    "SolveError",
    "Verification",
    "evaluate",
    "load",
    "plan",
    "schedule",
    "verify",
]
