"""The service's side of a wait for compiled code."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Self

from batchline.solver.clock import Stopwatch, stopped
from batchline.solver.loading import NOTICES, Stage


class Pause:
    """Stops this process's budgets, and these stopwatches, while another process is loading."""

    def __init__(self, on_compile: Callable[[str], None], *stopwatches: Stopwatch) -> None:
        self._on_compile, self._stopwatches = on_compile, stopwatches
        self._stops = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stops.close()

    def follow(self, stage: Stage) -> None:
        if stage is Stage.LOADING:
            self._stops.enter_context(stopped())
            for stopwatch in self._stopwatches:
                self._stops.enter_context(stopwatch.stopped())
        elif stage is Stage.ENDED:
            self._stops.close()
        else:
            self._on_compile(NOTICES[stage])
