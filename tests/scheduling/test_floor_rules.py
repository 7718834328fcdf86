"""Shifts, crews, vessels, hold times and the terms of orders, each from its tables to its proof."""

import pytest

from batchline.plant.faults import InvalidInputError
from batchline.solver.status import Status
from batchline.verify.schedule import verify_schedule
from tests.support.floor_cases import CASES, on_days, problem_from, settings, tank, work_of
from tests.support.solving import near, outcome, solved

UNPROVEN = {
    "the fewest hours of changeovers",
    "a receipt expires",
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
