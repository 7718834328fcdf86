"""The tables and conclusions of a policy evaluation."""

from collections.abc import Callable
from itertools import pairwise

from batchline.reports.schedule import misses
from batchline.reports.summary import PROFIT, gap, objective_name, objective_value, status_name
from batchline.reports.wording import Table, amount, counted, fixed, length, percent, signed
from batchline.v1 import policy_pb2
from batchline.v1.common_pb2 import SOLVE_STATUS_NO_SOLUTION, SOLVE_STATUS_UNSPECIFIED, Finding
from batchline.v1.policy_pb2 import Comparison, EvaluatePolicyResponse, PolicyFigures, PolicyResult
from batchline.v1.schedule_pb2 import SPLITTING_WHEN_NEEDED
from batchline.wire.standing import is_weighted, weighted_lateness_h, weighted_shortfall

_VERDICTS = {
    policy_pb2.VERDICT_PROVEN: "proven",
    policy_pb2.VERDICT_WITHIN_GAPS: "within the gaps: more time could reverse it",
    policy_pb2.VERDICT_EQUAL: "proven equal",
}
_TOTALS: dict[str, Callable[[PolicyFigures], str]] = {
    "Throughput": lambda totals: amount(totals.throughput),
    "Time used": lambda totals: length(totals.makespan),
    "Changeovers in families": lambda totals: length(totals.changeover_time.within_family),
    "Changeovers between": lambda totals: length(totals.changeover_time.between_families),
    "Cleaning": lambda totals: length(totals.changeover_time.cleans),
    "Cleans": lambda totals: str(totals.clean_count),
    "Utilisation": lambda totals: percent(totals.utilisation),
    "Cost": lambda totals: amount(totals.cost),
    "Shortfall": lambda totals: amount(totals.shortfall),
    "Lateness": lambda totals: length(totals.lateness),
    "Weighted lateness": lambda totals: length(totals.weighted_lateness),
    "Extra runs": lambda totals: str(totals.extra_runs),
}


def ranked(response: EvaluatePolicyResponse) -> list[PolicyResult]:
    """The policies that have a result, best first."""
    by_name = {result.name: result for result in response.results}
    return [by_name[name] for name in response.ranking]


def objective_of(result: PolicyResult) -> str:
    return objective_name(result.schedule) if result.HasField("schedule") else PROFIT


def own_warnings(response: EvaluatePolicyResponse, result: PolicyResult) -> list[Finding]:
    """A policy inherits the warnings of the base, which need saying only once."""
    base = response.results[0]
    inherited = set() if result.name == base.name else {w.description for w in base.warnings}
    return [warning for warning in result.warnings if warning.description not in inherited]


def conclusion(response: EvaluatePolicyResponse) -> str:
    if not response.ranking:
        return "No policy has a result."
    best = response.ranking[0]
    if len(response.ranking) == 1:
        return f"Only {best} has a result."
    rivals = {verdict: list[str]() for verdict in policy_pb2.Verdict.values()}
    for pair in response.comparisons:
        if pair.better == best:
            rivals[pair.verdict].append(pair.worse)
    if close := rivals[policy_pb2.VERDICT_WITHIN_GAPS]:
        return f"{best} ranks first, but its lead over {', '.join(close)} is not proven."
    if unsolved := [result.name for result in response.results if _is_open(result)]:
        return f"{best} ranks first, but nothing was found in time for {', '.join(unsolved)}."
    if equal := rivals[policy_pb2.VERDICT_EQUAL]:
        return f"{best} is proven best, level with {', '.join(equal)}."
    return f"{best} is proven best."


def _is_open(result: PolicyResult) -> bool:
    """A valid policy that ran out of time, or was never reached, could still be the best."""
    unsettled = (SOLVE_STATUS_NO_SOLUTION, SOLVE_STATUS_UNSPECIFIED)
    return not result.faults and result.summary.status in unsettled


def ranking_rule(response: EvaluatePolicyResponse) -> str:
    solved = ranked(response)
    weighted = "weighted " if any(is_weighted(result.figures) for result in solved) else ""
    runs = "then fewest extra runs, " if _ranks_by_extra_runs(response) else ""
    return f"Least shortfall first, then least {weighted}lateness, {runs}then the best objective."


