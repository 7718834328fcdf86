"""Checks on a scheduling problem."""

from math import inf

from batchline.plant.activity import Activity, Kind
from batchline.plant.faults import Fault
from batchline.plant.model import Storage
from batchline.plant.schedule_problem import Objective, ScheduleProblem
from batchline.validate.calendars import check_runs_fit_shifts, check_start_time
from batchline.validate.changeovers import check_line
from batchline.validate.conflicts import check_fixed_work
from batchline.validate.dead_ends import warn_of_dead_ends
from batchline.validate.findings import LONGEST_HOURS, Findings
from batchline.validate.plant import check_plant

MOST_MIN_CLEANS = 1_000


def validate_schedule_problem(problem: ScheduleProblem) -> list[Fault]:
    """Return the warnings, or raise InvalidInputError with every fault."""
    findings = Findings()
    received = {receipt.material for receipt in problem.receipts if receipt.quantity > 0}
    received |= {lot.material for lot in problem.opening.held}
    for run in problem.opening.in_progress:
        if task := problem.plant.task.get(run.task):
            received |= {flow.material for flow in task.outputs}
    check_plant(findings, problem.plant, received)
    for check in (_settings, _orders, _receipts, _stops, _opening, _blocks_and_lots, _given_work):
        check(findings, problem)
    check_start_time(findings, problem)
    findings.raise_faults()
    check_runs_fit_shifts(findings, problem)
    check_fixed_work(findings, problem)
    findings.raise_faults()
    warn_of_dead_ends(findings, problem)
    return findings.warnings


def check_moment(findings: Findings, place: str, hours: float) -> None:
    if LONGEST_HOURS / 10 < abs(hours) < inf:
        message = f"is {hours:g} h from start_time; check the date, and that start_time is set"
        findings.fault(place, message)


def _settings(findings: Findings, problem: ScheduleProblem) -> None:
    plant, objective = problem.plant, problem.objective
    findings.hours("problem.horizon", problem.horizon_h, positive=True)
    findings.number("problem.stability_weight", problem.stability_weight)
    findings.hours("problem.min_run", problem.min_run_h)
    _tolerance(findings, "problem.order_tolerance", problem.order_tolerance)
    if not objective.makes_to_order:
        if problem.horizon_h == inf:
            findings.fault("problem.horizon", f"{objective.value} needs a horizon; set horizon_h")
        for index, task in enumerate(plant.tasks):
            limited = task.inputs or any(use.per_qty for use in task.utility_uses)
            limited = limited or any(
                plant.material[f.material].max_stock < inf for f in task.outputs
            )
            for mode_index, mode in enumerate(task.modes):
                if mode.h_per_qty == 0 and mode.max_batch == inf and task.outputs and not limited:
                    message = f"nothing limits a batch of {task.name}; give max_batch or h_per_qty"
                    findings.fault(f"problem.plant.tasks[{index}].modes[{mode_index}]", message)
    if objective is Objective.PROFIT and not any(material.price for material in plant.materials):
        findings.warn("problem.objective", "no material has a price, so every profit is 0")
    if objective is not Objective.PROFIT and not problem.orders:
        findings.warn("problem.orders", f"there are no orders, so {objective.value} makes nothing")
    if problem.min_cleans and plant.cleaning is None:
        message = f"is {problem.min_cleans}, but the plant has no clean; set clean_duration_h"
        findings.fault("problem.min_cleans", message)
    findings.at_most("problem.min_cleans", problem.min_cleans, MOST_MIN_CLEANS)


def _tolerance(findings: Findings, place: str, share: float) -> None:
    if not 0 <= share < 1:
        findings.fault(place, f"is {share:g}; give a share below 1, such as 0.05 for 5%")


def _tank_material(findings: Findings, place: str, problem: ScheduleProblem, name: str) -> None:
    if findings.known(place, name, problem.plant.material, "material"):
        storage = problem.plant.material[name].storage
        if storage is not Storage.TANK:
            findings.fault(place, f"{name!r} is {storage.value}; give it tank storage")


def _orders(findings: Findings, problem: ScheduleProblem) -> None:
    findings.unique_names("problem.orders[{}].id", (order.id for order in problem.orders))
    for index, order in enumerate(problem.orders):
        place = f"problem.orders[{index}]"
        _tank_material(findings, f"{place}.material", problem, order.material)
        findings.number(f"{place}.quantity", order.quantity)
        findings.weight(f"{place}.weight", order.weight)
        check_moment(findings, f"{place}.due_time", order.due_h)
        check_moment(findings, f"{place}.earliest_time", order.earliest_h)
        _tolerance(findings, f"{place}.tolerance", order.tolerance or 0.0)
        if order.earliest_h >= order.due_h:
            message = f"is {order.earliest_h:g} h, not before the due time of {order.due_h:g} h"
            findings.warn(f"{place}.earliest_time", f"{message}, so no run can be in time")


