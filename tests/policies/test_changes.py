"""Each typed change alters what it names, and nothing else."""

from datetime import timedelta

import pytest
from pytest import approx

from batchline.plant.faults import InvalidInputError
from batchline.policies.candidates import candidates_of
from batchline.policies.changes import changed_problem
from batchline.v1.policy_pb2 import EvaluatePolicyRequest, Policy
from batchline.v1.schedule_pb2 import SPLITTING_FREE
from batchline.wire.times import hours
from tests.support.cases import plan_request, schedule_request

WEEK = schedule_request("food-small").problem
QUARTER = plan_request("food-quarter").problem


def changed(problem, **change):
    return changed_problem(problem, Policy(name="trial", changes=[change]))


def test_settings_of_every_type():
    longer = changed(WEEK, setting={"name": "clean_every_h", "value": 40})
    assert (hours(longer.plant.cleaning.interval), hours(WEEK.plant.cleaning.interval)) == (40, 36)
    assert changed(WEEK, setting={"name": "min_cleans", "value": 0}).min_cleans == 0
    assert changed(QUARTER, setting={"name": "max_sales_factor", "value": 2}).max_sales_factor == 2
    periods = changed(QUARTER, setting={"name": "period_h", "value": 90}).periods
    assert {hours(period.working_time) for period in periods} == {90}


def test_a_rate_change_touches_only_what_its_filters_match():
    faster = changed(WEEK, rate={"family": "F9", "unit": "U2", "factor": 2})
    differing = [
        (a, b) for a, b in zip(WEEK.plant.tasks, faster.plant.tasks, strict=True) if a != b
    ]
    ((before, after),) = differing
    assert after.name == "P20"
    assert after.modes[0].hours_per_quantity == approx(before.modes[0].hours_per_quantity / 2)


def test_demand_scales_orders_and_forecasts():
    doubled = changed(WEEK, demand={"material": "Ps17", "factor": 2})
    assert [order.quantity for order in doubled.orders[:2]] == [26.68, 3.52]
    assert changed(QUARTER, demand={"factor": 2}).forecast[0].quantities[0] == 2.748


def test_changeovers_merge_and_other_lists_are_replaced():
    quick = {"from_family": "F8", "to_family": "F9", "duration": timedelta(hours=0.5)}
    merged = changed(WEEK, changeovers={"changeovers": [quick]}).plant.changeovers
    assert len(merged) == len(WEEK.plant.changeovers)
    assert [hours(c.duration) for c in merged if c.from_family == "F8"] == [0.25, 0.5, 1, 1]
    assert len(changed(WEEK, units={"units": [{"name": "U1", "line": "a"}]}).plant.units) == 1
    assert not changed(QUARTER, groups={}).plant.groups


@pytest.mark.parametrize(
    ("change", "place", "words"),
    [
        ({"setting": {"name": "clean_evry_h"}}, "setting.name", "did you mean 'clean_every_h'?"),
        ({"setting": {"name": "max_runs", "value": 1.5}}, "setting.value", "whole number"),
        ({"rate": {"unit": "u1", "factor": 2}}, "rate.unit", "did you mean 'U1'?"),
        ({"rate": {"task": "P17"}}, "rate.factor", "is 0"),
        ({"overtime": {}}, "overtime", "does not apply to a schedule"),
    ],
)
def test_a_change_that_does_not_apply_is_placed(change, place, words):
    with pytest.raises(InvalidInputError) as raised:
        changed(WEEK, **change)
    (fault,) = raised.value.faults
    assert fault.place == f"changes[0].{place}"
    assert words in fault.message


def test_policy_names_must_differ():
    request = EvaluatePolicyRequest(schedule_problem=WEEK, policies=[{"name": "base"}])
    with pytest.raises(InvalidInputError, match=r"policies\[0\].name: the name 'base' is taken"):
        candidates_of(request)


def test_the_settings_of_splitting():
    assert (
        changed(WEEK, setting={"name": "splitting", "choice": "free"}).splitting == SPLITTING_FREE
    )
    assert changed(WEEK, setting={"name": "min_run_h", "value": 0}).HasField("min_run")
    with pytest.raises(InvalidInputError, match="did you mean 'free'"):
        changed(WEEK, setting={"name": "splitting", "choice": "fre"})
    with pytest.raises(InvalidInputError, match="is a number"):
        changed(WEEK, setting={"name": "min_run_h", "choice": "free"})


def test_a_changeover_for_one_line_leaves_that_of_the_others():
    unit = WEEK.plant.units[0]
    entry = {"from_family": "F8", "to_family": "F9", "duration": timedelta(hours=9)}

    def with_line(line):
        return changed(WEEK, changeovers={"changeovers": [entry | {"line": line}]})

    *kept, added = with_line(unit.line).plant.changeovers
    assert (kept, added.line) == (list(WEEK.plant.changeovers), unit.line)
    with pytest.raises(InvalidInputError, match="is a unit; name its line"):
        with_line(unit.name)
