"""A schedule that someone else has made is judged exactly as it stands."""

from dataclasses import replace
from random import Random

import pytest

from batchline.examples import example_path
from batchline.jobs.verify import run_verify
from batchline.plant.activity import Kind
from batchline.plant.faults import InvalidInputError
from batchline.scheduling.checking import check_schedule, with_changeovers
from batchline.scheduling.search import Search
from batchline.scheduling.spare_work import drop_unused_runs
from batchline.solver.budget import Budget, Options
from batchline.tables.cases import read_schedule_case
from batchline.tables.given_schedule import read_verify_case
from batchline.tables.source import open_table
from batchline.v1.schedule_pb2 import ACTIVITY_KIND_CHANGEOVER, ACTIVITY_KIND_CLEAN
from batchline.verifier.schedule import verify_schedule
from batchline.wire.times import Clock
from batchline.wire.verify_request import read_verify_request
from tests.support.bakery import SCHEDULE, TABLES
from tests.support.floor_plants import floor_plant
from tests.support.references import REFERENCE_MAKESPAN_H, REFERENCES
from tests.support.solving import solved
from tests.support.table_files import write_folder


@pytest.fixture
def given(tmp_path):
    def read(schedule=SCHEDULE, flows=None, **tables):
        case = read_schedule_case(write_folder(tmp_path / "case", TABLES | tables))
        write_folder(tmp_path, {"schedule": schedule, "flows": flows})
        sheets = [open_table(tmp_path, name) for name in ("schedule", "flows")[: 1 + bool(flows)]]
        return read_verify_case(case, *sheets)

    return read


def broken(request):
    clock, verdict = Clock.starting(request.problem.start_time), run_verify(request)
    assert verdict.valid == (not verdict.broken_rules)
    return [
        (each.rule, list(each.activity_indexes), clock.hours_if(each, "time"))
        for each in verdict.broken_rules
    ]


def reference(name, with_flows=False):
    sheets = [open_table(REFERENCES / name, t) for t in ("schedule", "flows")[: 1 + with_flows]]
    return read_verify_case(read_schedule_case(example_path(name)), *sheets).request


@pytest.mark.parametrize("with_flows", [False, True])
@pytest.mark.parametrize("name", REFERENCE_MAKESPAN_H)
def test_a_reference_schedule_is_valid(name, with_flows):
    verdict = run_verify(reference(name, with_flows))

    assert (verdict.valid, len(verdict.schedule.unmet_orders)) == (True, 0)
    assert verdict.objective == pytest.approx(REFERENCE_MAKESPAN_H[name], abs=0.01)


def test_a_missing_clean_is_never_added():
    request = reference("dairy")
    request.activities.remove(next(w for w in request.activities if w.kind == ACTIVITY_KIND_CLEAN))

    verdict = run_verify(request)

    assert "clean_interval" in {each.rule for each in verdict.broken_rules}
    assert verdict.schedule.figures.clean_count == 8


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("Mixer,5,6", "Mixer,2,3", []),
        ("Mixer,5,6", "Mixer,1,2", [("wash", [0, 2], 1)]),
        ("Mixer,5,6", "Mixer,7,8", [("stock", [4], 7)]),
        ("Oven,7,12", "Oven,8,12", [("run", [4], 8)]),
        ("changeover,Rolls,Oven,6,7,,\n", "", [("crew", [1, 3], 7)]),
        ("Oven,7,12", "Oven,15,20", [("hold", [4], 14), ("calendar", [4], 15)]),
    ],
)
def test_each_broken_rule_has_its_rows_and_time(given, old, new, expected):
    assert broken(given(SCHEDULE.replace(old, new)).request) == expected


def test_a_run_on_the_wrong_unit_hides_no_other_fault(given):
    schedule = SCHEDULE.replace("Mix,Mixer,5,6", "Mix,Oven,5,6")

    assert {"run", "line"} <= {rule for rule, *_ in broken(given(schedule).request)}


def test_only_a_valid_schedule_has_causes_and_waits(given):
    valid, late = given().request, given(SCHEDULE.replace("Oven,7,12", "Oven,15,20")).request
    valid.explain_waits = late.explain_waits = True

    sound, unsound = run_verify(valid), run_verify(late)

    assert [unmet.order.id for unmet in sound.schedule.unmet_orders if unmet.cause] == ["O-1"]
    assert ("buns", "mix-1") in {(wait.activity_id, wait.blocker_id) for wait in sound.waits}
    assert [unmet.cause for unmet in unsound.schedule.unmet_orders] == ["", ""]
    assert not unsound.waits


def test_a_crews_changeover_is_placed_only_on_request(given):
    request = given(SCHEDULE.replace("changeover,Rolls,Oven,6,7,,\n", "")).request

    def changeovers():
        verdict = run_verify(request)
        kinds = [work.kind for work in verdict.schedule.activities]
        return verdict.valid, kinds.count(ACTIVITY_KIND_CHANGEOVER)

    assert changeovers() == (False, 0)
    request.place_changeovers = True
    assert changeovers() == (True, 1)


