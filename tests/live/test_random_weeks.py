"""Whatever news comes, the work done and the work to come make one valid schedule together."""

import random

import pytest

from batchline.live.tracked import Tracked, read_activity
from batchline.plant.activity import Kind
from batchline.verifier.appraisal import appraise
from batchline.verifier.schedule import verify_schedule
from tests.support.rehearsal import Rehearsal, at, order, small_line, spans, track_request

PLANT = {
    "cleaning": {"duration": "3600s", "interval": "36000s"},
    "groups": [{"family": "A", "group": "nuts"}, {"family": "C", "group": "plain"}],
}


def news(chance, now_h, step):
    """Nothing in it contradicts the past."""
    soon_h = now_h + chance.randrange(1, 16) / 2
    stop = {"downtimeId": f"D{step}", "startTime": at(soon_h + 10), "endTime": at(soon_h + 12)}
    receipt = {"receiptId": f"R{step}", "material": "syrup", "quantity": 2}
    return chance.choice(
        [
            ("demand", order(chance.choice("abc"), chance.randint(1, 4), orderId=f"N{step}")),
            ("demand", order(chance.choice("abc"), 1, soon_h, orderId=f"N{step}")),
            ("receipt", receipt | {"arrivalTime": at(soon_h)}),
            ("downtime", stop),
        ]
    )


def report_as_scheduled(plant, revision, now_h):
    for key, (start_h, end_h) in spans(revision).items():
        if start_h < now_h:
            plant.report(key, "started", start_h)
        if end_h <= now_h:
            plant.report(key, "finished", end_h)


@pytest.mark.parametrize("seed", range(8))
async def test_past_and_future_obey_the_rules_together(seed):
    chance, reports = random.Random(seed), seed % 2 == 1
    request = track_request(small_line(PLANT), frozenWindow=f"{chance.choice([0, 3]) * 3600}s")
    request.options.time_limit.FromMilliseconds(300)
    plant = Rehearsal(request)
    revision = await plant.revise()
    for step in range(6):
        now_h = plant.now_h + chance.randrange(1, 16) / 4
        if reports:
            report_as_scheduled(plant, revision, now_h)
        plant.now_h = now_h
        assert not plant.send(*news(chance, now_h, step)).reason
        begun = {key: span for key, span in spans(revision).items() if span[0] < now_h}
        revision = await plant.revise()
        assert begun.items() <= spans(revision).items()

        tracked = Tracked.read(plant.state)
        bars = [read_activity(tracked.clock, bar) for bar in revision.schedule.activities]
        work = [bar for bar in bars if bar.kind in (Kind.RUN, Kind.CLEAN)]
        assert verify_schedule(tracked.problem, work) == []
        shortfall = appraise(tracked.problem, work).shortfall
        assert shortfall == pytest.approx(revision.schedule.figures.shortfall, abs=1e-3)
