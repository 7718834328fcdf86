"""A result with what is needed to show it, and the files that it is written as."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from pathlib import Path

from google.protobuf.json_format import MessageToJson

from batchline.casework.messages import Response
from batchline.reports import pages
from batchline.tables.results import files
from batchline.v1.plan_pb2 import PlanResponse
from batchline.v1.policy_pb2 import EvaluatePolicyResponse
from batchline.v1.verify_pb2 import VerifyScheduleResponse

RESPONSE_FILE = "response.json"
REPORT_FILE = "report.html"
BEST_FOLDER = "best"
_CHART_FILE = "gantt.svg"


@dataclass(frozen=True)
class Outcome:
    response: Response
    readable: Response
    """The same response, with its findings placed in the user's files."""
    title: str
    zone: tzinfo
    rows: Sequence[int] = ()
    """Of a verified schedule, the row of each activity in its file."""

    def page(self) -> str:
        response = self.readable
        if isinstance(response, EvaluatePolicyResponse):
            return pages.evaluation_page(response, self.title, self.zone)
        if isinstance(response, PlanResponse):
            return pages.plan_page(response, self.title)
        return pages.schedule_page(response, self.title, self.zone, self.rows)

    def write(self, out: Path) -> None:
        """Raises OSError."""
        out.mkdir(parents=True, exist_ok=True)
        (out / RESPONSE_FILE).write_text(MessageToJson(self.response) + "\n", encoding="utf-8")
        response = self.readable
        if isinstance(response, EvaluatePolicyResponse):
            files.write_evaluation(response, out, self.zone)
        elif isinstance(response, PlanResponse):
            files.write_plan(response.plan, response.summary, out)
        else:
            if isinstance(response, VerifyScheduleResponse):
                files.write_verdict(response, self.rows, out, self.zone)
            else:
                files.write_schedule(response.schedule, response.summary, out, self.zone)
            chart = pages.gantt_svg(response.schedule, self.zone)
            (out / _CHART_FILE).write_text(chart, encoding="utf-8")
        (out / REPORT_FILE).write_text(self.page(), encoding="utf-8")
        if best := self.best():
            best.write(out / BEST_FOLDER)

    def best(self) -> "Outcome | None":
        """What a verified schedule was compared with."""
        given, shown = self.response, self.readable
        if isinstance(given, VerifyScheduleResponse) and isinstance(shown, VerifyScheduleResponse):
            best = replace(self, response=given.best, readable=shown.best, rows=())
            return best if given.HasField("best") else None
        return None