def test_work_in_progress_need_not_be_listed_but_pinned_work_must(given):
    without_mix = SCHEDULE.replace("run,Mix,Mixer,0,1,10,mix-1\n", "")
    mix = "task,start_h,end_h,quantity,id\nMix,0,1,10,mix-1\n"

    assert ("pinned", [], 0) in broken(given(without_mix, pinned=mix).request)
    assert broken(given(without_mix, pinned="", in_progress=mix).request) == []
    assert broken(given(pinned="", in_progress=mix).request) == []


def test_given_flows_must_fit(given):
    flows = "from,to,material,quantity\nmix-{},buns,dough,10\n"

    assert broken(given(flows=flows.format(1)).request) == []
    assert broken(given(flows=flows.format(2)).request) == [("flow", [1, 2], 5)]


def test_a_copied_row_gets_an_id_of_its_own(given):
    verdict = run_verify(given(SCHEDULE.replace("mix-2", "mix-1")).request)

    assert verdict.valid
    assert [warning.field for warning in verdict.warnings] == ["activities[2].id"]


def test_a_date_that_differs_from_its_hours_gets_a_warning(given):
    case = given(
        "task,start_h,quantity,start_time\nMix,0,10,2035-01-08 06:00\nMix,5,10,2035-01-08 12:00\n"
    )

    assert [fault.place for fault in case.warnings] == ["schedule.csv, row 3, column start_time"]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (
            "run,Buns",
            "run,Bun",
            "row 3, column task: 'Bun' is not a known task; did you mean 'Buns'?",
        ),
        ("Buns,Oven", "Buns,Ovn", "row 3, column unit: 'Ovn' is not a known unit"),
        ("Oven,1,6", "Oven,6,1", "row 3, column end_h: is 1 h, before the start"),
        ("Oven,1,6", "Oven,soon,6", "row 3, column start_h: 'soon' is not a number"),
        ("changeover,Rolls,Oven", "clean,,Ovn", "row 5, column unit: 'Ovn' is not a known unit"),
    ],
)
def test_a_row_that_cannot_be_judged_is_refused_at_its_cell(given, old, new, said):
    try:
        case = given(SCHEDULE.replace(old, new))
    except InvalidInputError as error:
        faults = error.faults
    else:
        with pytest.raises(InvalidInputError) as caught:
            run_verify(case.request)
        faults = map(case.locate, caught.value.faults)

    assert said in "".join(map(str, faults))


@pytest.mark.parametrize("seed", range(30))
def test_any_change_to_a_schedule_gets_the_verifiers_verdict(seed):
    problem, random = floor_plant(seed), Random(seed)
    work = list(solved(problem, work=0.05).schedule.activities)
    assert not check_schedule(problem, work, explain_waits=True).violations
    assert not verify_schedule(problem, with_changeovers(problem, work))

    for _ in range(12 * any(each.kind is Kind.RUN for each in work)):
        number, shift_h = random.randrange(len(work)), random.choice([-30, -2, -0.5, 1, 3, 50])
        old = work[number]
        work[number] = replace(old, start_h=old.start_h + shift_h, end_h=old.end_h + shift_h)
        edited = work
        if old.kind is Kind.RUN and random.random() < 0.3:
            edited = [*work, replace(old, id="copy", unit=random.choice([*problem.plant.line_of]))]
        for each in (edited, with_changeovers(problem, edited)):
            verdict = check_schedule(problem, each, explain_waits=True)
            assert set(verdict.violations) >= set(verify_schedule(problem, each))
            assert bool(verdict.violations) == bool(verify_schedule(problem, each))


def test_a_run_of_size_zero_is_not_given_one(given):
    with pytest.raises(InvalidInputError, match="row 3, column quantity: is 0"):
        given(SCHEDULE.replace("1,6,10,buns", "1,6,0,buns"))


def test_a_changeover_during_a_run_is_warned_of(given):
    verdict = run_verify(given(SCHEDULE + "changeover,,Mixer,0.2,0.4,,\n").request)

    assert "puts a changeover during run Mix" in verdict.warnings[-1].description


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("clean,,,12,13,,", "names no line that has cleans, such as Oven"),
        ("clean,,Oven,15.5,16.5,,", "only 0.5 h of that time are open"),
    ],
)
def test_a_misplaced_clean_is_told_what_it_lacks(given, row, said):
    found = run_verify(given(SCHEDULE + row).request).broken_rules

    assert any(said in each.description for each in found)


def test_a_run_that_only_doubles_a_pin_is_dropped_with_its_batch(given):
    pinned = "kind,task,unit,start_h,quantity\nrun,Rolls,Oven,26,10"
    orders = "order,material,quantity\nO-2,rolls,10"
    doubled = (
        "kind,task,unit,start_h,quantity\nrun,Mix,Mixer,0,10\nrun,Rolls,Oven,1,10\n"
        "run,Mix,Mixer,24,10\nrun,Rolls,Oven,26,10"
    )
    valid = read_verify_request(given(doubled, pinned=pinned, orders=orders, cleaning=None).request)
    search = Search(valid.case.problem, Budget(60), Options())
    assert search.offer(valid.activities)

    drop_unused_runs(search)

    assert [work.start_h for work in search.best.activities] == [24, 26]
