"""Batchline schedules and plans batch and semi-continuous plants.

    result = batchline.schedule(batchline.load("food-week1"), time_limit=5)
    result.status, result.objective, result.table("schedule"), result.write("out")

The names in `__all__` are the Python API. Each is loaded when it is first used, so that the command
starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "1.0.0"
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

if TYPE_CHECKING:
    from batchline.api import (
        BrokenRule,
        Case,
        Evaluation,
        InvalidInputError,
        PlanResult,
        ScheduleResult,
        Server,
        SolveError,
        Verification,
        evaluate,
        load,
        plan,
        schedule,
        verify,
    )
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'batchline' has no attribute {name!r}")
        return getattr(import_module("batchline.api"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
