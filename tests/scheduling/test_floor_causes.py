"""Causes that come from shifts, crews, vessels, hold times and the terms of orders."""

import pytest

from batchline.scheduling.result import describe
from batchline.verifier.schedule import verify_schedule
from tests.support.floor_cases import (
    TWO_LINES_ONE_CREW,
    filler,
    on_days,
    problem_from,
    settings,
    tank,
    work_of,
)

DUE = "order,material,quantity,due_h; "
CAUSES = {
    "L is closed from 8 h until 24 h": (
        on_days("fit", orders=DUE + "1,a,6,7; 2,b,6,14"),
        "run,A,L,0,6,6,; run,B,L,24,30,6,",
    ),
    "M's changeover waits for Crew (capacity 1), which is taken by": (
        TWO_LINES_ONE_CREW | {"orders": DUE + "1,a,1,1; 2,b,1,4; 3,c,1,1; 4,d,1,4"},
        "run,A,L,0,1,1,; changeover,B,L,1,3,,; run,B,L,3,4,1,; "
        "run,C,M,0,1,1,; changeover,D,M,3,5,,; run,D,M,5,6,1,",
    ),
    "Tank still holds base until 5 h, then is being washed until 6 h": (
        tank("throughout", wash_h=1, orders=DUE + "1,cup,20,9"),
        "run,Mix,Tank,0,2,10,; run,Fill,Filler,2,5,10,; "
        "run,Mix,Tank,6,8,10,; run,Fill,Filler,8,11,10,",
    ),
    "Tank is left with 1 of base, which no run takes": (
        tank(
            tasks="task,unit,product,fixed_h,h_per_qty,max_batch,batch_step; "
            "Mix,Tank,base,2,,10,; Fill,Filler,cup,,0.3,,3"
        ),
        "run,Mix,Tank,0,2,10,; run,Fill,Filler,2,4.7,9,",
    ),
    "a keeps only 10 h, and L is closed from 140 h until it is due": (
        on_days("fit", orders=DUE + "1,a,5,150", materials="material,max_hold_h; a,10"),
        "run,A,L,168,173,5,",
    ),
    "M waits for a clean until 6 h (Crew is taken until 3 h)": (
        TWO_LINES_ONE_CREW
        | {
            "orders": DUE + "1,a,1,4; 3,c,1,4",
            "cleaning": "line,every_h,duration_h,utility,since_clean_h; L,9,3,Crew,9; M,9,3,Crew,9",
        },
        "clean,,,0,3,,L; run,A,L,3,4,1,; clean,,,3,6,,M; run,C,M,6,7,1,",
    ),
    "may start before 5 h": (
        filler("order,material,quantity,due_h,earliest_h; 1,a,2,6,5"),
        "run,A,L,5,7,2,",
    ),
    "no run for it may start before 12 h": (
        filler("order,material,quantity,earliest_h; 1,a,2,12", settings=settings(horizon_h=10)),
        "",
    ),
    "a keeps only 3 h, so none made before 17 h will do": (
        filler(
            DUE + "1,a,2,20", materials="material,max_hold_h; a,3", settings=settings(horizon_h=10)
        ),
        "",
    ),
    "the 2 of cream that is left expires by 1 h": (
        filler(
            DUE + "1,a,2,",
            recipes="task_or_family,material,role,fraction; A,cream,in,1",
            receipts="receipt,material,quantity,at_h,expires_h; R,cream,2,0,1",
            downtime="name,unit,start_h,end_h; Jam,L,0,2",
        ),
        "",
    ),
}


@pytest.mark.parametrize("words", CAUSES)
def test_the_cause_names_the_rule(words):
    tables, rows = CAUSES[words]
    problem, work = problem_from(tables), work_of(tables, rows) if rows else ()
    assert not verify_schedule(problem, work)
    (unmet,) = describe(problem, work).unmet_orders
    assert words in unmet.cause
