"""Published instances against their best known values, with PyJobShop beside them."""

import csv
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from batchline.tables.cases import read_schedule_case
from batchline.wire.schedule_request import read_schedule_request
from tests.benchmarks.harness import PUBLIC_VARIABLE, Row, Timed, public_file, solve_seeds, span

SECONDS = 10
MEAN_EXCESS = {
    "parallel": 0.02,
    "tardiness": 0.08,
    "flexible-shop": 0.015,
    "job-shop": 0.01,
    "blocking": 0.03,
    "no-wait": 0.0,
}
PROVEN = {("flexible-shop", "mk01"), ("flexible-shop", "mk04")}
PROVEN_IN_SECONDS = {("job-shop", "ft06"): 1}
TOLERANCE_H = 0.01


@dataclass(frozen=True)
class Instance:
    family: str
    name: str
    by_lateness: bool
    best_known: float

    def value(self, timed):
        return timed.weighted_lateness_h if self.by_lateness else timed.response.summary.objective

    def excess(self, value):
        return 0.0 if abs(value - self.best_known) <= TOLERANCE_H else value / self.best_known - 1


@dataclass(frozen=True)
class Outcome:
    instance: Instance
    runs: list[Timed]
    rival: object
    """PyJobShop's answer, or None if it was not run."""

    @property
    def is_full(self):
        return all(run.is_full for run in self.runs)

    @property
    def values(self):
        return [self.instance.value(run) for run in self.runs]

    @property
    def excess(self):
        return fmean(map(self.instance.excess, self.values))

    @property
    def is_best_known(self):
        return self.is_full and not any(map(self.instance.excess, self.values))


def rows(effort):
    if not (maker := public_file("make_cases.py")):
        skipped = f"skipped: set {PUBLIC_VARIABLE} to the folder of the public data"
        yield Row("public instances", skipped, "", None)
        return
    instances = instances_in(maker.with_name("index.csv"))
    with made_cases(maker) as cases:
        for family in MEAN_EXCESS:
            outcomes = []
            for instance in (each for each in instances if each.family == family):
                outcomes.append(_measure(instance, Path(cases, family, instance.name), effort))
                yield _instance_row(outcomes[-1])
            yield _family_row(family, outcomes)


@contextmanager
def made_cases(maker):
    with tempfile.TemporaryDirectory() as cases:
        subprocess.run([sys.executable, maker, cases], check=True)
        yield Path(cases)


def instances_in(index):
    with index.open(newline="") as file:
        return [
            Instance(
                row["family"],
                row["instance"],
                row["measure"] == "weighted lateness",
                float(row["best_known"]),
            )
            for row in csv.DictReader(file)
        ]


def _measure(instance, case, effort):
    request = read_schedule_case(case).request
    runs = solve_seeds(request, effort, SECONDS)
    if not effort.pyjobshop:
        return Outcome(instance, runs, None)
    from tests.benchmarks.rival import solve_shop

    problem = read_schedule_request(request).problem
    return Outcome(instance, runs, solve_shop(problem, instance.by_lateness, SECONDS))


def _instance_row(outcome):
    instance, runs = outcome.instance, outcome.runs
    proofs, slowest = sum(run.is_proven for run in runs), max(run.seconds for run in runs)
    if outcome.is_full:
        result = f"{span(outcome.values, ',.0f')}, {outcome.excess:+.2%}"
        result += f", {proofs} of {len(runs)} proven" if proofs else ""
    else:
        result = f"orders short on {sum(not run.is_full for run in runs)} of {len(runs)} seeds"
    result += f", {slowest:.3g} s{_rival_on(outcome)}"
    key, is_proven = (instance.family, instance.name), outcome.is_best_known and proofs == len(runs)
    if seconds := PROVEN_IN_SECONDS.get(key):
        target, met = f"proven in {seconds} s", is_proven and slowest <= seconds
    elif key in PROVEN:
        target, met = "proven", is_proven
    elif MEAN_EXCESS[instance.family] == 0:
        target, met = "the optimum", outcome.is_best_known
    else:
        target, met = "none short", outcome.is_full
    case = f"{instance.family} {instance.name}, best known {instance.best_known:,.0f}"
    return Row(case, result, target, met)


def _rival_on(outcome):
    if (rival := outcome.rival) is None:
        return ""
    if rival.value is None:
        return "; PyJobShop no schedule"
    proof = f", proven in {rival.seconds:.3g} s" if rival.is_proven else ""
    return f"; PyJobShop {rival.value:,.0f}, {outcome.instance.excess(rival.value):+.2%}{proof}"


def _family_row(family, outcomes):
    case, most = f"**{family}**, mean excess", MEAN_EXCESS[family]
    target = f"{most * 100:g}% or less" if most else "0%"
    if short := sum(not outcome.is_full for outcome in outcomes):
        result, met = f"orders short in {short} of {len(outcomes)}", False
    else:
        excess = fmean(outcome.excess for outcome in outcomes)
        result, met = f"**{excess:+.2%}**", excess <= most
    return Row(case, result + _rival_over(outcomes), target, met)


def _rival_over(outcomes):
    if any(outcome.rival is None for outcome in outcomes):
        return ""
    found = [o.instance.excess(o.rival.value) for o in outcomes if o.rival.value is not None]
    if not found:
        return "; PyJobShop no schedule"
    part = f" on the {len(found)} of {len(outcomes)} that it scheduled"
    return f"; PyJobShop {fmean(found):+.2%}{part if len(found) < len(outcomes) else ''}"
