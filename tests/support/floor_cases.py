"""For each rule of the floor: a tiny case, its optimum, and a schedule that breaks the rule."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from batchline.tables.cases import read_schedule_case
from batchline.wire.schedule_request import read_schedule_request
from tests.support.table_files import write_folder

MONDAY = "2035-01-08T06:00:00Z"


class Case(NamedTuple):
    tables: dict
    best: tuple
    """Shortfall, weighted lateness and objective."""
    broken: str = ""
    """Rows of kind, task, unit, start_h, end_h, quantity and line."""
    rule: str = ""


def request_of(tables):
    """A table's rows are separated by `;`."""
    files = {name: text.replace("; ", "\n") + "\n" for name, text in tables.items()}
    with TemporaryDirectory() as folder:
        return read_schedule_case(write_folder(Path(folder), files)).request


def problem_from(tables):
    return read_schedule_request(request_of(tables)).problem


def settings(**values):
    return "; ".join(["setting,value", *(f"{name},{value}" for name, value in values.items())])


def on_days(breaks, quantities=(6, 6), **tables):
    """Open from 0 to 8 h of each weekday."""
    return {
        "settings": settings(start_time=MONDAY, calendar="Days", max_runs=1),
        "calendars": "calendar,days,from,to; Days,Mon-Fri,06:00,14:00",
        "tasks": f"task,unit,product,h_per_qty,breaks; A,L,a,1,{breaks}; B,L,b,1,{breaks}",
        "orders": f"order,material,quantity; 1,a,{quantities[0]}; 2,b,{quantities[1]}",
    } | tables


_THREE = {
    "tasks": "task,unit,product,fixed_h,max_batch; A,L,a,1,1; B,L,b,1,1; C,L,c,1,1",
    "orders": "order,material,quantity; 1,a,1; 2,b,1; 3,c,1",
    "attributes": "task_or_family,colour,pack; A,white,small; B,red,small; C,red,large",
    "changeover_rules": "attribute,from,to,hours; colour,,,1; colour,,white,3; pack,,,2",
}
_TWO_LINES = {
    "tasks": "task,unit,product,fixed_h,max_batch; A,L,a,1,1; B,L,b,1,1; C,M,c,1,1; D,M,d,1,1",
    "orders": "order,material,quantity; 1,a,1; 2,b,1; 3,c,1; 4,d,1",
    "utilities": "utility,capacity; Crew,1",
}
TWO_LINES_ONE_CREW = _TWO_LINES | {
    "changeovers": "from,to,hours,utility; A,B,2,Crew; B,A,2,Crew; C,D,2,Crew; D,C,2,Crew"
}


def tank(transfer="", wash_h="", hold_h="", **tables):
    """Two batches go through one tank, for 2 h each, to a filler that takes 3 h for each."""
    return {
        "tasks": "task,unit,product,fixed_h,h_per_qty,max_batch,wash_h; "
        f"Mix,Tank,base,2,,10,{wash_h}; Fill,Filler,cup,,0.3,10,",
        "recipes": f"task_or_family,material,role,fraction,transfer; Fill,base,in,1,{transfer}",
        "materials": f"material,storage,max_hold_h; base,in_unit,{hold_h}",
        "orders": "order,material,quantity; 1,cup,20",
    } | tables


def filler(orders, **tables):
    return {"tasks": "task,unit,product,h_per_qty; A,L,a,1; B,L,b,1", "orders": orders} | tables


