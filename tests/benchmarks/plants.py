"""Whole plants on several seeds: staged plants with closed hours, large plants and pinned work."""

from copy import deepcopy
from itertools import pairwise
from statistics import fmean

from batchline.v1.schedule_pb2 import ACTIVITY_KIND_CHANGEOVER, ACTIVITY_KIND_RUN
from tests.benchmarks.harness import Row, solve_seeds
from tests.benchmarks.seeds import are_full, are_within, described, peak_mib
from tests.support.cases import schedule_request
from tests.support.line_plants import Shape, large_plant
from tests.support.parallel_plants import spread_over_lines
from tests.support.schedule_requests import request_of

SECONDS = 10
PINNED_SECONDS = 2
KONDILI_SECONDS, KONDILI_PROFIT = (5, 10, 30), 1_498.5
TOLERANCE_H = 0.01
EVERY_FAMILY_DUE = Shape(due_share=1.0, due_from=0.1, by_family=True)
HUGE = Shape(families=400, orders=2500, groups=0, due_share=0, materials=1)
HUGE_WITH_RULES = Shape(families=400, orders=2500)


def rows(effort):
    yield _brewery(effort)
    yield _sauce(effort)
    for lines in (3, 4):
        yield _on_lines(lines, effort)
    yield _every_family_due(effort)
    yield from _huge(effort)
    yield from _kondili(effort)


def _brewery(effort):
    runs = solve_seeds(schedule_request("brewery-stops"), effort, SECONDS)
    result, met = described(runs), False
    if are_full(runs):
        first = max(run.first_full_seconds for run in runs)
        result += f"; first full schedule at {first:.2g} s"
        met = first <= 2 and not any(run.response.schedule.unmet_orders for run in runs)
    return Row("`brewery-stops`", result, "all on time; a full schedule in 2 s", met)


def _sauce(effort):
    runs = solve_seeds(schedule_request("sauce-stops"), effort, SECONDS)
    met = are_full(runs) and fmean(run.lateness_h for run in runs) <= 45
    return Row("`sauce-stops`", described(runs), "none short, 45 h late or less", met)


def _on_lines(lines, effort):
    runs = solve_seeds(_spread(Shape(), lines), effort, SECONDS)
    late_h = [run.lateness_h for run in runs]
    return Row(
        f"100 families and 250 orders on {lines} lines, with receipts and due dates",
        described(runs),
        "gap 6%, the same lateness on every seed",
        are_within(runs, 0.06) and max(late_h) - min(late_h) <= TOLERANCE_H,
    )


def _every_family_due(effort):
    runs = solve_seeds(request_of(large_plant(EVERY_FAMILY_DUE, seed=1)), effort, SECONDS)
    case = "100 families and 250 orders on one line, every family due, from the first week on"
    return Row(case, described(runs), "gap 3%", are_within(runs, 0.03))


def _huge(effort):
    case, request = "400 families and 2,500 orders on 10 lines", _spread(HUGE, 10)
    runs = solve_seeds(request, effort, SECONDS)
    met = are_within(runs, 0.04) and peak_mib(runs) < 1024
    yield Row(case, f"{described(runs)}, {peak_mib(runs):.0f} MiB", "gap 4%, 1 GiB", met)
    yield _pinned(request, runs[0].response.schedule, effort)
    runs = solve_seeds(_spread(HUGE_WITH_RULES, 10), effort, SECONDS)
    result = f"{described(runs)}, {peak_mib(runs):.0f} MiB"
    yield Row(f"{case}, with groups, receipts and due dates", result, "", None)


def _pinned(request, schedule, effort):
    """The runs and cleans of a verified schedule are valid pins."""
    case, target = "the same, with all its runs pinned", "2,500 runs returned in 2 s"
    if (count := _run_count(schedule.activities)) < HUGE.orders:
        return Row(case, f"only {count:,} runs to pin", target, False)
    request = deepcopy(request)
    request.problem.pinned.extend(
        work for work in schedule.activities if work.kind != ACTIVITY_KIND_CHANGEOVER
    )
    runs = solve_seeds(request, effort, PINNED_SECONDS)
    kept = min(
        _run_count(work for work in run.response.schedule.activities if work.pinned) for run in runs
    )
    met = kept == count and are_full(runs) and all(run.seconds <= 2 for run in runs)
    return Row(case, f"{kept:,} of {count:,} returned; {described(runs)}", target, met)


def _kondili(effort):
    profits = []
    for seconds in KONDILI_SECONDS:
        runs = solve_seeds(schedule_request("kondili-variable"), effort, seconds)
        profits.append([run.response.summary.objective for run in runs])
        target, met = "", None
        if seconds == SECONDS:
            target = f"{KONDILI_PROFIT:,} or more in {SECONDS} s"
            met = min(profits[-1]) >= KONDILI_PROFIT and all(run.seconds <= seconds for run in runs)
        yield Row(f"`kondili-variable`, {seconds} s", described(runs), target, met)
    falls = [
        f"seed {seed}: " + ", ".join(f"{profit:,.2f}" for profit in by_limit)
        for seed, by_limit in enumerate(zip(*profits, strict=True))
        if any(longer < shorter * 0.9999 for shorter, longer in pairwise(by_limit))
    ]
    result = f"falls on {'; '.join(falls)}" if falls else "never falls"
    yield Row("its profit as the limit grows", result, "never falls, on any seed", not falls)


def _spread(shape, lines):
    return request_of(spread_over_lines(large_plant(shape, seed=1), lines, seed=1))


def _run_count(activities):
    return sum(work.kind == ACTIVITY_KIND_RUN for work in activities)
