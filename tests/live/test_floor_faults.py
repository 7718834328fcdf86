"""What happened is a fact, even where it breaks a rule."""

import json
from pathlib import Path

import pytest
from google.protobuf.json_format import Parse

from batchline.v1.schedule_pb2 import (
    ACTIVITY_KIND_CLEAN,
    ACTIVITY_KIND_RUN,
    PROGRESS_FINISHED,
    ScheduleRequest,
)
from batchline.v1.tracking_pb2 import MOVE_KIND_SLID, TrackPlantRequest
from tests.support.rehearsal import rehearsed

CASES = Path(__file__).parent / "floor_faults"


async def played(name, frozen_h=0, tolerance=0):
    """The first revision, and that after each event."""
    problem = Parse((CASES / name / "case.json").read_text(), ScheduleRequest()).problem
    problem.order_tolerance = tolerance
    tracking = {"progress_reported": True, "frozen_window": {"seconds": frozen_h * 3600}}
    plant = rehearsed(TrackPlantRequest(plant_id="plant", problem=problem, tracking=tracking))
    revisions = [await plant.revise()]
    for event in map(json.loads, (CASES / name / "events.jsonl").read_text().splitlines()):
        plant.send(event.pop("type"), event)
        revisions.append(await plant.revise())
    assert all(revision.HasField("schedule") for revision in revisions)
    return revisions


def work_of(revision, kind=ACTIVITY_KIND_RUN):
    return [work for work in revision.schedule.activities if work.kind == kind]


def ids(revision, kind=ACTIVITY_KIND_RUN):
    return [work.id for work in work_of(revision, kind)]


async def test_a_scrapped_batch_has_spent_its_inputs():
    last = (await played("inputs-refunded"))[-1]
    assert (ids(last), last.schedule.figures.shortfall) == (["Bake-1"], 10)


async def test_a_skipped_allergen_clean_is_a_breach_that_stays():
    *_, started, finished = await played("silent-allergen-breach")
    assert {breach.activity_id for breach in started.breaches} == {"PlainBar-1"}
    assert {b.revision for b in finished.breaches} == {started.revision}


async def test_a_clean_that_there_was_no_time_for_is_still_owed():
    last = (await played("phantom-clean"))[-1]
    (clean,) = work_of(last, ACTIVITY_KIND_CLEAN) or [None]
    assert {breach.activity_id for breach in last.breaches} == {"PlainBar-1"}
    assert clean is None or not clean.progress


async def test_a_clean_that_was_not_scheduled_is_recorded():
    last = (await played("unplanned-clean"))[-1]
    assert ids(last, ACTIVITY_KIND_CLEAN) == ["cip-1"]
    assert not last.breaches


async def test_a_kettle_that_is_early_is_a_breach_and_the_plant_carries_on():
    last = (await played("zero-wait-early"))[-1]
    assert [(each.rule, each.activity_id) for each in last.breaches] == [("zero_wait", "Cook-2")]
    assert last.schedule.figures.shortfall == 0


async def test_reports_of_one_moment_may_come_in_any_order():
    first, *later = await played("zero-wait-report-order")
    moved = {move.after.task for revision in later for move in revision.change.moves}
    assert moved <= {"Other"}, "only the line that reports nothing falls behind"
    assert sorted(ids(later[-1])) == sorted(ids(first))
    assert not any(revision.breaches for revision in later)


async def test_a_trifle_short_adds_no_run():
    first, *_, last = await played("makeup-clean")
    assert sorted(ids(last)) == sorted(ids(first))
    assert last.summary.objective == pytest.approx(102.5, abs=0.01)


async def test_a_yield_within_the_tolerance_adds_no_batch():
    first, *_, last = await played("makeup-min-batch", tolerance=0.05)
    assert (ids(last), list(last.schedule.unmet_orders)) == (ids(first), [])


async def test_frozen_work_does_not_multiply_cleans():
    last = (await played("frozen-triple-clean", frozen_h=8))[-1]
    assert [bool(clean.progress) for clean in work_of(last, ACTIVITY_KIND_CLEAN)].count(False) == 1


async def test_an_early_finish_pulls_the_same_work_forward():
    *_, before, last = await played("early-finish-reorders")
    assert ids(last) == ids(before)
    assert last.summary.objective == pytest.approx(before.summary.objective - 4, abs=0.01)
    assert {move.kind for move in last.change.moves} == {MOVE_KIND_SLID}
    assert work_of(last)[0].progress == PROGRESS_FINISHED
