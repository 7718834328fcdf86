"""What `--out` writes."""

import os
import tempfile
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from google.protobuf.json_format import MessageToJson

from batchline.cli.exits import FAILURE, SUCCESS, CommandError
from batchline.cli.messages import Response, has_result
from batchline.cli.results import say_response
from batchline.cli.terminal import say
from batchline.plant.faults import Fault, InvalidInputError
from batchline.reports import pages
from batchline.tables import results
from batchline.v1.plan_pb2 import PlanResponse
from batchline.v1.policy_pb2 import EvaluatePolicyResponse

RESPONSE_FILE = "response.json"
REPORT_FILE = "report.html"
_CHART_FILE = "gantt.svg"


def check_writable(out: Path | None) -> None:
    """Comes before the solve, so that no time is spent on a result that cannot be kept."""
    if out is None:
        return
    nearest = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        message = f"cannot write in {nearest}: {error.strerror}"
        raise InvalidInputError([Fault("--out", message)]) from None


@dataclass(frozen=True)
class Outcome:
    response: Response
    readable: Response
    """The same response, with its findings placed in the user's files."""
    title: str
    zone: tzinfo

    def deliver(self, out: Path | None) -> int:
        """Writes before it prints, and prints whatever befalls the files. Returns the exit code."""
        try:
            if out:
                self.save(out)
        finally:
            say_response(self.readable, self.title, self.zone)
        if out:
            say("", f"Wrote {out / REPORT_FILE}, with the result's other files beside it.")
        return SUCCESS if has_result(self.response) else FAILURE

    def save(self, out: Path) -> None:
        try:
            self._write(out)
        except OSError as error:
            trouble = f"cannot write {error.filename or out}: {error.strerror}"
            raise CommandError(f"{trouble}; {self._rescue()}") from None

    def _rescue(self) -> str:
        try:
            spare = Path(tempfile.mkdtemp(prefix="batchline-"))
            self._write(spare)
        except OSError:
            return "the result is only on the terminal"
        return f"the result is in {spare} instead"

    def _write(self, out: Path) -> None:
        out.mkdir(parents=True, exist_ok=True)
        (out / RESPONSE_FILE).write_text(MessageToJson(self.response) + "\n", encoding="utf-8")
        response = self.readable
        if isinstance(response, EvaluatePolicyResponse):
            results.write_evaluation(response, out, self.zone)
            page = pages.evaluation_page(response, self.title, self.zone)
        elif isinstance(response, PlanResponse):
            results.write_plan(response.plan, response.summary, out)
            page = pages.plan_page(response, self.title)
        else:
            results.write_schedule(response.schedule, response.summary, out, self.zone)
            chart = pages.gantt_svg(response.schedule, self.zone)
            (out / _CHART_FILE).write_text(chart, encoding="utf-8")
            page = pages.schedule_page(response, self.title, self.zone)
        (out / REPORT_FILE).write_text(page, encoding="utf-8")
