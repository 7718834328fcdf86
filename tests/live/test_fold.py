import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from batchline.live.folding import stamps
from batchline.live.folding.fold import fold
from batchline.live.folding.stamps import Outcome
from tests.support.rehearsal import Rehearsal, at, order, small_line, track_request


def tracked_plant():
    return Rehearsal(track_request(small_line()))


def quantities(plant):
    return {entry.id: entry.quantity for entry in plant.state.tracked.problem.orders}


def test_an_event_adds_changes_or_cancels_an_order():
    plant = tracked_plant()
    plant.send("demand", order("a", 5))
    plant.send("demand", {"orderId": "O-b"})
    plant.send("demand", order("c", 1, orderId="extra"))
    assert quantities(plant) == {"O-a": 5, "O-c": 2, "extra": 1}
    assert plant.state.causes[1].description == "order O-b is cancelled"


def test_restating_what_is_known_changes_nothing():
    plant = tracked_plant()
    assert plant.send("demand", order("a", 2)).outcome is Outcome.UNCHANGED
    assert plant.send("demand", order("a", 0, orderId="never")).outcome is Outcome.UNCHANGED
    assert plant.state.event_count == 0


EVENTS = [
    order(name, quantity, eventId=f"e{time}", eventTime=at(time))
    for time, (name, quantity) in enumerate([("a", 5), ("b", 0), ("a", 0), ("b", 7), ("c", 1)])
]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.sampled_from(EVENTS)).flatmap(lambda again: st.permutations(EVENTS + again)))
def test_order_and_repetition_make_no_difference(events):
    plant = tracked_plant()
    for event in events:
        plant.send("demand", event)
    assert quantities(plant) == {"O-b": 7, "O-c": 1}


@pytest.mark.parametrize("time", [{}, {"eventTime": at(1)}])
def test_without_different_times_the_last_published_wins_but_a_repeat_does_not(time):
    plant = tracked_plant()
    first, second = order("a", 3, eventId="e1", **time), order("a", 4, eventId="e2", **time)
    outcomes = [plant.send("demand", event).outcome for event in (first, second, first)]
    assert outcomes == [Outcome.APPLIED, Outcome.APPLIED, Outcome.DUPLICATE]
    assert quantities(plant)["O-a"] == 4


def test_bare_events_apply_as_published_even_if_delivered_otherwise():
    plant = tracked_plant()
    plant.send("demand", order("a", 9, eventTime=at(1000)))
    first, second, third = (plant.receive("demand", order("a", size)) for size in (3, 4, 3))
    verdicts = fold(plant.state, [first, third, second, third], plant.seconds)
    assert [verdict.outcome for verdict in verdicts[2:]] == [Outcome.STALE, Outcome.DUPLICATE]
    assert quantities(plant)["O-a"] == 3


def test_a_reused_id_does_not_lose_news():
    plant = tracked_plant()
    for quantity in (3, 4):
        plant.send("demand", order("a", quantity, eventId="same"))
    assert quantities(plant)["O-a"] == 4


@pytest.mark.parametrize(
    ("event_type", "fields", "reason"),
    [
        ("demand", {}, "orderId: is empty"),
        ("demand", order("a", -1), "quantity: is -1"),
        ("demand", order("a", "NaN"), "quantity: is nan"),
        ("demand", order("A", 1), "did you mean 'a'"),
        ("demand", order("a", 1, dueTime="0001-01-01T00:00:00Z"), "check the date"),
        ("receipt", {"receiptId": "R2", "material": "sirup", "quantity": 1}, "mean 'syrup'"),
        ("downtime", {"downtimeId": "D", "unit": "oven", "endTime": at(1)}, "not a known unit"),
        ("downtime", {"downtimeId": "D", "startTime": at(2), "endTime": at(1)}, "endTime"),
        ("progress", {"activityId": "X-9", "stage": "started"}, "not a known activity"),
        ("progress", {"activityId": "X-9"}, "stage: is missing"),
        ("progress", {"activityId": "X", "stage": "started", "actualTime": at(2)}, "future"),
        ("progress", {"activityId": "X", "stage": "started", "task": "A"}, "quantity: is 0"),
    ],
)
def test_an_impossible_event_is_refused_and_leaves_no_trace(event_type, fields, reason):
    plant = tracked_plant()
    before = plant.state.SerializeToString(deterministic=True)
    verdict = plant.send(event_type, fields)
    assert verdict.outcome is Outcome.DEAD_LETTER
    assert reason in verdict.reason
    assert plant.state.SerializeToString(deterministic=True) == before


def test_events_wait_for_their_plant_up_to_a_limit(monkeypatch):
    monkeypatch.setattr("batchline.live.folding.waiting.MOST_WAITING_EVENTS", 2)
    plant = Rehearsal()
    outcomes = [plant.send("demand", order(name, 5)).outcome for name in ("a", "nothing", "b")]
    assert outcomes == [Outcome.WAITING, Outcome.WAITING, Outcome.DEAD_LETTER]
    plant.track(track_request(small_line()))
    assert quantities(plant) == {"O-a": 5, "O-b": 2, "O-c": 2}
    (letter,) = plant.state.dead_letters
    assert "'nothing' is not a known material" in letter.reason


async def test_a_retry_of_tracking_keeps_the_events_but_tracking_afresh_does_not():
    plant = Rehearsal()
    plant.send("demand", order("a", 5))
    plant.track(track_request(small_line()))
    plant.track(track_request(small_line()))
    assert quantities(plant)["O-a"] == 5
    await plant.revise()
    plant.track(track_request(small_line()))
    assert quantities(plant)["O-a"] == 2


def test_a_repeat_of_a_forgotten_event_cannot_revive_an_order(monkeypatch):
    monkeypatch.setattr(stamps, "MOST_PAST_STAMPS", 3)
    plant = tracked_plant()
    plant.now_h = 100
    for number in range(10):
        plant.send("demand", order("a", 1, orderId=f"N{number}", eventTime=at(2 * number)))
        plant.send("demand", order("a", 0, orderId=f"N{number}", eventTime=at(2 * number + 1)))
    assert len(plant.state.stamps) == 3
    assert "too old" in plant.send("demand", order("a", 1, orderId="N0", eventTime=at(0))).reason
    assert plant.send("demand", order("a", 3, eventTime=at(99))).outcome is Outcome.APPLIED
