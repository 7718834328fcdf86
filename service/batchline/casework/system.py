"""What this operating system cannot do."""

import os

from batchline.casework.errors import SolveError

_ELSEWHERE = "Linux, macOS, WSL or Docker"


def require_workers(what: str, instead: str = "") -> None:
    """Solvers run in forked processes, which Windows lacks."""
    if not hasattr(os, "fork"):
        advice = f"{instead}, or run it" if instead else "run it"
        raise SolveError(f"{what} does not work on Windows; {advice} in {_ELSEWHERE}")
