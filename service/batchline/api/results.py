"""What the Python API's calls return."""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Generic, Literal, TypeVar, cast

import pandas as pd

from batchline.api.frames import result_frame
from batchline.casework.cases import policy_title
from batchline.casework.outcome import Outcome
from batchline.casework.progress import progress_line
from batchline.plant.faults import Fault, InvalidInputError, suggestion
from batchline.reports import evaluation, pages, verdict
from batchline.reports.summary import status_name
from batchline.reports.wording import finding_text
from batchline.tables.results.evaluation import evaluation_tables
from batchline.tables.results.plan import plan_summary, plan_tables
from batchline.tables.results.schedule import (
    schedule_summary,
    schedule_tables,
    verdict_summary,
    verdict_tables,
)
from batchline.tables.writing import Output
from batchline.v1.plan_pb2 import PlanResponse
from batchline.v1.policy_pb2 import EvaluatePolicyResponse
from batchline.v1.schedule_pb2 import ScheduleResponse
from batchline.v1.verify_pb2 import VerifyScheduleResponse
from batchline.wire.times import Clock

Status = Literal["OPTIMAL", "FEASIBLE", "INFEASIBLE", "NO_SOLUTION", "INVALID"]

_Response = TypeVar(
    "_Response", ScheduleResponse, PlanResponse, EvaluatePolicyResponse, VerifyScheduleResponse
)
_Solved = TypeVar("_Solved", ScheduleResponse, PlanResponse)