CASES = {
    "a run fits within a shift": Case(
        on_days("fit"), (0, 0, 30), "run,A,L,0,6,6,; run,B,L,6,12,6,", "calendar"
    ),
    "a run pauses": Case(on_days("pause"), (0, 0, 28), "run,A,L,0,6,6,; run,B,L,6,12,6,", "run"),
    "a run goes on unattended": Case(
        on_days("unattended", (9, 9)), (0, 0, 33), "run,A,L,0,9,9,; run,B,L,9,18,9,", "calendar"
    ),
    "a holiday is closed": Case(
        on_days(
            "fit", calendars="calendar,days,from,to; Days,Mon-Fri,6:00,14:00; Days,2035-01-09,,"
        ),
        (0, 0, 54),
        "run,A,L,0,6,6,; run,B,L,24,30,6,",
        "calendar",
    ),
    "a shift passes midnight": Case(
        on_days("fit", calendars="calendar,days,from,to; Days,Mon-Fri,22:00,04:00"),
        (0, 0, 46),
        "run,A,L,0,6,6,; run,B,L,16,22,6,",
        "calendar",
    ),
    "the clocks go forward in a shift": Case(
        on_days(
            "pause",
            (6, 2),
            settings=settings(
                start_time="2035-03-24 22:00", time_zone="Europe/Athens", calendar="N"
            ),
            calendars="calendar,days,from,to; N,Mon-Sun,22:00,06:00",
        ),
        (0, 0, 24),
        "run,A,L,0,6,6,; run,B,L,6,8,2,",
        "calendar",
    ),
    "the clocks go back in a shift": Case(
        on_days(
            "fit",
            (9, 2),
            settings=settings(
                start_time="2035-10-27 22:00", time_zone="Europe/Athens", calendar="N"
            ),
            calendars="calendar,days,from,to; N,Mon-Sun,22:00,06:00",
        ),
        (0, 0, 27),
        "run,A,L,0,9,9,; run,B,L,24,26,2,",
        "calendar",
    ),
    "a changeover takes open hours": Case(
        on_days("fit", changeovers="from,to,hours; A,B,3; B,A,3"),
        (0, 0, 31),
        "run,A,L,0,6,6,; run,B,L,24,30,6,",
        "changeover",
    ),
    "attributes add up": Case(
        _THREE, (0, 0, 6), "run,A,L,0,1,1,; run,C,L,3,4,1,; run,B,L,6,7,1,", "changeover"
    ),
    "the longest attribute counts": Case(
        _THREE
        | {
            "settings": settings(changeover_combine="longest"),
            "orders": "order,material,quantity; 1,a,1; 3,c,1",
        },
        (0, 0, 4),
        "run,C,L,0,1,1,; run,A,L,3,4,1,",
        "changeover",
    ),
    "a line's rule wins": Case(
        _THREE
        | {"changeover_rules": "attribute,from,to,hours,line; pack,small,large,1,; pack,,,4,L"},
        (0, 0, 7),
        "run,A,L,0,1,1,; run,B,L,1,2,1,; run,C,L,3,4,1,",
        "changeover",
    ),
    "a listed pair replaces the rules": Case(
        _THREE | {"changeovers": "from,to,hours; B,C,0.5"},
        (0, 0, 4.5),
        "run,A,L,0,1,1,; run,B,L,2,3,1,; run,C,L,3,4,1,",
        "changeover",
    ),
    "changeovers share a crew": Case(
        TWO_LINES_ONE_CREW,
        (0, 0, 6),
        "run,A,L,0,1,1,; changeover,B,L,1,3,,; run,B,L,3,4,1,; "
        "run,C,M,0,1,1,; changeover,D,M,1,3,,; run,D,M,3,4,1,",
        "utility",
    ),
    "a line has its own cleans": Case(
        _TWO_LINES | {"cleaning": "line,every_h,duration_h; L,1.5,2"},
        (0, 0, 4),
        "run,A,L,0,1,1,; run,B,L,1,2,1,",
        "clean_interval",
    ),
    "cleans share a station": Case(
        _TWO_LINES | {"cleaning": "line,every_h,duration_h,utility; L,1.5,2,Crew; M,1.5,2,Crew"},
        (0, 0, 6),
        "run,A,L,0,1,1,; clean,,,1,3,,L; run,B,L,3,4,1,; "
        "run,C,M,0,1,1,; clean,,,1,3,,M; run,D,M,3,4,1,",
        "utility",
    ),
    "a family may be parted": Case(
        {
            "settings": settings(families_together="no"),
            "tasks": "task,unit,family,product,h_per_qty; A,L,F,a,1; B,L,G,b,1; C,L,F,c,1",
            "orders": "order,material,quantity,due_h; 1,a,1,1; 2,b,1,2; 3,c,1,3",
        },
        (0, 0, 3),
    ),
    "the fewest hours of changeovers": Case(
        {
            "settings": settings(objective="changeovers"),
            "tasks": "task,unit,product,h_per_qty; A,L,a,1; B,L,b,1; B,M,b,9",
            "changeovers": "from,to,hours; A,B,1; B,A,1",
            "orders": "order,material,quantity; 1,a,1; 2,b,1",
        },
        (0, 0, 0),
    ),
    "a tank is held while it is drained": Case(
        tank("throughout"),
        (0, 0, 10),
        "run,Mix,Tank,0,2,10,; run,Fill,Filler,2,5,10,; "
        "run,Mix,Tank,2,4,10,; run,Fill,Filler,5,8,10,",
        "in_unit",
    ),
    "a tank is held while it is filled": Case(
        {
            "tasks": "task,unit,product,fixed_h,min_batch,max_batch; "
            "Heat,P,,1,10,10; Set,T,curd,3,10,10",
            "recipes": "task_or_family,material,role,fraction,transfer; "
            "Heat,mix,out,1,throughout; Set,mix,in,1,",
            "materials": "material,storage; mix,zero_wait",
            "orders": "order,material,quantity; 1,curd,20",
        },
        (0, 0, 8),
        "run,Heat,P,0,1,10,; run,Set,T,1,4,10,; run,Heat,P,3,4,10,; run,Set,T,4,7,10,",
        "transfer",
    ),
    "a tank is washed once it is empty": Case(
        tank("throughout", wash_h=1),
        (0, 0, 11),
        "run,Mix,Tank,0,2,10,; run,Fill,Filler,2,5,10,; "
        "run,Mix,Tank,5,7,10,; run,Fill,Filler,7,10,10,",
        "in_unit",
    ),
    "a changeover follows the wash": Case(
        filler(
            "order,material,quantity; 1,a,1; 2,b,1",
            tasks="task,unit,product,h_per_qty,wash_h; A,L,a,1,2; B,L,b,1,2",
            changeovers="from,to,hours; A,B,1; B,A,1",
        ),
        (0, 0, 5),
        "run,A,L,0,1,1,; run,B,L,3,4,1,",
        "wash",
    ),
    "a batch keeps only so long": Case(
        tank(
            hold_h=1,
            orders="order,material,quantity; 1,cup,10",
            downtime="name,unit,start_h,end_h; Repair,Filler,0,9",
        ),
        (0, 0, 12),
        "run,Mix,Tank,0,2,10,; run,Fill,Filler,9,12,10,",
        "hold",
    ),
    "a batch that spoils at the opening frees its tank": Case(
        tank(
            "throughout",
            wash_h=1,
            hold_h=4,
            orders="order,material,quantity; 1,cup,10",
            held="unit,material,quantity,age_h; Tank,base,5,3.99",
        ),
        (0, 0, 6.01),
        "run,Mix,Tank,0,2,10,; run,Fill,Filler,2,5,10,",
        "in_unit",
    ),
    "a product keeps only so long": Case(
        filler("order,material,quantity,due_h; 1,a,2,10", materials="material,max_hold_h; a,3"),
        (0, 0, 7),
        "run,A,L,0,2,2,",
        "hold",
    ),
    "a receipt expires": Case(
        filler(
            "order,material,quantity,due_h; 1,a,2,; 2,b,3,3",
            recipes="task_or_family,material,role,fraction; A,cream,in,1",
            receipts="receipt,material,quantity,at_h,expires_h; R,cream,2,0,0.05",
        ),
        (0, 2, 5),
        "run,B,L,0,3,3,; run,A,L,3,5,2,",
        "expiry",
    ),
    "opening stock has an age": Case(
        filler(
            "order,material,quantity,due_h; 1,a,2,4",
            materials="material,initial,max_hold_h,age_h; a,2,5,3",
        ),
        (0, 0, 2),
    ),
    "cases are whole": Case(
        filler(
            "order,material,quantity; 1,a,2.5",
            tasks="task,unit,product,h_per_qty,batch_step; A,L,a,1,1",
        ),
        (0, 0, 3),
        "run,A,L,0,2.5,2.5,",
        "batch_step",
    ),
    "a priority outranks the next": Case(
        filler("order,material,quantity,due_h,priority; key,a,5,5,1; minor,b,1,3,9"), (0, 3, 6)
    ),
    "stock goes to the higher priority": Case(
        filler(
            "order,material,quantity,due_h,priority; key,a,4,3,1; minor,a,4,1,2",
            materials="material,initial; a,4",
        ),
        (0, 3, 4),
    ),
    "an order has an earliest start": Case(
        filler("order,material,quantity,earliest_h; 1,a,2,5"),
        (0, 0, 7),
        "run,A,L,0,2,2,",
        "earliest",
    ),
    "an order within its tolerance gets no run": Case(
        filler(
            "order,material,quantity,tolerance; 1,a,100,0.05; 2,b,2,0.05",
            materials="material,initial; a,96",
        ),
        (0, 0, 2),
    ),
    "a shortfall has its cost": Case(
        filler(
            "order,material,quantity; 1,a,8; 2,b,10000",
            tasks="task,unit,product,h_per_qty; A,L,a,1; B,L,b,0.001",
            materials="material,short_cost; a,5000; b,0.05",
            settings=settings(horizon_h=10),
        ),
        (8000, 0, 10),
    ),
}


def work_of(tables, rows):
    """The rows as activities, read as a previous schedule is."""
    header = "kind,task,unit,start_h,end_h,quantity,line; "
    return problem_from(tables | {"previous_schedule": header + rows}).hint
