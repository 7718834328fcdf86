"""Orders policies' results, and says which differences the bounds prove."""

from collections.abc import Sequence
from functools import cmp_to_key, partial
from itertools import combinations

from batchline.solver.status import UNMET_TOLERANCE, compare_unmet, indistinguishable
from batchline.v1 import common_pb2, policy_pb2
from batchline.v1.plan_pb2 import SHORTFALL_KIND_SAFETY_STOCK
from batchline.v1.policy_pb2 import PolicyResult
from batchline.v1.schedule_pb2 import (
    OBJECTIVE_CHANGEOVERS,
    OBJECTIVE_MAKESPAN,
    SPLITTING_WHEN_NEEDED,
)
from batchline.wire.standing import weighted_lateness_h, weighted_miss, weighted_shortfall
from batchline.wire.times import hours


def has_result(result: PolicyResult) -> bool:
    return result.WhichOneof("result") is not None


def counts_extra_runs(*results: PolicyResult) -> bool:
    """Whether they rank before the objective. One order for all needs every result to agree."""
    return all(result.schedule.splitting == SPLITTING_WHEN_NEEDED for result in results)


def compare(first: PolicyResult, second: PolicyResult, *, by_extra_runs: bool = False) -> int:
    """Negative if the first is better: less unmet, then a better objective."""
    if order := _compare_by_priority(first, second) or compare_unmet(unmet(first), unmet(second)):
        return order
    if by_extra_runs and (more := first.figures.extra_runs - second.figures.extra_runs):
        return more
    mine, theirs = first.summary.objective, second.summary.objective
    if indistinguishable(mine, theirs):
        is_tie_broken = first.schedule.objective == OBJECTIVE_CHANGEOVERS
        mine, theirs = (hours(each.figures.makespan) * is_tie_broken for each in (first, second))
    if indistinguishable(mine, theirs):
        return 0
    return -1 if _sign(first) * mine < _sign(first) * theirs else 1


def _compare_by_priority(*pair: PolicyResult) -> int:
    """Only where both have the same priorities."""
    rows = [result.schedule.figures.priorities for result in pair]
    if len({tuple(row.priority for row in own) for own in rows}) > 1:
        return 0
    first, second = (
        [x for row in own for x in (row.weighted_shortfall, hours(row.weighted_lateness))]
        for own in rows
    )
    return compare_unmet(first, second)


def _misses_a_higher_priority(result: PolicyResult) -> bool:
    """Bounds are on totals, so they then say nothing of its rank."""
    higher = result.schedule.figures.priorities[:-1]
    return any(row.weighted_shortfall or hours(row.weighted_lateness) for row in higher)


def ranked(results: Sequence[PolicyResult]) -> list[PolicyResult]:
    solved = list(filter(has_result, results))
    order = partial(compare, by_extra_runs=counts_extra_runs(*solved))
    return sorted(solved, key=cmp_to_key(order))


def comparisons(ranking: Sequence[PolicyResult]) -> list[policy_pb2.Comparison]:
    by_extra_runs = counts_extra_runs(*ranking)
    return [
        policy_pb2.Comparison(
            better=better.name,
            worse=worse.name,
            difference=better.summary.objective - worse.summary.objective,
            verdict=_verdict(better, worse, by_extra_runs),
        )
        for better, worse in combinations(ranking, 2)
    ]


def unmet(result: PolicyResult) -> tuple[float, float, float]:
    """Safety stock comes last, as it does within a plan: no demand is refused to keep it."""
    misses = result.plan.shortfalls
    safety = sum(weighted_miss(miss) for miss in misses if miss.kind == SHORTFALL_KIND_SAFETY_STOCK)
    return weighted_shortfall(result.figures) - safety, weighted_lateness_h(result.figures), safety


def least_unmet(result: PolicyResult) -> tuple[float, float, float]:
    """What the bounds say of `unmet`, however long the policy were solved."""
    return result.summary.shortfall_bound, hours(result.summary.lateness_bound), 0.0


def is_settled(result: PolicyResult) -> bool:
    """Whether more time could better only the objective."""
    pairs = zip(unmet(result), least_unmet(result), strict=True)
    is_proven = all(value <= least + UNMET_TOLERANCE for value, least in pairs)
    return is_proven and not (_may_lose_runs(result) or _misses_a_higher_priority(result))


def beats_bound(result: PolicyResult, other: PolicyResult) -> bool:
    """Whether the other has a bound, and the result's objective is clearly beyond it."""
    objective, bound, sign = result.summary.objective, other.summary.bound, _sign(result)
    beyond = sign * objective < sign * bound and not indistinguishable(objective, bound)
    return other.summary.HasField("bound") and beyond


def _verdict(
    better: PolicyResult, worse: PolicyResult, by_extra_runs: bool
) -> "policy_pb2.Verdict.ValueType":
    if compare(better, worse, by_extra_runs=by_extra_runs) == 0:
        is_proven = _is_optimal(better) and _is_optimal(worse)
        return policy_pb2.VERDICT_EQUAL if is_proven else policy_pb2.VERDICT_WITHIN_GAPS
    is_proven = _lead_is_proven(better, worse, by_extra_runs)
    return policy_pb2.VERDICT_PROVEN if is_proven else policy_pb2.VERDICT_WITHIN_GAPS


def _lead_is_proven(better: PolicyResult, worse: PolicyResult, by_extra_runs: bool) -> bool:
    is_final = _is_optimal(worse)
    if _misses_a_higher_priority(better):
        return is_final
    if order := compare_unmet(unmet(better), unmet(worse) if is_final else least_unmet(worse)):
        return order < 0
    if _may_lose_runs(better) and not by_extra_runs:
        return False  # With more time it might give up objective for fewer runs.
    if is_final:
        return True
    # Until the worse one is settled, more time might lift it past the other whatever its bound.
    has_more_runs = by_extra_runs and better.figures.extra_runs > 0
    return is_settled(worse) and not has_more_runs and beats_bound(better, worse)


def _may_lose_runs(result: PolicyResult) -> bool:
    return counts_extra_runs(result) and result.figures.extra_runs > 0 and not _is_optimal(result)


def _is_optimal(result: PolicyResult) -> bool:
    return result.summary.status == common_pb2.SOLVE_STATUS_OPTIMAL


def _sign(result: PolicyResult) -> int:
    return 1 if result.schedule.objective in (OBJECTIVE_MAKESPAN, OBJECTIVE_CHANGEOVERS) else -1
