"""One line on the terminal that follows a long solve."""

import asyncio
import shutil
import sys
from collections.abc import Awaitable
from time import monotonic

from batchline.casework.messages import Response, has_result
from batchline.casework.progress import progress_line
from batchline.cli.terminal import complain
from batchline.reports.wording import printable
from batchline.solver import clock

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
        return progress_line(self.best) + "  (Ctrl-C keeps it)" * (self.best is not None)


def _redraw(line: str) -> None:
    room = shutil.get_terminal_size().columns - 1
    print(_ERASE_LINE + printable(line)[:room], end="", file=sys.stderr, flush=True)