def _receipts(findings: Findings, problem: ScheduleProblem) -> None:
    findings.unique_names("problem.receipts[{}].id", (r.id for r in problem.receipts))
    for index, receipt in enumerate(problem.receipts):
        place = f"problem.receipts[{index}]"
        _tank_material(findings, f"{place}.material", problem, receipt.material)
        findings.number(f"{place}.quantity", receipt.quantity)
        check_moment(findings, f"{place}.arrival_time", receipt.at_h)
        check_moment(findings, f"{place}.expiry_time", receipt.expires_h)
        if receipt.expires_h < receipt.at_h:
            message = f"{receipt.id} expires at {receipt.expires_h:g} h, before it arrives"
            findings.warn(f"{place}.expiry_time", f"{message}, and cannot be used")
        if receipt.at_h > problem.horizon_h:
            message = (
                f"{receipt.id} arrives at {receipt.at_h:g} h, after the horizon, and is not used"
            )
            findings.warn(f"{place}.arrival_time", message)
    for index, material in enumerate(problem.plant.materials):
        if material.initial > material.max_stock:
            message = (
                f"is {material.initial:g}, above max_stock {material.max_stock:g}; correct one"
            )
            findings.fault(f"problem.plant.materials[{index}].initial", message)


def _stops(findings: Findings, problem: ScheduleProblem) -> None:
    names = [job.name for job in problem.maintenance]
    findings.unique_names("problem.maintenance[{}].name", names)
    findings.unique_names("problem.downtime[{}].name", (stop.name for stop in problem.downtime))
    for index, job in enumerate(problem.maintenance):
        place = f"problem.maintenance[{index}]"
        _stopped_unit(findings, f"{place}.unit", problem, job.unit)
        findings.hours(f"{place}.duration", job.duration_h, positive=True)
        findings.hours(f"{place}.interval", job.every_h, positive=True)
        check_moment(findings, f"{place}.earliest_start_time", job.earliest_h)
        check_moment(findings, f"{place}.latest_start_time", job.latest_h)
        if job.latest_h < job.earliest_h:
            message = f"is {job.latest_h:g} h, before the earliest start at {job.earliest_h:g} h"
            findings.fault(f"{place}.latest_start_time", f"{message}; swap or correct them")
        if job.recurs and (job.earliest_h > 0 or job.latest_h < inf):
            findings.fault(f"{place}.interval", f"{job.name} has a start window too; give only one")
        if job.last_end_h > problem.opening.now_h:
            message = f"is {job.last_end_h:g} h, after the opening; pin work that is still to come"
            findings.fault(f"{place}.last_end_time", message)
    for index, stop in enumerate(problem.downtime):
        place = f"problem.downtime[{index}]"
        _stopped_unit(findings, f"{place}.unit", problem, stop.unit)
        if stop.name in names:
            findings.fault(f"{place}.name", f"{stop.name!r} names maintenance too; rename one")
        check_moment(findings, f"{place}.start_time", stop.start_h)
        check_moment(findings, f"{place}.end_time", stop.end_h)
        if not stop.start_h < stop.end_h < inf:
            message = (
                f"is missing or not after the start at {stop.start_h:g} h; give the expected end"
            )
            findings.fault(f"{place}.end_time", message)


def _stopped_unit(findings: Findings, place: str, problem: ScheduleProblem, name: str) -> None:
    line_of = problem.plant.line_of
    if not name or name in line_of:
        return
    if units := [unit for unit, line in line_of.items() if line == name]:
        findings.fault(place, f"{name!r} is a line; name each of its units: {', '.join(units)}")
    else:
        findings.known(place, name, line_of, "unit")


