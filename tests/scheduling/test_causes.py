"""A cause is true or is not given."""

import re
from dataclasses import replace
from itertools import pairwise
from random import Random

import pytest

from batchline.plant.activity import run_of
from batchline.plant.model import (
    Cleaning,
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
from batchline.plant.opening import LastRun, Opening
from batchline.plant.orders import Order, Receipt
from batchline.plant.schedule_problem import Downtime, Maintenance
from batchline.scheduling.causes.evidence import Evidence
from batchline.scheduling.causes.steps import Peaks
from batchline.scheduling.causes.waits.chain import waited_for
from batchline.scheduling.result import describe
from batchline.verifier.ledger import Ledger
from batchline.verifier.schedule import verify_schedule
from batchline.verifier.timeline import Timeline
from tests.support.random_networks import random_network
from tests.support.small_plants import clean, problem_of, product_task, run, two_line_plant

COCOA_PLANT = Plant(
    tasks=(product_task("Bar", "U1", inputs=(Flow("cocoa", 0.5),)),),
    materials=(Material("cocoa"),),
)
MIX, PACK = product_task("Mix", "M"), product_task("Pack", "P", inputs=(Flow("mix"),))


def causes(problem, activities):
    assert not verify_schedule(problem, activities)
    return [unmet.cause for unmet in describe(problem, activities).unmet_orders]


def runs(plant, *rows):
    """Rows are (task, start_h, quantity)."""
    return [run(*row, plant) for row in rows]


def evidence_of(problem, work):
    timeline = Timeline(problem, work)
    return Evidence(timeline, Ledger(problem, timeline.runs))


def test_a_late_order_names_the_receipt_that_it_waits_for():
    problem = problem_of(COCOA_PLANT, [("bar", 6.8, 20)], receipts=(Receipt("R", "cocoa", 9, 70),))
    work = [run("Bar", 70, 6.8, COCOA_PLANT)]
    assert causes(problem, work) == ["needs 3.4 of cocoa, which arrives at 70 h"]


def test_a_short_order_names_the_material_that_runs_out():
    problem = problem_of(COCOA_PLANT, [("bar", 10)], receipts=(Receipt("R", "cocoa", 2),))
    work = [run("Bar", 0, 4, COCOA_PLANT)]
    assert causes(problem, work) == ["needs 3 more of cocoa than stock and receipts supply"]


def test_a_short_order_names_the_run_limit_or_the_horizon():
    limited = problem_of(two_line_plant(max_runs=1), [("b", 8)])
    assert causes(limited, [run("B", 0, 5)]) == ["max_runs allows B only 1 run(s), of at most 5"]
    rushed = problem_of(orders=[("a1", 8)], horizon_h=5)
    assert causes(rushed, [run("A1", 0, 5)]) == [
        "mixer has no time for it within the horizon of 5 h"
    ]


def test_a_late_order_names_the_downtime_before_it():
    problem = problem_of(orders=[("a1", 2, 3)], downtime=(Downtime("jam", 0, 4, "U1"),))
    assert causes(problem, [run("A1", 4, 2)]) == ["U1 is stopped for jam from 0 to 4 h"]


def test_a_receipt_that_came_in_good_time_is_not_blamed():
    plant = replace(COCOA_PLANT, tasks=(*COCOA_PLANT.tasks, product_task("Bun", "U1")))
    problem = problem_of(plant, [("bar", 2, 20)], receipts=(Receipt("R", "cocoa", 9, 1),))
    work = [run("Bun", 2, 30, plant), run("Bar", 32, 2, plant)]
    assert causes(problem, work) == ["U1 is taken by Bun and any changeovers and stops until 32 h"]


def test_a_brief_stop_is_not_blamed_for_a_long_delay():
    problem = problem_of(orders=[("b", 3, 3)], downtime=(Downtime("jam", 2, 2.1, "U1"),))
    (cause,) = causes(problem, [run("A1", 0, 2), run("B", 4, 3)])
    assert cause.startswith("mixer is taken by A1")


def test_an_order_that_a_receipt_completes_does_not_blame_an_earlier_run():
    problem = problem_of(orders=[("a1", 5, 4)], receipts=(Receipt("R", "a1", 3, 9),))
    assert causes(problem, [run("A1", 0, 2)]) == ["it waits for a receipt of a1 at 9 h"]


def test_a_late_order_names_the_stage_that_it_waits_for():
    plant = Plant((product_task("Mix", "M"), product_task("Pack", "P", inputs=(Flow("mix"),))))
    work = [run("Mix", 0, 2, plant), run("Pack", 2, 2, plant)]
    assert causes(problem_of(plant, [("pack", 2, 3)]), work) == [
        "its run of Pack waits for mix from Mix until 2 h"
    ]


def test_a_short_order_names_the_smallest_batch_or_the_group():
    bar = product_task("Bar", "U1", inputs=(Flow("cocoa"),), h_per_qty=1.0, min_batch=5.0)
    plant = Plant((bar,), materials=(Material("cocoa", 3.0),))
    assert causes(problem_of(plant, [("bar", 2)]), []) == [
        "its smallest batch needs 2 more of cocoa than stock and receipts supply"
    ]
    apart = two_line_plant(cleaning=None, groups=(GroupMember("A", "1"), GroupMember("B", "2")))
    assert causes(problem_of(apart, [("b", 2)]), [run("A1", 0, 2)]) == [
        "B shares no group with the other work, and the plant has no clean"
    ]


def test_a_late_order_names_the_operator_and_who_held_it():
    uses = (UtilityUse("operator", 1),)
    tasks = tuple(replace(product_task(n, f"L{n}"), utility_uses=uses) for n in "AB")
    plant = Plant(tasks, utilities=(Utility("operator", 1),))
    problem = problem_of(plant, [("a", 4, 4), ("b", 4, 4)])
    assert causes(problem, runs(plant, ("A", 0, 4), ("B", 4, 4))) == [
        "operator (capacity 1) is taken by A until 4 h"
    ]


@pytest.mark.parametrize(
    "rows", [[(24, 100)], [(0, 80), (24, 20)], [(0, 80), (24, 10), (25, 10)]], ids=len
)
def test_only_the_missing_part_of_a_material_is_named(rows):
    task = product_task("A", "L", inputs=(Flow("raw"),), h_per_qty=0.1)
    plant = Plant((task,), materials=(Material("raw", 80),))
    problem = problem_of(plant, [("a", 100, 25.5)], receipts=(Receipt("R", "raw", 20, 24),))
    (cause,) = causes(problem, [run("A", *row, plant) for row in rows])
    assert cause.startswith("needs 20 of raw, which arrives at 24 h")


def test_an_idle_line_is_not_blamed():
    problem = problem_of(orders=[("a1", 1, 6)])
    assert causes(problem, [run("B", 4, 3), run("A1", 8, 1)]) == [
        "its run of A1 does not start until 8 h"
    ]
    assert causes(problem_of(orders=[("a1", 8)], horizon_h=9), [run("A1", 0, 2)]) == [
        "no run of A1 was found that makes it within the plant's rules"
    ]


def test_a_stop_after_the_due_time_is_not_blamed():
    plant = Plant((product_task("A", "L"), product_task("B", "L")))
    problem = problem_of(plant, [("b", 3, 5)], downtime=(Downtime("weekend", 6, 54),))
    assert causes(problem, runs(plant, ("A", 0, 4), ("B", 54, 3))) == [
        "L is taken by A and any changeovers and stops until 4 h"
    ]


def test_gaps_that_are_too_short_are_told_from_a_busy_line():
    plant = Plant((product_task("A", "L"), product_task("B", "L")))
    pins = runs(plant, ("A", 0, 1), ("A", 3, 1), ("A", 6, 1))
    problem = problem_of(plant, [("b", 3, 3)], pinned=tuple(pins))
    assert causes(problem, [*pins, run("B", 7, 3, plant)]) == [
        "L has no gap long enough between A (pinned) and any changeovers and stops until 7 h"
    ]


def test_a_late_order_names_its_own_run_or_the_opening():
    pin = run("A1", 5, 2)
    assert causes(problem_of(orders=[("a1", 2, 3)], pinned=(pin,)), [pin]) == [
        "its run of A1 is fixed to end at 7 h"
    ]
    assert causes(problem_of(orders=[("a1", 4, 3)]), [run("A1", 0, 4)]) == [
        "its run of A1 takes 4 h, longer than is left"
    ]
    assert causes(problem_of(orders=[("a1", 4, 0)]), [run("A1", 0, 4)]) == [
        "it was due at 0 h, by the time the schedule opens"
    ]
    soiled = problem_of(orders=[("a1", 2, 2)], opening=Opening(last_runs=(LastRun("mixer", "B"),)))
    assert causes(soiled, [run("A1", 1, 2)]) == ["mixer changes over from B until 1 h"]


def test_a_clean_is_named_with_its_reason():
    work = [run("C", 0, 2), clean(2), run("B", 4, 1)]
    assert causes(problem_of(orders=[("b", 1, 3)]), work) == [
        "mixer waits for a clean until 4 h, as B may not follow C uncleaned"
    ]
    apart = two_line_plant(groups=(GroupMember("D", "1"), GroupMember("B", "2")))
    assert causes(problem_of(apart, [("b", 1, 3)]), [run("D", 0, 2), *work[1:]]) == [
        "mixer waits for a clean until 4 h, as B shares no group with D"
    ]
    work = [run("A1", 0, 9), clean(9), run("A1", 11, 3)]
    assert causes(problem_of(orders=[("a1", 12, 12)]), work)[0].endswith(
        "mixer waits for a clean until 11 h, as no run may end over 10 h after the last clean"
    )


def test_a_late_order_names_the_maintenance_that_was_overdue():
    job = Maintenance("oil", 1, "U1", every_h=5, last_end_h=-4)
    problem = problem_of(orders=[("a1", 2, 3)], maintenance=(job,))
    assert causes(problem, [job.at(3), run("A1", 4, 2)]) == ["U1 needs oil every 5 h"]


@pytest.mark.parametrize(
    ("coupling", "other", "cause"),
    [
        (("D", CouplingRule.DURING, "B"), ("B", 3, 2), "only during B, which starts at 3 h"),
        (("B", CouplingRule.ONLY_BESIDE, "A"), ("B", 0, 3), "beside B, which runs until 3 h"),
    ],
)
def test_a_late_order_names_the_coupling(coupling, other, cause):
    problem = problem_of(two_line_plant(couplings=(Coupling(*coupling),)), [("d", 1, 2)])
    assert causes(problem, [run(*other), run("D", 3, 1)])[0].endswith(cause)


def test_a_chain_of_batches_is_followed_to_the_real_constraint():
    tasks = (
        replace(MIX, inputs=(Flow("raw"),)),
        PACK,
        product_task("Box", "B", inputs=(Flow("pack"),)),
    )
    plant = Plant(tasks, materials=(Material("raw", 1.5),))
    problem = problem_of(plant, [("box", 2, 8)], receipts=(Receipt("R", "raw", 9, 10),))
    assert causes(problem, runs(plant, ("Mix", 10, 2), ("Pack", 12, 2), ("Box", 14, 2))) == [
        "its run of Box waits for pack from Pack until 14 h; "
        "its run of Pack waits for mix from Mix until 12 h; "
        "needs 0.5 of raw, which arrives at 10 h"
    ]


def jammed_packer(mix, orders, *more_tasks):
    plant = Plant((MIX, PACK, *more_tasks), materials=(mix,))
    return plant, problem_of(plant, orders, downtime=(Downtime("jam", 0, 6, "P"),))


def test_a_late_order_names_the_unit_that_is_not_emptied():
    mix = Material("mix", storage=Storage.IN_UNIT)
    plant, problem = jammed_packer(mix, [("bun", 2, 4)], product_task("Bun", "M"))
    work = runs(plant, ("Mix", 0, 2), ("Pack", 6, 2), ("Bun", 6, 2))
    assert causes(problem, work) == [
        "M still holds mix until 6 h; P is stopped for jam from 0 to 6 h"
    ]


@pytest.mark.parametrize(
    ("mix", "texts"),
    [
        (
            Material("mix", storage=Storage.ZERO_WAIT),
            ["mix cannot wait for Pack, and P is stopped for jam from 0 to 6 h"],
        ),
        (
            Material("mix", 2, max_stock=2),
            [
                "mix may stock only 2, and has no room for Mix until 6 h",
                "P is stopped for jam from 0 to 6 h",
            ],
        ),
        (Material("mix"), []),
    ],
)
def test_any_run_can_say_what_it_waited_for(mix, texts):
    plant, problem = jammed_packer(mix, [("pack", 2)])
    work = runs(plant, ("Mix", 4, 2), ("Pack", 6, 2))
    assert not verify_schedule(problem, work)
    assert [wait.text for wait in waited_for(evidence_of(problem, work), work[0])] == texts


def recipe(name, material, fraction):
    return Task(name, (Mode(name, h_per_qty=1),), None, (Flow(material, fraction),), (Flow("p"),))


def test_missing_material_is_counted_over_all_recipes():
    stock = (Material("x", 3), Material("y", 4))
    either = Plant((recipe("A", "x", 1), recipe("B", "y", 2)), materials=stock)
    assert causes(problem_of(either, [("p", 6)]), runs(either, ("A", 0, 3), ("B", 0, 2))) == [
        "needs 1 more of x, or 2 more of y than stock and receipts supply"
    ]
    assert "more of" not in causes(problem_of(either, [("p", 5)]), runs(either, ("A", 0, 3)))[0]
    thrifty = Plant((recipe("A", "y", 2), recipe("B", "y", 1)), materials=stock)
    assert causes(problem_of(thrifty, [("p", 5), ("p", 2)]), runs(thrifty, ("B", 0, 4))) == [
        "needs 1 more of y than stock and receipts supply",
        "needs 2 more of y than stock and receipts supply",
    ]


def test_missing_material_allows_for_intermediates_and_recycling():
    mix = replace(MIX, inputs=(Flow("raw"),), outputs=(Flow("mix", 0.5), Flow("raw", 0.25)))
    plant = Plant((mix, PACK), materials=(Material("raw"), Material("mix", 1)))
    assert causes(problem_of(plant, [("pack", 3)]), []) == [
        "needs 3 more of raw than stock and receipts supply"
    ]


def test_a_short_order_names_the_receipt_that_comes_too_late():
    def cause(at_h, work):
        receipts = (Receipt("R", "cocoa", 9, at_h),)
        return causes(problem_of(COCOA_PLANT, [("bar", 4)], receipts=receipts, horizon_h=9), work)

    assert cause(12, []) == ["needs 2 more of cocoa, which arrives at 12 h, after the horizon"]
    assert cause(8, [run("Bar", 8, 1, COCOA_PLANT)]) == [
        "cocoa arrives at 8 h, too late to make more within the horizon of 9 h"
    ]


def test_a_limit_upstream_is_named_unless_the_run_could_be_larger():
    mix = replace(product_task("Mix", "M", fixed_h=1, max_batch=2), max_runs=1)
    plant = Plant((mix, PACK), max_runs=5)
    problem = problem_of(plant, [("pack", 3)])
    assert causes(problem, runs(plant, ("Mix", 0, 2), ("Pack", 1, 2))) == [
        "it needs more mix, but max_runs allows Mix only 1 run(s), of at most 2"
    ]
    assert "max_runs" not in causes(problem, runs(plant, ("Mix", 0, 1), ("Pack", 1, 1)))[0]


def test_a_short_order_names_the_tank_or_the_family():
    small = two_line_plant(materials=(Material("a1", max_stock=3),))
    assert causes(problem_of(small, [("a1", 5)]), [run("A1", 0, 3)]) == [
        "a1 may stock only 3 until an order is due and takes it"
    ]
    pins = (run("A1", 0, 2), run("B", 3, 1))
    assert causes(problem_of(orders=[("a2", 2)], pinned=pins), pins) == [
        "family A must stay together, and pinned work leaves it no room"
    ]


def test_a_remainder_too_small_for_a_run_names_the_setting():
    plant = two_line_plant(materials=(Material("a1", 4.99),))
    assert causes(problem_of(plant, [("a1", 5)]), []) == [
        "the remainder is too small for a run of A1 under min_run_h of 0.1 h"
    ]


def test_time_is_not_blamed_while_a_batch_could_be_fuller():
    plant = Plant((product_task("A", "L", fixed_h=3, max_batch=4),))
    problem = problem_of(plant, [("a", 5)], horizon_h=4)
    assert "no time" in causes(problem, [run("A", 0, 4, plant)])[0]
    assert "no time" not in causes(problem, [run("A", 0, 1, plant)])[0]


def test_a_short_order_says_when_no_run_fits():
    plant = Plant((product_task("A", "L", fixed_h=5, max_batch=1),))
    nights = (Downtime("n1", 4, 8), Downtime("n2", 12, 16))
    takes = "its shortest run of A takes 5 h"
    assert causes(problem_of(plant, [("a", 1)], downtime=nights, horizon_h=20), []) == [
        f"{takes}, and none fits between the stops of L"
    ]
    assert causes(problem_of(replace(plant, cleaning=Cleaning(1, 4)), [("a", 1)]), []) == [
        f"{takes}, longer than the 4 h between cleans"
    ]


def test_peaks_agree_with_a_plain_search():
    random = Random(0)
    for count in range(20):
        values = [random.randint(0, 9) for _ in range(count)]
        above = [index for index, value in enumerate(values) if value > 7]
        for index in range(count):
            after = min((i for i in above if i >= index), default=count)
            before = max((i for i in above if i <= index), default=-1)
            peaks = Peaks(values)
            assert (peaks.next_above(index, 7), peaks.last_above(index, 7)) == (after, before)


def further_runs(problem, work, tasks):
    """Each whole-hour run that the verifier lets the schedule add, soonest first."""
    for start_h in range(int(problem.horizon_h)):
        for task in tasks:
            for mode in task.modes:
                for quantity in (mode.max_batch, 2.0):
                    added = run_of(task, mode, float(start_h), quantity)
                    if not verify_schedule(problem, [*work, added]):
                        yield added


def random_schedule(seed):
    """Valid but careless, so that orders are unmet both with and without a good reason."""
    random = Random(seed)
    problem = random_network(seed, horizon_h=8.0)
    orders = (Order(f"O{n}", n, random.choice([3, 7, 12]), random.randint(2, 6)) for n in "PQ")
    problem = replace(problem, orders=tuple(orders), min_cleans=0)
    work = [job.at(job.earliest_h) for job in problem.maintenance]
    if problem.plant.cleaning:
        work.append(clean(random.randint(2, 4), 1.0))
    if verify_schedule(problem, work):
        return problem, None
    for task in random.choices(problem.plant.tasks, k=10):
        options = further_runs(problem, work, [task])
        if random.random() < 0.2:
            next(options, None)
        work += [added] if (added := next(options, None)) else []
    return problem, work


def check_cause(problem, work, delivery, cause):
    plant, order = problem.plant, delivery.order
    timeline = Timeline(problem, work)
    ledger = Ledger(problem, timeline.runs)
    for name, start_h in re.findall(r"is stopped for (\w+) from ([\d.]+)", cause):
        assert any((s.task, s.start_h) == (name, float(start_h)) for s in timeline.stops)
        assert float(start_h) < order.due_h
    for end_h in re.findall(r"waits for a clean until ([\d.]+)", cause):
        assert any(c.end_h == float(end_h) and c.start_h < order.due_h for c in timeline.cleans)
    taken = r"(\w+) is taken by (\w+)[^;]*? stops (?:from ([\d.]+) h )?until ([\d.]+)"
    for line, task, from_h, until_h in re.findall(taken, cause):
        on_line = [r for r in timeline.runs_by_line[line] if r.start_h < float(until_h)]
        assert task in {r.task for r in on_line}
        stops = [*timeline.stops, *timeline.cleans]
        for before, after in pairwise(r for r in on_line if r.start_h >= float(from_h or 0)):
            pause_h = plant.changeover_h(plant.task[before.task], plant.task[after.task])
            pause_h += sum(s.duration_h for s in stops if before.end_h < s.end_h <= after.start_h)
            assert after.start_h - before.end_h <= pause_h
    for amount, name, at_h in re.findall(r"needs ([\d.]+) of (\w+), which arrives at (\d+)", cause):
        (receipt,) = (r for r in problem.receipts if (r.material, r.at_h) == (name, float(at_h)))
        assert 0 < float(amount) <= receipt.quantity
        assert verify_schedule(replace(problem, receipts=()), work)
    if "more of Raw" in cause and "smallest" not in cause:
        # Each of two stages may lose a quarter.
        assert ledger.closing_stock("Raw") * 0.75 * 0.75 < delivery.shortfall
    cause = re.sub(r"it needs more [^;]*", "", cause)  # These are about another material's tasks.
    for line in re.findall(r"(\w+) has no time", cause):
        made_there = (r for r in further_runs(problem, work, plant.makers[order.material]))
        assert line not in {plant.line_of[r.unit] for r in made_there}
    if delivery.shortfall and re.search("max_runs|no group with the other|shortest run", cause):
        assert not any(further_runs(problem, work, plant.makers[order.material]))


@pytest.mark.parametrize("seed", [*range(60), 88, 503])
def test_causes_hold_in_random_schedules(seed):
    problem, work = random_schedule(seed)
    if work is None:
        return
    for unmet in describe(problem, work).unmet_orders:
        assert unmet.cause
        check_cause(problem, work, unmet.delivery, unmet.cause)
    evidence = evidence_of(problem, work)
    for held in evidence.timeline.runs:
        for wait in waited_for(evidence, held)[:1]:
            sooner = replace(held, start_h=held.start_h - 0.01, end_h=held.end_h - 0.01)
            broken = verify_schedule(problem, [sooner if w is held else w for w in work])
            assert broken, wait.text


def test_a_late_order_names_the_run_limit_that_makes_it_share_a_run():
    plant = Plant((product_task("A", "L"),), max_runs=1)
    problem = problem_of(plant, [("a", 2, 2), ("a", 3, 9)])
    assert causes(problem, [run("A", 0, 5, plant)]) == [
        "its run of A takes 5 h, longer than is left; "
        "max_runs allows A only 1 run(s), so later orders share its run"
    ]
