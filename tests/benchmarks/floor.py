"""The dairy, the brewery and the sauce plant, with their shifts, vessels and crews."""

from statistics import fmean

from tests.benchmarks.harness import Row, solve_seeds
from tests.benchmarks.seeds import are_full, described, mean_gap, peak_mib
from tests.support.cases import schedule_request
from tests.support.references import REFERENCE_MAKESPAN_H
from tests.support.scaled_plants import over_weeks, widened, with_other_orders

SECONDS, LARGE_SECONDS = 10, 30


def rows(effort):
    for name, reference_h in REFERENCE_MAKESPAN_H.items():
        runs = solve_seeds(schedule_request(name), effort, SECONDS)
        ends_h = [run.response.summary.objective for run in runs]
        yield Row(
            f"`{name}`",
            f"{_timed(runs)}; {1 - fmean(ends_h) / reference_h:.1%} under the reference",
            f"full in 2 s; on time, with a gap, in {reference_h:,.2f} h or less",
            _first_full_seconds(runs) <= 2
            and not any(run.response.schedule.unmet_orders for run in runs)
            and max(ends_h) <= reference_h
            and mean_gap(runs) is not None,
        )
    for name in REFERENCE_MAKESPAN_H:
        runs = solve_seeds(with_other_orders(name, seed=1), effort, SECONDS)
        yield Row(f"`{name}`, other orders", _timed(runs), "", None)
    yield _large("`dairy` over four weeks", over_weeks("dairy", 4), effort)
    yield _large("`sauce`, ten times the orders and lines", widened("sauce", 10), effort)
    yield _large("the same, with ten times the products", widened("sauce", 10, True), effort)


def _large(case, request, effort):
    runs = solve_seeds(request, effort, LARGE_SECONDS)
    met = are_full(runs) and _first_full_seconds(runs) <= LARGE_SECONDS and peak_mib(runs) < 2048
    return Row(case, f"{_timed(runs)}, {peak_mib(runs):.0f} MiB", "full in 30 s, 2 GiB", met)


def _first_full_seconds(runs):
    return max(run.first_full_seconds for run in runs)


def _timed(runs):
    first = f"; full at {_first_full_seconds(runs):.2g} s" if are_full(runs) else ""
    return described(runs) + first