def _opening(findings: Findings, problem: ScheduleProblem) -> None:
    plant, opening, place = problem.plant, problem.opening, "problem.opening"
    check_moment(findings, f"{place}.time", opening.now_h)
    if opening.now_h < 0:
        findings.fault(f"{place}.time", f"is {opening.now_h:g} h; it cannot be before start_time")
    findings.hours(f"{place}.since_clean", opening.now_h - opening.last_clean_end_h)
    # Last week's families may be absent from this week's tasks.
    families = {*plant.family_tasks, *plant.groups_of}
    if opening.block_families - families:
        families.update(entry.from_family for entry in plant.changeovers)
    for index, family in enumerate(opening.families_since_clean):
        findings.known(f"{place}.families_since_clean[{index}]", family, families, "family")
    findings.unique_names(place + ".last_runs[{}].line", (r.line for r in opening.last_runs))
    for index, last in enumerate(opening.last_runs):
        at = f"{place}.last_runs[{index}]"
        findings.known(f"{at}.line", last.line, plant.lines, "line")
        if last.task:
            findings.known(f"{at}.task", last.task, plant.task, "task")
        if findings.known(f"{at}.family", last.family, families, "family"):
            _changeovers_from(findings, f"{at}.family", problem, last.family, last.line)
        check_moment(findings, f"{at}.empty_time", last.empty_h)
        if last.end_h > opening.now_h:
            message = f"is {last.end_h:g} h, after the opening; give the run as in progress"
            findings.fault(f"{at}.end_time", message)
    for index, lot in enumerate(opening.held):
        at = f"{place}.held[{index}]"
        findings.known(f"{at}.unit", lot.unit, plant.line_of, "unit")
        findings.number(f"{at}.quantity", lot.quantity)
        findings.hours(f"{at}.age", lot.age_h)
        in_unit = [m.name for m in plant.materials if m.storage is Storage.IN_UNIT]
        findings.known(f"{at}.material", lot.material, in_unit, "in_unit material")


def _blocks_and_lots(findings: Findings, problem: ScheduleProblem) -> None:
    plant, opening = problem.plant, problem.opening
    pattern = "problem.opening.line_blocks[{}]"
    findings.unique_names(pattern + ".line", (block.line for block in opening.line_blocks))
    for index, block in enumerate(opening.line_blocks):
        place = pattern.format(index)
        findings.hours(f"{place}.since_clean", opening.now_h - block.last_clean_end_h)
        if block.line not in plant.cleanings:
            check_line(findings, f"{place}.line", block.line, plant)
        for number, family in enumerate(block.families):
            at, known = (
                f"{place}.families_since_clean[{number}]",
                {*plant.family_tasks, *plant.groups_of},
            )
            findings.known(at, family, known, "family")
    for index, lot in enumerate(opening.lots):
        place = f"problem.opening.lots[{index}]"
        _tank_material(findings, f"{place}.material", problem, lot.material)
        findings.number(f"{place}.quantity", lot.quantity)


def _changeovers_from(
    findings: Findings, place: str, problem: ScheduleProblem, family: str, line: str
) -> None:
    plant = problem.plant
    if family in plant.family_tasks or not plant.needs_every_pair:
        return
    own = plant.line_changeovers.get(line, {})
    for task in plant.tasks:
        on_line = any(plant.line_of[mode.unit] == line for mode in task.modes)
        pair = family, task.family
        if on_line and pair not in plant.listed_changeovers and pair not in own:
            message = f"no changeover is given from {family!r} to {task.family!r}; add it"
            findings.fault(place, f"{message} or set default_changeover_h")
            return


def _given_work(findings: Findings, problem: ScheduleProblem) -> None:
    now_h = problem.opening.now_h
    for index, work in enumerate(problem.pinned):
        _activity(findings, f"problem.pinned[{index}]", problem, work)
    for index, work in enumerate(problem.opening.in_progress):
        place = f"problem.opening.in_progress[{index}]"
        _activity(findings, place, problem, work)
        if not (work.start_h <= now_h and (now_h <= work.end_h or work.kind is Kind.CHANGEOVER)):
            message = f"{work} does not span the opening at {now_h:g} h; correct its times"
            findings.fault(place, message)


def _activity(findings: Findings, place: str, problem: ScheduleProblem, work: Activity) -> None:
    check_moment(findings, f"{place}.start_time", work.start_h)
    check_moment(findings, f"{place}.end_time", work.end_h)
    if work.kind is Kind.RUN and findings.known(
        f"{place}.task", work.task, problem.plant.task, "task"
    ):
        units = [mode.unit for mode in problem.plant.task[work.task].modes]
        findings.known(f"{place}.unit", work.unit, units, f"unit for {work.task}")
        if work.quantity == 0:
            findings.fault(f"{place}.quantity", "is 0 or missing; give the run's size")
        findings.number(f"{place}.quantity", work.quantity)
    elif work.kind is Kind.MAINTENANCE:
        names = [stop.name for stop in problem.maintenance] + [s.name for s in problem.downtime]
        findings.known(f"{place}.task", work.task, names, "maintenance job")
