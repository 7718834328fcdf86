import pytest

from batchline.reports import evaluation, revision
from batchline.reports.calendar import Calendar
from batchline.reports.wording import amount, printable, signed
from batchline.v1.policy_pb2 import VERDICT_EQUAL, VERDICT_PROVEN
from batchline.v1.tracking_pb2 import GetScheduleResponse
from batchline.wire.times import Clock
from tests.support.responses import MONDAY_2035, line_evaluation, line_schedule


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (-2e-8, "0"),
        (0.004, "0.004"),
        (100, "100"),
        (2.5, "2.5"),
        (3799911.4, "3,799,911"),
    ],
)
def test_amounts(value, text):
    assert amount(value) == text


def test_a_change_that_rounds_to_nothing_is_blank():
    assert [signed("0.00 h"), signed("1.50 h"), signed("-2")] == ["", "+1.50 h", "-2"]


def test_a_cause_gains_dates_where_the_schedule_has_them():
    cause = "waits 3 h for Rm46, which arrives at 70.5 h"

    assert Calendar(Clock()).with_dates(cause) == cause
    assert Calendar(Clock(MONDAY_2035 * 10**9)).with_dates(cause) == f"{cause} (Thu 04 Jan 04:30)"


def test_control_characters_are_spelt_out():
    assert printable("a\x1b[2J\n\u202eé") == r"a\x1b[2J\n\u202eé"


@pytest.mark.parametrize(
    ("verdict", "text"),
    [(VERDICT_PROVEN, "best is proven best."), (VERDICT_EQUAL, "level with short")],
)
def test_the_conclusion_follows_the_verdicts(verdict, text):
    response = line_evaluation()
    response.comparisons[0].verdict = verdict

    assert text in evaluation.conclusion(response)


def test_nothing_is_proven_best_while_a_rival_is_unsolved():
    response = line_evaluation()
    response.comparisons[0].verdict = VERDICT_PROVEN
    response.results.add(name="slow", summary={"status": "SOLVE_STATUS_NO_SOLUTION"})
    response.results.add(name="unreached")

    assert evaluation.conclusion(response).endswith(
        "nothing was found in time for slow, unreached."
    )


def test_a_lead_on_shortfall_is_not_passed_off_as_one_on_the_objective():
    response = line_evaluation()
    response.results[1].figures.shortfall = 3

    assert evaluation.proof_table(response).rows[0][2] == "3 less shortfall"


def test_a_revision_says_what_caused_it_and_what_moved():
    def work(task, start_h, **fields):
        fields = {"kind": "ACTIVITY_KIND_RUN", "unit": "U1", "quantity": 2} | fields
        return {"task": task, "start_time": Clock().timestamp(start_h), **fields}

    current = GetScheduleResponse(
        summary={"objective": 95.25},
        schedule=line_schedule().schedule,
        change={
            "causes": [{"description": "Rm46 is late"}],
            "event_count": 1,
            "previous_objective": 92.5,
            "moves": [
                {"before": work("A", 0), "after": work("A", 3, unit="U2", quantity=5)},
                {"before": work("B", 1)},
                {"after": work("C", 0)},
            ],
        },
    )

    assert revision.change_lines(current, Calendar(Clock())) == [
        "Rm46 is late",
        "Makespan goes from 92.50 h to 95.25 h",
    ]
    assert [row[-1] for row in revision.move_table(current, Calendar(Clock())).rows] == [
        "3.00 h later, from U1, quantity 2 to 5",
        "dropped",
        "added",
    ]