@dataclass(frozen=True)
class Chart:
    """Shows itself in a notebook."""

    svg: str

    def __repr__(self) -> str:
        return "<Chart>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as an SVG file."""
        if Path(path).suffix.lower() not in ("", ".svg"):
            raise InvalidInputError([Fault(str(path), "would hold SVG; end its name in .svg")])
        Path(path).write_text(self.svg, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg


class _Result(ABC, Generic[_Response]):
    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self.response: _Response = cast(_Response, outcome.readable)
        """The RPC's response, which has every detail."""

    @property
    def table_names(self) -> list[str]:
        """Those that `table` has."""
        return list(self._tables)

    def table(self, name: str) -> pd.DataFrame:
        """One of the tables that `write` writes, as a new DataFrame."""
        if name not in self._tables:
            message = f"{name!r} is not a table of this result; {suggestion(name, self._tables)}"
            raise InvalidInputError([Fault("", message)])
        return result_frame(self._tables[name])

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write what the command's `--out` does: report, workbook, CSV files and response."""
        if Path(folder).is_file():
            raise InvalidInputError([Fault(str(folder), "is a file; give a folder to write in")])
        self._outcome.write(Path(folder))
        return Path(folder)

    @cached_property
    def _tables(self) -> dict[str, Output]:
        return self._make_tables()

    @abstractmethod
    def _make_tables(self) -> dict[str, Output]: ...

    def _repr_html_(self) -> str:
        return pages.framed(self._outcome.page())


class _Solution(_Result[_Solved]):
    def __repr__(self) -> str:
        found = f", {progress_line(self.response)}" if self.objective is not None else ""
        return f"<{type(self).__name__} {self._outcome.title}: {self.status}{found}>"

    @property
    def status(self) -> Status:
        """There is a verified result if it is OPTIMAL or FEASIBLE. Only a policy is INVALID."""
        summary = self.response.summary
        return cast(Status, status_name(summary).replace(" ", "_") if summary.status else "INVALID")

    @property
    def objective(self) -> float | None:
        """Hours for a makespan, and profit for a plan. None if there is no result."""
        return self._figure("objective")

    @property
    def bound(self) -> float | None:
        """No result has a better objective. None if no bound is known."""
        return self._figure("bound")

    @property
    def gap(self) -> float | None:
        """How far from proven it is, as a ratio."""
        return self._figure("gap")

    @property
    def notes(self) -> list[str]:
        """What narrowed the search, or kept the result from being proven."""
        return list(self.response.summary.notes)

    @property
    def warnings(self) -> list[str]:
        """Input that is allowed but probably not meant."""
        return list(map(finding_text, self.response.warnings))

    def _figure(self, name: Literal["objective", "bound", "gap"]) -> float | None:
        summary = self.response.summary
        return getattr(summary, name) if summary.HasField(name) else None


class ScheduleResult(_Solution[ScheduleResponse]):
    """A verified schedule, or the reason why there is none."""

    def gantt(self) -> Chart:
        """Its Gantt chart."""
        return Chart(pages.gantt_svg(self.response.schedule, self._outcome.zone))

    def _make_tables(self) -> dict[str, Output]:
        result, summary = self.response.schedule, self.response.summary
        tables = schedule_tables(result, self._outcome.zone)
        return {**tables, "summary": schedule_summary(result, summary)}


class PlanResult(_Solution[PlanResponse]):
    """A verified plan, or the reason why there is none."""

    def _make_tables(self) -> dict[str, Output]:
        result, summary = self.response.plan, self.response.summary
        return {**plan_tables(result), "summary": plan_summary(result, summary)}


class Evaluation(_Result[EvaluatePolicyResponse]):
    """Policies side by side. `evaluation["base"]` is the result of one."""

    def __repr__(self) -> str:
        return f"<Evaluation {self._outcome.title}: {self.conclusion}>"

    def __getitem__(self, policy: str) -> ScheduleResult | PlanResult:
        results = {result.name: result for result in self.response.results}
        if policy not in results:
            message = f"{policy!r} is not a policy; {suggestion(policy, results)}"
            raise InvalidInputError([Fault("", message)])
        own, title = results[policy], policy_title(self._outcome.title, policy)
        warnings = [*own.faults, *own.warnings]
        if any(result.HasField("plan") for result in results.values()):
            plan = own.plan if own.HasField("plan") else None
            planned = PlanResponse(summary=own.summary, plan=plan, warnings=warnings)
            return PlanResult(Outcome(planned, planned, title, self._outcome.zone))
        work = own.schedule if own.HasField("schedule") else None
        scheduled = ScheduleResponse(summary=own.summary, schedule=work, warnings=warnings)
        return ScheduleResult(Outcome(scheduled, scheduled, title, self._outcome.zone))

    @property
    def ranking(self) -> list[str]:
        """The names of the policies that have a result, the best first."""
        return list(self.response.ranking)

    @property
    def status(self) -> Status:
        """That of the best policy, or of the base if none has a result."""
        return self[next(iter(self.ranking), self.response.results[0].name)].status

    @property
    def objective(self) -> float | None:
        """That of the best policy."""
        return self[self.ranking[0]].objective if self.ranking else None

    @property
    def conclusion(self) -> str:
        """Which is best, and whether that is proven, in a sentence."""
        return evaluation.conclusion(self.response)

    def _make_tables(self) -> dict[str, Output]:
        return evaluation_tables(self.response)


@dataclass(frozen=True)
class BrokenRule:
    """One place where a schedule breaks a rule."""

    rule: str
    description: str
    time_h: float | None
    rows: tuple[int, ...]
    """As a spreadsheet numbers them, so a DataFrame's first row is 2."""
    ids: tuple[str, ...]


class Verification(_Result[VerifyScheduleResponse]):
    """The verdict on a given schedule. It is true if the schedule is valid."""

    def __bool__(self) -> bool:
        return self.valid

    def __repr__(self) -> str:
        meaning = verdict.verdict_meaning(self.response)
        return f"<Verification {self._outcome.title}: {self.status}, {meaning}>"

    @property
    def valid(self) -> bool:
        """It breaks no rule. Late and short orders break none."""
        return self.response.valid

    @property
    def status(self) -> Literal["VALID", "BROKEN"]:
        return verdict.verdict_name(self.response)

    @property
    def objective(self) -> float:
        """Of the schedule as it stands."""
        return self.response.objective

    @property
    def broken_rules(self) -> list[BrokenRule]:
        """By time; the first 1,000."""
        clock, rows = Clock.starting(self.response.schedule.start_time), self._outcome.rows
        return [
            BrokenRule(
                broken.rule,
                broken.description,
                clock.hours_if(broken, "time"),
                tuple(rows[index] for index in broken.activity_indexes),
                tuple(broken.activity_ids),
            )
            for broken in self.response.broken_rules
        ]

    @property
    def best(self) -> ScheduleResult | None:
        """What solving the case gives, if `compare` was set."""
        return ScheduleResult(best) if (best := self._outcome.best()) else None

    @property
    def comparison(self) -> str:
        """How much better `best` is, in a sentence. Empty unless `compare` was set."""
        return verdict.best_line(self.response)

    @property
    def warnings(self) -> list[str]:
        """Input that is allowed but probably not meant."""
        return list(map(finding_text, self.response.warnings))

    def gantt(self) -> Chart:
        """The Gantt chart of the schedule as it stands."""
        return Chart(pages.gantt_svg(self.response.schedule, self._outcome.zone))

    def _make_tables(self) -> dict[str, Output]:
        tables = verdict_tables(self.response, self._outcome.rows, self._outcome.zone)
        return {**tables, "summary": verdict_summary(self.response)}
