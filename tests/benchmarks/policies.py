"""EvaluatePolicy on the thesis's retrofit, its clean-interval sweep, and production targets."""

import shutil
import tempfile
from itertools import pairwise
from pathlib import Path

from batchline.examples import example_path
from batchline.tables.cases import read_evaluation_case
from batchline.v1.policy_pb2 import VERDICT_PROVEN, EvaluatePolicyRequest
from tests.benchmarks.harness import Row, describe, solve
from tests.support.cases import plan_request

TARGETS = Path(__file__).parents[2] / "docs" / "specialty-targets.csv"
THESIS_GAINS = {40: 0.99, 44: 1.20, 48: 1.31}


def rows(_effort):
    yield from retrofit()
    yield from clean_interval()
    yield from production_targets()


def retrofit():
    timed = solve(read_evaluation_case(example_path("food-retrofit")).request, seconds=19)
    least = {"base": 196.85, "s1": 298.3, "s2": 324.17}
    for result in timed.response.results:
        summary, target = result.summary, least[result.name]
        met = (
            summary.objective >= target * 0.9999 and summary.HasField("gap") and summary.gap <= 0.01
        )
        yield Row(f"`food-retrofit` {result.name}", describe(summary), f"≥ {target}, gap ≤ 1%", met)
    verdicts = {(c.better, c.worse): c.verdict for c in timed.response.comparisons}
    proven = verdicts.get(("s2", "s1")) == VERDICT_PROVEN
    measured = f"s2 {'proven' if proven else 'not proven'} better than s1, {timed.seconds:.3g} s"
    yield Row(
        "`food-retrofit`, all three", measured, "proven, ≤ 20 s", proven and timed.seconds <= 20
    )


def clean_interval():
    request = EvaluatePolicyRequest(
        plan_problem=plan_request("food-quarter").problem,
        sweeps=[{"setting": "clean_every_h", "values": [36, *THESIS_GAINS]}],
    )
    request.plan_problem.max_sales_factor = 2
    timed = solve(request, seconds=238)
    base, *swept = timed.response.results
    for result, interval in zip(swept, [36, *THESIS_GAINS], strict=True):
        gain = result.change.objective / base.summary.objective
        measured = f"{describe(result.summary)}, {gain:+.2%}, {result.figures.clean_count} cleans"
        thesis = f"thesis: {THESIS_GAINS[interval]:+.2f}%" if interval in THESIS_GAINS else ""
        yield Row(f"`food-quarter`, sales to twice demand, {interval} h", measured, thesis, None)
    verdicts = {(c.better, c.worse): c.verdict for c in timed.response.comparisons}
    proven = verdicts.get((swept[2].name, swept[0].name)) == VERDICT_PROVEN
    yield Row("44 h against 36 h", f"{'' if proven else 'not '}proven better", "proven", proven)
    rising = all(a.summary.objective <= b.summary.objective for a, b in pairwise(swept))
    measured = f"profit {'never falls' if rising else 'falls'}, {timed.seconds:.0f} s"
    yield Row("the whole sweep", measured, "never falls, ≤ 240 s", rising and timed.seconds <= 240)


def production_targets():
    with tempfile.TemporaryDirectory() as scratch:
        case = shutil.copytree(example_path("food-quarter"), Path(scratch, "quarter"))
        (case / "policies" / "targets").mkdir(parents=True)
        shutil.copy(TARGETS, case / "policies" / "targets" / "targets.csv")
        timed = solve(read_evaluation_case(case).request, seconds=60)
    for result in timed.response.results:
        shifts = sum(period.overtime_shifts for period in result.plan.periods)
        measured = (
            f"{describe(result.summary)}, {result.change.objective:+,.0f}, "
            f"{result.figures.clean_count} cleans, {shifts} overtime shifts"
        )
        yield Row(f"`food-quarter` {result.name}, 60 s", measured, "", None)
