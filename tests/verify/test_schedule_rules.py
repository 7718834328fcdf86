"""Each rule accepts a schedule at its limit and rejects one just past it."""

from dataclasses import replace

import pytest

from batchline.plant.activity import TIME_TOLERANCE_H
from batchline.plant.model import (
    Changeover,
    Coupling,
    CouplingRule,
    Flow,
    GroupMember,
    Material,
    Mode,
    Plant,
    Storage,
    Task,
    Utility,
    UtilityUse,
)
from batchline.plant.opening import HeldMaterial, LastRun, Opening
from batchline.plant.orders import Receipt
from batchline.plant.schedule_problem import Downtime, Maintenance
from batchline.verifier.levels import levels
from batchline.verifier.schedule import verify_schedule
from tests.support.small_plants import clean, problem_of, run, two_line_plant

GROUPED = two_line_plant(groups=(GroupMember("A", "nuts"), GroupMember("D", "plain")))
OIL = Maintenance("oil", 2.0, "U1", earliest_h=3.0, latest_h=4.0)
SEAL = Maintenance("seal", 1.0, "U1", earliest_h=0.0, latest_h=9.0)
FILTER = Maintenance("filter", 1.0, "U3", every_h=4.0)


def coupled(rule):
    return problem_of(two_line_plant(couplings=(Coupling("D", rule, "A"),)))


def with_changeovers(*more, **fields):
    return problem_of(two_line_plant(changeovers=(*two_line_plant().changeovers, *more)), **fields)


def with_most_runs_of_a1(most, **changes):
    a1, *others = two_line_plant().tasks
    return problem_of(two_line_plant(tasks=(replace(a1, max_runs=most), *others), **changes))


def hourly(task, count):
    return [run(task, hour, 1) for hour in range(count)]


def network(storage=Storage.TANK, max_stock=float("inf"), after_h=None, feed=100.0, **fields):
    steam = (UtilityUse("steam", 1.0, 1.0),)
    make = (Flow("feed"),), (Flow("mid", 1.0, after_h),), steam
    plant = Plant(
        tasks=(
            Task("Make", (Mode("R1", 2.0), Mode("R2", 2.0)), None, *make),
            Task("Pack", (Mode("P", 1.0),), None, (Flow("mid"),), (Flow("box"),), steam),
        ),
        materials=(Material("feed", feed), Material("mid", max_stock=max_stock, storage=storage)),
        utilities=(Utility("steam", 12.0),),
    )
    return problem_of(plant, **fields)


def make(start_h, quantity=4.0, unit="R1"):
    return replace(run("Make", start_h, quantity, network().plant), unit=unit)


def pack(start_h, quantity=4.0):
    return run("Pack", start_h, quantity, network().plant)


