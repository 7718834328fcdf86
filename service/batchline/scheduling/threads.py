"""Runs two searches at once."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from batchline.solver.budget import Budget


def side_by_side(
    budget: Budget, first: Callable[[Budget], None], second: Callable[[Budget], None]
) -> None:
    """Each gets one thread. If there is only one, they take turns."""
    alone = replace(budget, threads=1)
    if budget.threads < 2:
        first(alone.share(0.5))
        second(alone.share())
        return
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(first, alone.share())
        second(alone.share())
        other.result()
