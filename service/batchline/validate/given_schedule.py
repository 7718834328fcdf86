"""Checks that a schedule can be judged at all. What it may do is for the verifier to say."""

from collections.abc import Sequence
from math import inf

from batchline.plant.activity import Activity, Agenda, Kind, MaterialFlow
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.validate.findings import Findings
from batchline.validate.schedule import check_moment


def check_given_work(
    findings: Findings, place: str, problem: ScheduleProblem, work: Activity
) -> None:
    plant = problem.plant
    check_moment(findings, f"{place}.start_time", work.start_h)
    check_moment(findings, f"{place}.end_time", work.end_h)
    if work.end_h < work.start_h and work.quantity >= 0:
        message = f"is {work.end_h:g} h, before the start at {work.start_h:g} h"
        findings.fault(f"{place}.end_time", f"{message}; correct it, or leave it blank")
    elif work.end_h == inf:
        message = f"is {work.start_h:g} h, which leaves too few open hours ever to finish"
        findings.fault(f"{place}.start_time", f"{message}; correct it, or extend the calendar")
    if work.kind is Kind.RUN:
        _check_run(findings, place, problem, work)
    elif work.unit:
        names = {*plant.line_of, *(plant.lines if work.kind is Kind.CHANGEOVER else ())}
        findings.known(f"{place}.unit", work.unit, names, "unit")
    if work.kind is Kind.CHANGEOVER and work.task:
        findings.known(f"{place}.task", work.task, plant.task, "task")


def _check_run(findings: Findings, place: str, problem: ScheduleProblem, run: Activity) -> None:
    plant = problem.plant
    if not findings.known(f"{place}.task", run.task, plant.task, "task"):
        return
    if not run.unit:
        units = ", ".join(mode.unit for mode in plant.task[run.task].modes[:8])
        findings.fault(f"{place}.unit", f"is missing; say where {run.task} runs, such as {units}")
    elif findings.known(f"{place}.unit", run.unit, plant.line_of, "unit"):
        if run.quantity == 0 and plant.task[run.task].mode_on(run.unit):
            findings.fault(f"{place}.quantity", "is 0 or missing; give the run's size")
        findings.number(f"{place}.quantity", run.quantity)


def check_given_changeovers(
    findings: Findings, problem: ScheduleProblem, activities: Sequence[Activity]
) -> None:
    """Only a crew's changeover is judged by its row, so a slip in another would go unseen."""
    line_of = problem.plant.line_of
    runs = Agenda(work for work in activities if work.kind is Kind.RUN)
    for index, row in enumerate(activities):
        line = line_of.get(row.line, row.line) if row.kind is Kind.CHANGEOVER else ""
        beside = runs.overlapping(row) if line else ()
        if run := next((run for run in beside if line_of[run.unit] == line), None):
            message = f"puts a changeover during {run}; move it to a pause between runs"
            findings.warn(f"activities[{index}].start_time", message)


def check_given_flows(
    findings: Findings,
    problem: ScheduleProblem,
    activities: Sequence[Activity],
    flows: Sequence[MaterialFlow],
) -> None:
    runs = {work.id for work in activities if work.kind is Kind.RUN}
    lots = {each.id for each in problem.receipts} | {each.id for each in problem.opening.held}
    sources, targets = runs | lots, runs | {order.id for order in problem.orders}
    for index, flow in enumerate(flows):
        place = f"flows[{index}]"
        if flow.source:
            findings.known(f"{place}.source", flow.source, sources, "run or receipt")
        findings.known(f"{place}.target", flow.target, targets, "run or order")
        findings.known(f"{place}.material", flow.material, problem.plant.material, "material")
        findings.number(f"{place}.quantity", flow.quantity)