CASES = {
    "run: length": (problem_of(), [run("A1", 0, 2)], [replace(run("A1", 0, 2), end_h=1.9)]),
    "run: unit": (problem_of(), [run("A1", 0, 2)], [replace(run("A1", 0, 2), unit="U2")]),
    "run: smallest": (problem_of(), [run("B", 0, 1)], [run("B", 0, 0.9)]),
    "run: largest": (problem_of(), [run("B", 0, 5)], [run("B", 0, 5.1)]),
    "window: horizon": (problem_of(horizon_h=5), [run("A1", 0, 5)], [run("A1", 0.1, 5)]),
    "window: opening": (problem_of(opening=Opening(2)), [run("A1", 2, 1)], [run("A1", 1.9, 1)]),
    "line": (
        problem_of(),
        [run("A1", 0, 2), run("A1", 2, 2), run("D", 1, 2)],
        [run("A1", 0, 2), run("A1", 1.9, 2)],
    ),
    "changeover: between families": (
        problem_of(),
        [run("A1", 0, 2), run("B", 3, 2)],
        [run("A1", 0, 2), run("B", 2.9, 2)],
    ),
    "changeover: within a family": (
        problem_of(),
        [run("A1", 0, 2), run("A2", 2.25, 2)],
        [run("A1", 0, 2), run("A2", 2.2, 2)],
    ),
    "changeover: only a clean": (
        problem_of(),
        [run("C", 0, 2), clean(2), run("B", 4, 2)],
        [run("C", 0, 2), run("B", 7, 2)],
    ),
    "changeover: from the opening": (
        problem_of(opening=Opening(last_runs=(LastRun("mixer", "B", end_h=-0.5),))),
        [run("A1", 0.5, 2)],
        [run("A1", 0.4, 2)],
    ),
    "changeover: shorter on this line": (
        with_changeovers(Changeover("A", "B", 0.5, "mixer")),
        [run("A1", 0, 2), run("B", 2.5, 2)],
        [run("A1", 0, 2), run("B", 2.4, 2)],
    ),
    "changeover: longer on this line": (
        with_changeovers(Changeover("A", "B", 2.0, "mixer")),
        [run("A1", 0, 2), run("B", 4, 2)],
        [run("A1", 0, 2), run("B", 3.9, 2)],
    ),
    "changeover: of another line": (
        with_changeovers(Changeover("A", "B", 0.0, "U3")),
        [run("A1", 0, 2), run("B", 3, 2)],
        [run("A1", 0, 2), run("B", 2.9, 2)],
    ),
    "changeover: this line's, from the opening": (
        with_changeovers(
            Changeover("B", "A", 2.0, "mixer"), opening=Opening(last_runs=(LastRun("mixer", "B"),))
        ),
        [run("A1", 2, 2)],
        [run("A1", 1.9, 2)],
    ),
    "family": (
        problem_of(),
        [run("A1", 0, 1), clean(1), run("A2", 3, 1), run("B", 5, 1)],
        [run("A1", 0, 1), run("B", 2, 1), clean(3), run("A2", 5, 1)],
    ),
    "max_runs": (
        problem_of(two_line_plant(max_runs=1)),
        [run("A1", 0, 2)],
        [run("A1", 0, 1), run("A1", 1, 1)],
    ),
    "max_runs: of one task": (
        with_most_runs_of_a1(2),
        hourly("A1", 2) + hourly("D", 3),
        hourly("A1", 3),
    ),
    "max_runs: a task's above the plant's": (
        with_most_runs_of_a1(2, max_runs=1),
        hourly("A1", 2),
        hourly("A1", 2) + hourly("D", 2),
    ),
    "max_runs: a task's below the plant's": (
        with_most_runs_of_a1(1, max_runs=3),
        hourly("A1", 1) + hourly("D", 3),
        hourly("A1", 2),
    ),
    "pinned": (problem_of(pinned=(run("A1", 1, 2),)), [run("A1", 1, 2)], [run("A1", 0, 2)]),
    "pinned: false history": (
        problem_of(),
        [run("A1", 0, 2)],
        [replace(run("A1", -5, 40), started=True)],
    ),
    "clean: every line": (problem_of(), [clean(2), run("D", 0, 2)], [clean(2), run("D", 0, 2.1)]),
    "clean: length": (problem_of(), [clean(0)], [clean(0, 1.9)]),
    "clean_interval": (problem_of(), [clean(1), run("A1", 9, 4)], [clean(1), run("A1", 9.1, 4)]),
    "clean_interval: from the opening": (
        problem_of(opening=Opening(last_clean_end_h=-7)),
        [run("A1", 0, 3)],
        [run("A1", 0, 3.1)],
    ),
    "min_cleans": (
        problem_of(min_cleans=1),
        [clean(0), run("A1", 2, 1)],
        [run("A1", 0, 1), clean(1)],
    ),
    "group": (
        problem_of(GROUPED),
        [run("A1", 0, 1), run("B", 2, 1), clean(3), run("D", 5, 1)],
        [run("A1", 0, 1), run("D", 5, 1)],
    ),
    "group: from the opening": (
        problem_of(GROUPED, opening=Opening(families_since_clean=("A",))),
        [clean(0), run("D", 2, 1)],
        [run("D", 2, 1)],
    ),
    "maintenance: window": (problem_of(maintenance=(OIL,)), [OIL.at(4)], [OIL.at(4.1)]),
    "maintenance: left out": (problem_of(maintenance=(OIL,)), [OIL.at(3)], []),
    "maintenance: overlap": (
        problem_of(maintenance=(OIL, SEAL)),
        [OIL.at(3), SEAL.at(5)],
        [OIL.at(3), SEAL.at(4.5)],
    ),
    "maintenance: recurring": (
        problem_of(maintenance=(FILTER,)),
        [run("D", 0, 4), FILTER.at(4), run("D", 5, 4), run("A1", 0, 9)],
        [run("D", 0, 4), FILTER.at(4), run("D", 5.1, 4)],
    ),
    "stopped: maintenance": (
        problem_of(maintenance=(OIL,)),
        [OIL.at(3), run("A2", 2, 3)],
        [OIL.at(3), run("A1", 2, 3)],
    ),
    "stopped: downtime": (
        problem_of(downtime=(Downtime("power", 2, 4),)),
        [run("D", 0, 2), clean(4)],
        [run("D", 0, 2), clean(3)],
    ),
    "during": (
        coupled(CouplingRule.DURING),
        [run("A1", 0, 1), run("A2", 4, 1), run("D", 0, 5)],
        [run("A1", 0, 1), run("A2", 4, 1), run("D", 0.1, 5)],
    ),
    "only_beside": (
        coupled(CouplingRule.ONLY_BESIDE),
        [run("A1", 0, 1), run("B", 3, 1), run("D", 0, 3)],
        [run("A1", 0, 1), run("B", 2.9, 1), run("D", 0, 3)],
    ),
    "stock: made first": (network(), [make(0), pack(2)], [make(0), pack(1.9)]),
    "stock: released early": (network(after_h=1), [make(0), pack(1)], [make(0), pack(0.9)]),
    "stock: receipt": (
        network(feed=0, receipts=(Receipt("R", "feed", 4, 3),)),
        [make(3)],
        [make(2.9)],
    ),
    "stock: tank": (network(max_stock=1), [make(0), pack(2, 3)], [make(0), pack(2.1, 3)]),
    "zero_wait": (network(Storage.ZERO_WAIT), [make(0), pack(2)], [make(0), pack(2.1)]),
    "in_unit": (
        network(Storage.IN_UNIT),
        [make(0, unit="R2"), make(1), pack(4), make(4)],
        [make(0, unit="R2"), make(1), pack(4, 3), make(4)],
    ),
    "in_unit: from the opening": (
        network(Storage.IN_UNIT, opening=Opening(held=(HeldMaterial("R1", "mid", 4),))),
        [pack(1), make(1)],
        [pack(1), make(0.5)],
    ),
    "utility": (network(), [make(0, 5), make(1, 5, "R2")], [make(0, 5), make(1, 5.1, "R2")]),
}


