"""One line on the terminal that follows a long solve."""

import asyncio
import shutil
import sys
from collections.abc import Awaitable
from time import monotonic

from batchline.cli.messages import Response, has_result
from batchline.cli.terminal import complain
from batchline.reports import evaluation
from batchline.reports.schedule import misses
from batchline.reports.summary import PROFIT, certainty, objective_name, objective_value
from batchline.reports.wording import printable
from batchline.solver import clock
from batchline.v1.common_pb2 import Summary
from batchline.v1.plan_pb2 import PlanResponse
from batchline.v1.policy_pb2 import EvaluatePolicyResponse

_QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.25
_ERASE_LINE = "\r\x1b[K"


class Progress:
    def __init__(self) -> None:
        self.best: Response | None = None
        self._compiling_since: float | None = None

    def record(self, response: Response) -> None:
        if has_result(response):
            self.best = response

    def say_compiling(self, notice: str) -> None:
        self._compiling_since = monotonic()
        if sys.stderr.isatty():
            _redraw("")
        complain(notice)

    async def follow(self, solve: Awaitable[Response]) -> Response:
        showing = asyncio.create_task(self._show())
        try:
            return await solve
        finally:
            showing.cancel()

    async def _show(self) -> None:
        """Redraws the line until cancelled. A pipe or a log gets nothing."""
        if not sys.stderr.isatty():
            return
        began = clock.now()
        await asyncio.sleep(_QUIET_SECONDS)
        try:
            while True:
                if self._compiling_since is not None and clock.is_stopped():
                    _redraw(f"{monotonic() - self._compiling_since:3.0f} s  compiling")
                else:
                    _redraw(f"{clock.now() - began:3.0f} s  {self._standing()}")
                await asyncio.sleep(_REDRAW_SECONDS)
        finally:
            _redraw("")

    def _standing(self) -> str:
        match self.best:
            case None:
                return "searching for a first result"
            case EvaluatePolicyResponse() as best:
                leader = evaluation.ranked(best)[0]
                value = _value(evaluation.objective_of(leader), leader.summary)
                text = f"{len(best.ranking)}/{len(best.results)} policies, {leader.name}: {value}"
            case PlanResponse() as best:
                text = _value(PROFIT, best.summary)
            case best:
                text = _value(objective_name(best.schedule), best.summary)
                # What ranks first comes first, since a narrow terminal cuts the line.
                if missed := misses(best.schedule.figures, best.summary):
                    text = f"{missed}; {text}"
        return f"{text}  (Ctrl-C keeps it)"


def _value(objective: str, summary: Summary) -> str:
    text = f"{objective.lower()} {objective_value(objective, summary.objective)}"
    if summary.HasField("bound") or summary.HasField("gap"):
        text += f", {certainty(objective, summary)}"
    return text


def _redraw(line: str) -> None:
    room = shutil.get_terminal_size().columns - 1
    print(_ERASE_LINE + printable(line)[:room], end="", file=sys.stderr, flush=True)
