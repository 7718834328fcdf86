"""Published lot-sizing instances against their best known costs."""

from batchline.tables.cases import read_plan_case
from tests.benchmarks.harness import PUBLIC_VARIABLE, Row, public_file, solve_seeds, span
from tests.benchmarks.public import SECONDS, instances_in, made_cases

MOST_EXCESS = {"lot-sizing": 0.005, "pigment": 0.0, "PSP_100_1": 0.02}


def rows(effort):
    if not (maker := public_file("make_cases.py")):
        skipped = f"skipped: set {PUBLIC_VARIABLE} to the folder of the public data"
        yield Row("public instances", skipped, "", None)
        return
    with made_cases(maker) as cases:
        for instance in instances_in(maker.with_name("index.csv")):
            if instance.family in MOST_EXCESS:
                request = read_plan_case(cases / instance.family / instance.name).request
                yield _row(instance, solve_seeds(request, effort, SECONDS))


def _row(instance, runs):
    costs = [-run.response.summary.objective for run in runs]
    worst = max(map(instance.excess, costs))
    short = sum(bool(run.response.plan.shortfalls) for run in runs)
    gap = max(run.response.summary.gap for run in runs)
    result = f"{span(costs, ',.0f')}, at worst {worst:+.2%}, " + (
        f"gap {gap:.1%}" if gap else "proven"
    )
    result += f", short on {short} seeds" if short else ""
    most = MOST_EXCESS.get(instance.name, MOST_EXCESS[instance.family])
    case = f"{instance.family} {instance.name}, best known {instance.best_known:,.0f}"
    return Row(
        case, result, f"{most * 100:g}%" if most else "the optimum", worst <= most and not short
    )
