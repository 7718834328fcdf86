"""Shifts, crews, vessels, hold times and the terms of orders, each from its tables to its proof."""

import pytest

from batchline.plant.faults import InvalidInputError
from batchline.solver.status import Status
from batchline.validate.schedule import validate_schedule_problem
from batchline.verifier.schedule import verify_schedule
from tests.support.floor_cases import (
    CASES,
    MONDAY,
    TWO_LINES_ONE_CREW,
    on_days,
    problem_from,
    settings,
    tank,
    work_of,
)
from tests.support.solving import near, outcome, solved

UNPROVEN = {
    "the fewest hours of changeovers",
    "a receipt expires",
    "a batch that spoils at the opening frees its tank",
    "opening stock has an age",
    "cases are whole",
    "stock goes to the higher priority",
}


@pytest.mark.parametrize("name", CASES)
def test_the_optimum_is_found(name):
    result = solved(problem_from(CASES[name].tables), work=2.0)
    assert outcome(result) == near(*CASES[name].best)
    assert result.summary.status is Status.OPTIMAL or name in UNPROVEN


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.broken])
def test_the_verifier_rejects_a_schedule_that_breaks_the_rule(name):
    tables, _, rows, rule = CASES[name]
    assert rule in {v.rule for v in verify_schedule(problem_from(tables), work_of(tables, rows))}


@pytest.mark.parametrize("formulation", ["discrete", "continuous", "aggregate"])
def test_a_formulation_that_lacks_a_rule_refuses_it_by_name(formulation):
    with pytest.raises(InvalidInputError, match="calendars"):
        solved(problem_from(on_days("fit")), formulation)


IMPOSSIBLE = {
    "longer than any shift": on_days("fit", tasks="task,unit,product,fixed_h; A,L,a,9; B,L,b,1"),
    "max_hold": tank(
        "throughout",
        hold_h=1,
        tasks="task,unit,product,fixed_h; Mix,Tank,base,2; Fill,Filler,cup,3",
    ),
    "start_time": on_days("fit", settings=settings(calendar="Days")),
    "did you mean 'Days'": on_days("fit", units="unit,calendar; L,Dayz"),
}


@pytest.mark.parametrize("cause", IMPOSSIBLE)
def test_impossible_input_names_its_cause(cause):
    with pytest.raises(InvalidInputError, match=cause):
        problem_from(IMPOSSIBLE[cause])


DOUBTFUL = {
    "B has no allergen": on_days(
        "fit",
        attributes="task_or_family,allergen; A,nuts; B,-",
        changeover_rules="attribute,from,hours; allergen,nuts,2",
    ),
    "is open all day": on_days(
        "fit", calendars="calendar,days,from,to; Days,Mon-Fri,6:00,14:00; Days,2035-01-09,0:00,0:00"
    ),
    "no unit goes by 'Holidays'": on_days(
        "fit", calendars="calendar,days,from,to; Days,Mon-Fri,6:00,14:00; Holidays,2035-01-09,,"
    ),
}


@pytest.mark.parametrize("words", DOUBTFUL)
def test_input_that_is_probably_not_meant_gets_a_warning(words):
    (warning,) = validate_schedule_problem(problem_from(DOUBTFUL[words]))
    assert words in warning.message


def test_a_shutdown_is_a_range_of_dates_and_a_length_may_be_in_days():
    calendars = "calendar,days,from,to; Days,Mon-Fri,6:00,14:00; Days,2035-01-09 to 2035-01-11,,"
    materials = "material,max_hold_h; a,2 days; b,1h30"
    problem = problem_from(on_days("fit", calendars=calendars, materials=materials))
    assert problem.open_hours("L").next_open_h(9) == 96
    assert [each.max_hold_h for each in problem.plant.materials] == [48, 1.5]


def test_a_clean_pauses_overnight_where_the_shift_has_no_room_for_it_and_the_run():
    tables = on_days(
        "fit",
        settings=settings(start_time=MONDAY, calendar="Days"),
        tasks="task,unit,product,fixed_h,max_batch; A,L,a,7.5,10",
        orders="order,material,quantity; 1,a,30",
        cleaning="line,every_h,duration_h; L,12,1",
    )
    shortfall, _, makespan_h = outcome(solved(problem_from(tables), work=1.0))
    assert shortfall == 0
    assert makespan_h < 80.001


def test_a_pinned_schedule_keeps_the_times_of_its_crew():
    rows = (
        "kind,task,unit,start_h,end_h,quantity; run,A,L,0,1,1; changeover,B,L,3,5,; run,B,L,5,6,1; "
        "run,C,M,0,1,1; changeover,D,M,1,3,; run,D,M,4.5,5.5,1"
    )
    assert outcome(solved(problem_from(TWO_LINES_ONE_CREW | {"pinned": rows}))) == near(0, 0, 6)