def _ranks_by_extra_runs(response: EvaluatePolicyResponse) -> bool:
    return bool(response.ranking) and all(map(_keeps_orders_whole, ranked(response)))


def _keeps_orders_whole(result: PolicyResult) -> bool:
    return result.schedule.splitting == SPLITTING_WHEN_NEEDED


def ranking_table(response: EvaluatePolicyResponse) -> Table:
    solved = ranked(response)
    rows = [
        [
            str(rank),
            result.name,
            objective_value(objective_of(result), result.summary.objective),
            _against_base(result),
            misses(result.figures, result.summary),
            gap(result.summary),
            status_name(result.summary),
        ]
        for rank, result in enumerate(solved, start=1)
    ]
    rows += [
        ["", result.name, *[""] * 4, "INVALID" if result.faults else status_name(result.summary)]
        for result in response.results
        if result.name not in response.ranking
    ]
    objective = objective_of(solved[0]) if solved else "Objective"
    headers = ["Rank", "Policy", objective, "Against base", "Demand missed", "Gap", "Status"]
    return Table(headers, "><>>>><", rows)


def _against_base(result: PolicyResult) -> str:
    change = result.change.objective
    text = signed(objective_value(objective_of(result), change))
    base = abs(result.figures.objective - change)
    return f"{text} ({change / base:+.2%})" if text and base > 1e-9 else text


def totals_table(response: EvaluatePolicyResponse) -> Table:
    """Each total that is not zero throughout, with its change against the base."""
    solved = [result for result in response.results if result.HasField("figures")]
    nothing = PolicyFigures()
    shown = {
        name: total
        for name, total in _TOTALS.items()
        if any(total(result.figures) != total(nothing) for result in solved)
    }
    if not any(is_weighted(result.figures) for result in solved):
        shown.pop("Weighted lateness", None)
    if not any(map(_keeps_orders_whole, solved)):
        shown.pop("Extra runs", None)

    def cell(result: PolicyResult, total: Callable[[PolicyFigures], str]) -> str:
        change = signed(total(result.change))
        return total(result.figures) + (f" ({change})" if change else "")

    rows = [[name, *(cell(result, total) for result in solved)] for name, total in shown.items()]
    return Table(["", *(result.name for result in solved)], "<" + ">" * len(solved), rows)


def proof_table(response: EvaluatePolicyResponse) -> Table:
    """Each policy against the next in rank, and against the base."""
    by_name = {result.name: result for result in response.results}
    neighbours = set(pairwise(response.ranking))
    base = response.results[0].name if response.results else ""

    by_extra_runs = _ranks_by_extra_runs(response)

    def row(pair: Comparison) -> list[str]:
        lead = _lead(by_name[pair.better], by_name[pair.worse], pair.difference, by_extra_runs)
        return [pair.better, pair.worse, lead, _VERDICTS.get(pair.verdict, "")]

    rows = [
        row(pair)
        for pair in response.comparisons
        if (pair.better, pair.worse) in neighbours or base in (pair.better, pair.worse)
    ]
    return Table(["Policy", "Ranks above", "By", "How sure"], "<<><", rows)


def _lead(better: PolicyResult, worse: PolicyResult, difference: float, by_extra_runs: bool) -> str:
    """What ranks before the objective may be the reason."""
    ahead, behind = better.figures, worse.figures
    if (less := weighted_shortfall(behind) - weighted_shortfall(ahead)) > 0.005:
        return f"{amount(less)} less shortfall"
    if (less := weighted_lateness_h(behind) - weighted_lateness_h(ahead)) > 0.005:
        weighted = "weighted " if is_weighted(ahead) or is_weighted(behind) else ""
        return f"{fixed(less)} h less {weighted}lateness"
    if by_extra_runs and (fewer := behind.extra_runs - ahead.extra_runs) > 0:
        return f"{counted(fewer, 'extra run')} fewer"
    return objective_value(objective_of(better), abs(difference))
