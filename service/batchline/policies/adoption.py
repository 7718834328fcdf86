"""Offers a policy the results of the others, so that a relaxation never scores below its base."""

from collections.abc import Iterable, Iterator
from copy import deepcopy

from batchline.plant.activity import Activity, Kind
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.policies.figures import plan_figures, schedule_figures
from batchline.policies.ranking import (
    beats_bound,
    compare,
    counts_extra_runs,
    has_result,
    is_settled,
    least_unmet,
    ranked,
    unmet,
)
from batchline.policies.settings import Problem
from batchline.scheduling.result import ScheduleResult, describe
from batchline.solver.status import UNMET_TOLERANCE, Status, Summary, relative_gap
from batchline.v1 import common_pb2, plan_pb2, schedule_pb2
from batchline.v1.policy_pb2 import PolicyResult
from batchline.verifier.appraisal import appraise
from batchline.verifier.schedule import verify_schedule
from batchline.wire.plan_revalue import revalue_plan, simulated_fill_rate
from batchline.wire.schedule_request import read_schedule_request
from batchline.wire.schedule_response import schedule_response


def with_best_offer(
    problem: Problem, own: PolicyResult, others: Iterable[PolicyResult], seed: int = 0
) -> PolicyResult:
    """The policy's own result, or another's that is valid under this policy and better.

    Even an optimal result gets offers: the promise rests on the verifier, not on a solver's proof.
    """
    best = own
    for other in ranked(list(others)):
        for offer in _revalued(problem, other):
            by_extra_runs = counts_extra_runs(offer)
            if not has_result(best) or compare(offer, best, by_extra_runs=by_extra_runs) < 0:
                best = _adopted(own, offer, other.name)
    if (
        best is not own
        and isinstance(problem, plan_pb2.PlanProblem)
        and own.plan.HasField("simulation")
    ):
        best.plan.simulation.CopyFrom(own.plan.simulation)
        best.plan.simulation.fill_rate = simulated_fill_rate(problem, best.plan, seed)
    return best


def _revalued(problem: Problem, other: PolicyResult) -> Iterator[PolicyResult]:
    if isinstance(problem, plan_pb2.PlanProblem):
        if revalued := revalue_plan(problem, other.plan):
            plan, profit = revalued
            yield PolicyResult(
                summary=common_pb2.Summary(objective=profit),
                plan=plan,
                figures=plan_figures(problem, plan, profit),
            )
        return
    request = schedule_pb2.ScheduleRequest(problem=problem)
    del request.problem.hint[:]
    request.problem.hint.extend(work for work in other.schedule.activities if not work.pinned)
    valid = read_schedule_request(request)
    work = [*valid.problem.fixed, *(_refitted(valid.problem, a) for a in valid.problem.hint)]
    if not verify_schedule(valid.problem, work):
        objective = appraise(valid.problem, work).objective
        summary = Summary(Status.FEASIBLE, "", 0.0, objective)
        response = schedule_response(valid, ScheduleResult(summary, describe(valid.problem, work)))
        figures = schedule_figures(response.schedule, objective)
        yield PolicyResult(summary=response.summary, schedule=response.schedule, figures=figures)


def _refitted(problem: ScheduleProblem, work: Activity) -> Activity:
    """The same work at this policy's speeds: a run keeps its start, and a clean its end."""
    plant = problem.plant
    if work.kind is Kind.CLEAN and work.line in plant.cleanings:
        return problem.clean_until(work.end_h, work.line)
    if work.kind is Kind.RUN and (mode := plant.task[work.task].mode_on(work.unit)):
        return problem.run_at(plant.task[work.task], mode, work.start_h, work.quantity)
    return work


def _adopted(own: PolicyResult, offer: PolicyResult, source: str) -> PolicyResult:
    """The offer under the policy's own name and bounds, less any that it disproves."""
    adopted = deepcopy(offer)
    adopted.name = own.name
    adopted.warnings.extend(own.warnings)
    summary = adopted.summary
    summary.CopyFrom(own.summary)
    summary.status = common_pb2.SOLVE_STATUS_FEASIBLE
    summary.objective = offer.summary.objective
    summary.notes.append(f"this is the result of {source}, which is valid here and better")
    if beats_bound(adopted, own):
        summary.ClearField("bound")
    unmet_gap = _unmet_gap(adopted) if adopted.HasField("schedule") else 0.0
    bound = summary.bound if summary.HasField("bound") else None
    gap = Summary(Status.FEASIBLE, "", 0.0, summary.objective, bound, unmet_gap=unmet_gap).gap
    summary.ClearField("gap")
    if gap is not None:
        summary.gap = gap
    if bound is not None:
        is_whole_proof = adopted.schedule.objective != schedule_pb2.OBJECTIVE_CHANGEOVERS
        if gap == 0 and is_settled(adopted) and is_whole_proof:
            summary.status = common_pb2.SOLVE_STATUS_OPTIMAL
        if adopted.HasField("plan") and adopted.plan.controllable_cost > 0:
            distance = abs(summary.bound - summary.objective)
            adopted.plan.controllable_gap = distance / adopted.plan.controllable_cost
    return adopted


def _unmet_gap(adopted: PolicyResult) -> float:
    """The wider of the gaps of shortfall and lateness. Drops a bound that the result disproves."""
    widest = 0.0
    fields = ("shortfall_bound", "lateness_bound")
    for field, value, least in zip(fields, unmet(adopted), least_unmet(adopted), strict=False):
        if is_disproved := value < least - UNMET_TOLERANCE:
            adopted.summary.ClearField(field)  # type: ignore[arg-type]
        if value > (floor := 0.0 if is_disproved else least) + UNMET_TOLERANCE:
            widest = max(widest, relative_gap(value, floor))
    return widest
