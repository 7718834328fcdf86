"""Orders policies' results, and says which differences the bounds prove."""

from collections.abc import Sequence
from functools import cmp_to_key
from itertools import combinations

from batchline.solver.status import UNMET_TOLERANCE, compare_unmet, indistinguishable
from batchline.v1 import common_pb2, policy_pb2
from batchline.v1.plan_pb2 import SHORTFALL_KIND_SAFETY_STOCK
from batchline.v1.policy_pb2 import PolicyResult
from batchline.v1.schedule_pb2 import OBJECTIVE_MAKESPAN
from batchline.wire.times import hours


def has_result(result: PolicyResult) -> bool:
    return result.WhichOneof("result") is not None


def compare(first: PolicyResult, second: PolicyResult) -> int:
    """Negative if the first is better: less unmet, then a better objective."""
    if order := compare_unmet(_unmet(first), _unmet(second)):
        return order
    mine, theirs = first.summary.objective, second.summary.objective
    if indistinguishable(mine, theirs):
        return 0
    return -1 if _sign(first) * mine < _sign(first) * theirs else 1


def ranked(results: Sequence[PolicyResult]) -> list[PolicyResult]:
    return sorted(filter(has_result, results), key=cmp_to_key(compare))


def comparisons(ranking: Sequence[PolicyResult]) -> list[policy_pb2.Comparison]:
    return [
        policy_pb2.Comparison(
            better=better.name,
            worse=worse.name,
            difference=better.summary.objective - worse.summary.objective,
            verdict=_verdict(better, worse),
        )
        for better, worse in combinations(ranking, 2)
    ]


def meets_all_demand(result: PolicyResult) -> bool:
    return max(_unmet(result)) <= UNMET_TOLERANCE


def beats_bound(result: PolicyResult, other: PolicyResult) -> bool:
    """Whether the other has a bound, and the result's objective is clearly beyond it."""
    objective, bound, sign = result.summary.objective, other.summary.bound, _sign(result)
    beyond = sign * objective < sign * bound and not indistinguishable(objective, bound)
    return other.summary.HasField("bound") and beyond


def _verdict(better: PolicyResult, worse: PolicyResult) -> "policy_pb2.Verdict.ValueType":
    optimal = [r.summary.status == common_pb2.SOLVE_STATUS_OPTIMAL for r in (better, worse)]
    if compare(better, worse) == 0:
        return policy_pb2.VERDICT_EQUAL if all(optimal) else policy_pb2.VERDICT_WITHIN_GAPS
    if optimal[1]:
        return policy_pb2.VERDICT_PROVEN
    # While the worse one misses demand, more time might lift it past the other whatever its bound.
    if meets_all_demand(worse) and beats_bound(better, worse):
        return policy_pb2.VERDICT_PROVEN
    return policy_pb2.VERDICT_WITHIN_GAPS


def _sign(result: PolicyResult) -> int:
    return 1 if result.schedule.objective == OBJECTIVE_MAKESPAN else -1


def _unmet(result: PolicyResult) -> tuple[float, float, float]:
    """Safety stock comes last, as it does within a plan: no demand is refused to keep it."""
    misses = result.plan.shortfalls
    safety = sum(miss.quantity for miss in misses if miss.kind == SHORTFALL_KIND_SAFETY_STOCK)
    return result.figures.shortfall - safety, hours(result.figures.lateness), safety