@pytest.mark.parametrize("case", CASES)
def test_rule_holds_to_its_limit_and_no_further(case):
    problem, valid, broken = CASES[case]
    assert verify_schedule(problem, valid) == []
    assert {violation.rule for violation in verify_schedule(problem, broken)} == {
        case.split(":")[0]
    }


def test_work_in_progress_breaks_no_rule_but_binds_what_follows():
    overrun = replace(run("A1", -12, 5), end_h=1.0, started=True)
    problem = problem_of(opening=Opening(last_clean_end_h=-12, in_progress=(overrun,)))
    assert verify_schedule(problem, [overrun, clean(1), run("B", 3, 1)]) == []
    assert [v.rule for v in verify_schedule(problem, [overrun, run("B", 2, 1)])] == [
        "clean_interval"
    ]


def test_a_schedule_saved_with_four_decimals_passes():
    first = run("A1", 0, 10 / 3)
    schedule = [first, run("B", first.end_h + 1, 5 / 3)]
    saved = [
        replace(
            a, start_h=round(a.start_h, 4), end_h=round(a.end_h, 4), quantity=round(a.quantity, 4)
        )
        for a in schedule
    ]
    assert verify_schedule(problem_of(), saved) == []


def test_a_give_and_a_take_at_the_edge_of_an_instant_stay_together():
    edge_h = 1 + TIME_TOLERANCE_H
    assert levels([(1, 1), (edge_h - 1e-9, -5), (edge_h + 1e-9, 5), (2, 1)]) == [(1, 1), (2, 2)]


@pytest.mark.parametrize(
    ("fraction", "rules"), [(2 / 3, []), (0.666667, []), (0.66668, ["stock"]), (0.6667, ["stock"])]
)
def test_a_fraction_may_be_off_by_its_sixth_decimal_and_no_more(fraction, rules):
    mix = Task("Mix", (Mode("M", 1.0),), None, (Flow("bag", fraction),), (Flow("mix"),))
    plant = Plant((mix,), materials=(Material("bag", 10_000.0),))
    violations = verify_schedule(problem_of(plant), [run("Mix", 0, 15_000, plant)])
    assert [violation.rule for violation in violations] == rules
