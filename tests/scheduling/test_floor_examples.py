"""The dairy, the brewery and the sauce plant."""

from collections import Counter
from dataclasses import replace

import pytest

from batchline.verifier.appraisal import appraise
from batchline.verifier.schedule import verify_schedule
from tests.support.cases import schedule_problem
from tests.support.references import REFERENCE_MAKESPAN_H, reference_flows, reference_work
from tests.support.solving import solved


@pytest.mark.parametrize("name", REFERENCE_MAKESPAN_H)
def test_the_verifier_accepts_the_reference_with_its_flows_and_without(name):
    problem, work = schedule_problem(name), reference_work(name)
    assert not verify_schedule(problem, work, reference_flows(name))
    assert not verify_schedule(problem, work)
    found = appraise(problem, work)
    assert found.unmet == (0, 0)
    assert found.objective == pytest.approx(REFERENCE_MAKESPAN_H[name], abs=0.01)


def test_a_flow_from_a_batch_that_is_not_yet_made_is_rejected():
    flows = [flow for flow in reference_flows("dairy") if flow.material == "Whole base"]
    flows[0] = replace(flows[0], source=flows[-1].source)
    found = verify_schedule(schedule_problem("dairy"), reference_work("dairy"), flows)
    assert "flow" in {violation.rule for violation in found}


@pytest.mark.parametrize("name", REFERENCE_MAKESPAN_H)
def test_every_order_is_made_and_traced(name):
    problem = schedule_problem(name)
    result = solved(problem, work=1.0)
    schedule, received = result.schedule, Counter()
    assert schedule.figures.shortfall == 0
    assert 0 < result.summary.bound <= REFERENCE_MAKESPAN_H[name]
    assert not verify_schedule(problem, schedule.activities, schedule.flows)
    for flow in schedule.flows:
        received[flow.target] += flow.quantity
    for order in problem.orders:
        assert received[order.id] == pytest.approx(order.quantity)
