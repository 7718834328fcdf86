"""What a plan made for one problem is worth under another, without solving."""

from batchline.planning.simulation import fill_rate
from batchline.v1 import plan_pb2
from batchline.verifier.plan import unknown_work, verify_appraised
from batchline.verifier.plan_appraisal import appraise_plan
from batchline.verifier.plan_timing import with_fewest_shifts
from batchline.wire.plan_request import read_plan, read_plan_request
from batchline.wire.plan_response import plan_message


def revalue_plan(
    problem: plan_pb2.PlanProblem, plan: plan_pb2.Plan
) -> tuple[plan_pb2.Plan, float] | None:
    """The same runs, purchases and sales with their figures and profit, or None if not allowed.

    Overtime is worked out anew. Raises InvalidInputError for a bad problem.
    """
    other = read_plan_request(plan_pb2.PlanRequest(problem=problem)).problem
    decisions = read_plan(other.plant, plan)
    if any(unknown_work(other, decisions)):
        return None
    appraisal = appraise_plan(other, with_fewest_shifts(other, decisions))
    if verify_appraised(other, appraisal):
        return None
    return plan_message(other, appraisal), appraisal.profit


def simulated_fill_rate(problem: plan_pb2.PlanProblem, plan: plan_pb2.Plan, seed: int) -> float:
    """The fill rate of a plan that is valid for the problem."""
    valid = read_plan_request(plan_pb2.PlanRequest(problem=problem)).problem
    return fill_rate(valid, appraise_plan(valid, read_plan(valid.plant, plan)), seed)
