"""Writes a result as CSV files and as one workbook. Each function returns the files written."""

from collections.abc import Mapping, Sequence
from datetime import UTC, tzinfo
from pathlib import Path

from batchline.tables.results import RESULT_TABLES
from batchline.tables.results.evaluation import evaluation_tables
from batchline.tables.results.plan import plan_summary, plan_tables
from batchline.tables.results.schedule import (
    schedule_summary,
    schedule_tables,
    verdict_summary,
    verdict_tables,
)
from batchline.tables.writing import (
    LONGEST_SHEET_NAME,
    Output,
    safe_titles,
    write_csv,
    write_workbook,
)
from batchline.v1.common_pb2 import Summary
from batchline.v1.plan_pb2 import Plan
from batchline.v1.policy_pb2 import EvaluatePolicyResponse, PolicyResult
from batchline.v1.schedule_pb2 import Schedule
from batchline.v1.verify_pb2 import VerifyScheduleResponse

_WORKBOOK = "result.xlsx"
_LONGEST_FOLDER_NAME = 200
_BESIDE_FOLDERS = (_WORKBOOK, "comparison.csv", "verdicts.csv", "response.json", "report.html")
_RESERVED_SHEET = "History"


def write_schedule(
    schedule: Schedule, summary: Summary, out: Path, zone: tzinfo = UTC
) -> list[Path]:
    tables = schedule_tables(schedule, zone)
    sheets = {**tables, "summary": schedule_summary(schedule, summary)}
    return [*_write_files(tables, out), _write_sheets(sheets, out)]


def write_verdict(
    verdict: VerifyScheduleResponse, rows: Sequence[int], out: Path, zone: tzinfo = UTC
) -> list[Path]:
    tables = verdict_tables(verdict, rows, zone)
    for name in schedule_tables(Schedule(), zone).keys() - tables.keys():
        (out / f"{name}.csv").unlink(missing_ok=True)  # It would pass for this schedule's.
    sheets = {**tables, "summary": verdict_summary(verdict)}
    return [*_write_files(tables, out), _write_sheets(sheets, out)]


def write_plan(plan: Plan, summary: Summary, out: Path) -> list[Path]:
    tables = plan_tables(plan)
    sheets = {**tables, "summary": plan_summary(plan, summary)}
    return [*_write_files(tables, out), _write_sheets(sheets, out)]


def write_evaluation(response: EvaluatePolicyResponse, out: Path, zone: tzinfo = UTC) -> list[Path]:
    sheets = evaluation_tables(response)
    written = _write_files(sheets, out)
    names = [result.name for result in response.results]
    folders = safe_titles(names, _BESIDE_FOLDERS, _LONGEST_FOLDER_NAME)
    sheet_names = safe_titles(names, (*sheets, _RESERVED_SHEET), LONGEST_SHEET_NAME)
    for result in response.results:
        folder = out / folders[result.name]
        if tables := _policy_tables(result, zone):
            written += _write_files(tables, folder)
            sheets[sheet_names[result.name]] = next(iter(tables.values()))
        elif folder.is_dir():
            # What an earlier evaluation left there would pass for this one's result.
            for name in RESULT_TABLES:
                (folder / f"{name}.csv").unlink(missing_ok=True)
    return [*written, _write_sheets(sheets, out)]


def _policy_tables(result: PolicyResult, zone: tzinfo) -> dict[str, Output]:
    if result.HasField("schedule"):
        return schedule_tables(result.schedule, zone)
    return plan_tables(result.plan) if result.HasField("plan") else {}


def _write_files(tables: Mapping[str, Output], folder: Path) -> list[Path]:
    """An empty table is written too, so that none from an earlier result stays."""
    files = {folder / f"{name}.csv": table for name, table in tables.items()}
    for path, table in files.items():
        write_csv(path, table)
    return list(files)


def _write_sheets(sheets: Mapping[str, Output], folder: Path) -> Path:
    write_workbook(folder / _WORKBOOK, sheets)
    return folder / _WORKBOOK
