"""Plants whose periods the scheduler times, from their tables to Schedule."""

from datetime import UTC, datetime

import pytest
from pytest import approx

from batchline.jobs.plan import run_plan
from batchline.jobs.schedule import run_schedule
from batchline.planning.best import PlanSearch
from batchline.planning.search.spare_work import drop_spare_work
from batchline.planning.solve import solve_plan
from batchline.planning.timing.cuts import cut_limits
from batchline.planning.timing.limits import certain_limits
from batchline.planning.timing.outline import outline_of
from batchline.planning.ways import Catalogue
from batchline.plant.activity import Activity, Kind
from batchline.plant.faults import InvalidInputError
from batchline.plant.plan import PeriodPlan, Run, blocks_of
from batchline.reports.plan import plan_figures
from batchline.solver.budget import Budget, Options
from batchline.tables.cases import read_plan_case
from batchline.tables.results.plan import plan_tables
from batchline.v1.common_pb2 import SOLVE_STATUS_OPTIMAL
from batchline.v1.service_pb2 import ConvertPeriodRequest
from batchline.verifier.plan import verify_plan
from batchline.wire.plan_period import convert_period
from batchline.wire.plan_request import read_plan_request
from batchline.wire.plan_revalue import revalue_plan
from batchline.wire.times import hours
from tests.support.cases import plan_request
from tests.support.floor_plants import floor_plan
from tests.support.table_files import write_folder

JARS = {
    "forecast": "material,W1,W2,W3,W4\nJar,50,50,50,50",
    "materials": "material,price,initial,max_stock\nJar,10,,\nBase,,20,20",
    "recipes": "task_or_family,material,role,fraction\npack,Base,in,1",
    "settings": "setting,value\nperiod_h,40",
    "tasks": "task,unit,product,h_per_qty\nmix,Mixer,Base,0.1\npack,Packer,Jar,0.1",
}
BAKERY = {
    "tasks": "task,unit,product,h_per_qty\nbake,Oven,Bread,1",
    "materials": "material,price,storage_cost\nBread,10,1",
    "forecast": "material,2035-W02,2035-W03\nBread,30,40",
    "calendars": "calendar,days,from,to\nDays,Mon-Fri,08:00,16:00\nDays,2035-01-17,,",
    "settings": "setting,value\ncalendar,Days\ntime_zone,Europe/Athens",
}


@pytest.fixture
def case(tmp_path):
    def read(base, **changes):
        for name, text in (base | changes).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return read_plan_case(tmp_path).request

    return read


def production(plan, material):
    return next(row.production for row in plan.materials if row.material == material)


def fits(request, plan, period):
    converted = convert_period(
        ConvertPeriodRequest(problem=request.problem, plan=plan, period=period)
    )
    converted.request.options.target_gap = 0.99
    response = run_schedule(converted.request, Budget(20))
    return response.HasField("schedule") and not response.schedule.unmet_orders


@pytest.mark.parametrize(
    "materials",
    [
        JARS["materials"],
        "material,price,storage\nJar,10,\nBase,,in_unit",
        "material,price,storage\nJar,10,\nBase,,zero_wait",
    ],
)
def test_what_is_mixed_is_packed_in_the_same_period(case, materials):
    request = case(JARS, materials=materials)

    response = run_plan(request)

    assert (response.summary.status, response.summary.objective) == (
        SOLVE_STATUS_OPTIMAL,
        approx(2000),
    )
    assert all(fits(request, response.plan, period.name) for period in response.plan.periods)
    assert {row[2] for row in plan_tables(response.plan)["plan_timetable"].rows} == {"mix", "pack"}
    assert revalue_plan(request.problem, response.plan)[1] == approx(2000)


def test_single_runs_wait_for_each_other(case):
    materials = "material,price,storage\nJar,10,\nBase,,zero_wait"
    request = case(JARS, materials=materials, settings="setting,value\nperiod_h,8\nmax_runs,1")

    response = run_plan(request)

    assert response.summary.status == SOLVE_STATUS_OPTIMAL
    assert production(response.plan, "Jar") == approx([40] * 4, abs=0.01)


def test_lines_that_share_an_operator_take_turns(case):
    request = case(
        JARS,
        settings="setting,value\nperiod_h,8\nmax_runs,2",
        materials="material,price\nJar,10",
        utilities="utility,capacity\nOperator,1",
        utility_use="task,utility,fixed\nmix,Operator,1\npack,Operator,1",
    )

    response = run_plan(request)

    assert response.summary.objective == approx(1600, abs=0.1)
    assert response.summary.shortfall_bound == approx(40, abs=0.01)


def test_short_cost_decides_what_is_left_short(case):
    request = case(
        {
            "tasks": "task,unit,product,h_per_qty\nbulk,U,Tonnes,1\nsmall,U,Sachets,0.001",
            "materials": "material,price,short_cost\nTonnes,5000,5000\nSachets,0.05,0.05",
            "forecast": "material,W1\nTonnes,8\nSachets,10000",
            "settings": "setting,value\nperiod_h,10\ndecimal_mark,point",
        }
    )

    response = run_plan(request)

    assert (response.summary.status, response.summary.objective) == (
        SOLVE_STATUS_OPTIMAL,
        approx(40_100),
    )
    assert response.summary.shortfall_bound == approx(400)


@pytest.mark.parametrize(("carry_over", "changeovers"), [("no", 0), ("yes", 7)])
def test_runs_and_changeovers_have_their_own_costs(case, carry_over, changeovers):
    request = case(
        {
            "tasks": "task,unit,product,h_per_qty,run_cost\nA,U,a,1,5\nB,U,b,1,2",
            "changeovers": "from,to,hours,cost\nA,B,1,7\nB,A,1,9",
            "materials": "material,storage_cost\na,1\nb,1",
            "forecast": "material,W1,W2\na,2,2\nb,0,3",
            "settings": f"setting,value\nperiod_h,10\ncarry_over,{carry_over}",
        }
    )

    response = run_plan(request)

    costs = response.plan.costs
    assert response.summary.status == SOLVE_STATUS_OPTIMAL
    assert (costs.runs, costs.storage, costs.changeovers) == approx((7, 2, changeovers))
    assert fits(request, response.plan, "W2")


def test_periods_with_dates_take_their_hours_from_the_calendars(case):
    request = case(BAKERY)

    plan = run_plan(request).plan

    assert [hours(period.available_time) for period in plan.periods] == [40, 32]
    assert production(plan, "Bread") == approx([38, 32], abs=0.01)
    assert plan.periods[1].start_time.ToDatetime(UTC) == datetime(2035, 1, 14, 22, tzinfo=UTC)
    assert fits(request, plan, "2035-W03")


def test_overtime_opens_closed_hours(case):
    overtime = "\novertime_shifts,1\novertime_shift_h,10\novertime_shift_cost,3"
    request = case(BAKERY, settings=BAKERY["settings"] + overtime)

    plan = run_plan(request).plan

    assert [period.overtime_shifts for period in plan.periods] == [0, 1]
    assert production(plan, "Bread") == approx([30, 40], abs=0.01)
    assert fits(request, plan, "2035-W03")


@pytest.mark.parametrize(
    ("changes", "days"),
    [
        ({"forecast": "material,2035-01-08,2035-01-15\nBread,1,1"}, [7, 7]),
        ({"forecast": "material,Jan 2035,Feb 2035\nBread,1,1"}, [31, 28]),
        ({"forecast": "material,2035-01-01,2035-02-01\nBread,1,1"}, [31, 28]),
        (
            {
                "forecast": "material,A,B\nBread,1,1",
                "periods": "period,start,end\nA,2035-01-08,\nB,2035-01-10,2035-01-13",
            },
            [2, 3],
        ),
        (
            {
                "forecast": "material,A,B\nBread,1,1",
                "settings": BAKERY["settings"] + "\nstart_time,2035-01-08\nperiod_h,168",
            },
            [7, 7],
        ),
    ],
)
def test_dates_come_from_names_columns_or_the_start_time(case, changes, days):
    valid = read_plan_request(case(BAKERY, **changes))

    assert [period.span_h / 24 for period in valid.problem.periods] == days
    assert valid.warnings == ()


def test_calendars_that_cannot_be_used_are_named(case):
    forecast, settings = "material,A,B\nBread,30,40", BAKERY["settings"] + "\nperiod_h,50"

    response = run_plan(case(BAKERY, forecast=forecast, settings=settings))

    assert [warning.field for warning in response.warnings] == ["problem.plant.calendars"]
    assert production(response.plan, "Bread") == approx([30, 40])


@pytest.mark.parametrize(("hold", "made"), [("6 days", 10), ("7 days", 20), ("14 days", 30)])
def test_a_hold_time_limits_how_far_ahead_a_product_is_made(case, hold, made):
    request = case(
        {
            "tasks": BAKERY["tasks"],
            "materials": f"material,price,max_hold_h\nBread,10,{hold}",
            "forecast": "material,2035-W02,2035-W03,2035-W04,2035-W05\nBread,0,0,0,40",
            "settings": "setting,value\nperiod_h,10",
        }
    )

    response = run_plan(request)

    assert response.summary.status == SOLVE_STATUS_OPTIMAL
    assert response.summary.objective == approx(10 * made)


def test_a_receipt_that_expires_is_wasted_while_older_stock_is_kept(case):
    request = case(
        {
            "tasks": "task,unit,product,h_per_qty\nbake,Oven,Bread,1",
            "recipes": "task_or_family,material,role,fraction\nbake,Milk,in,1",
            "materials": "material,price,initial,max_hold_h\nBread,10,,1\nMilk,,5,",
            "receipts": "material,quantity,period,expires_h\nMilk,9,B,25",
            "forecast": "material,A,B,C\nBread,3,4,5",
            "settings": "setting,value\nperiod_h,10",
        }
    )

    plan = run_plan(request).plan

    assert sum(production(plan, "Bread")) == approx(3 + 4 + 2)
    assert sum(next(row.waste for row in plan.materials if row.material == "Milk")) == approx(5)


def test_the_fullest_line_of_a_period_that_did_not_fit_loses_hours(case):
    problem = read_plan_request(case(JARS)).problem
    outline = outline_of(problem)
    period = PeriodPlan(((Run("mix", "Mixer", 200), Run("pack", "Packer", 400)),))

    mixer, packer = cut_limits(
        Catalogue(outline, certain_limits(outline, problem)), (period,) * 4, {1: {"Jar": 0.2}}, {1}
    )

    assert mixer.hours == (40,) * 4
    assert packer.hours == approx((40, 30.8, 40, 40))


@pytest.mark.parametrize("seed", range(24))
def test_a_plant_with_the_rules_of_the_floor_gets_a_valid_plan_under_its_bound(seed):
    problem = floor_plan(seed)

    result = solve_plan(problem, Budget(1.5, threads=1))

    assert verify_plan(problem, result.best.plan) == []
    assert result.summary.shortfall_bound <= result.best.unmet.firm * problem.least_short_cost


def test_the_sauce_plant_meets_its_demand():
    request = plan_request("sauce-quarter")
    del request.problem.periods[2:]
    for row in request.problem.forecast:
        del row.quantities[2:]
    request.options.target_gap = 0.1

    plan = run_plan(request).plan

    assert not plan.shortfalls
    assert fits(request, plan, plan.periods[1].name)


@pytest.mark.parametrize("formulation", ["lots", "cycles"])
def test_stages_that_count_in_different_units_keep_a_true_bound(case, formulation):
    request = case(
        {
            "tasks": "task,unit,product,fixed_h,max_batch,run_cost\n"
            "Mix,M,Syrup,2,10000,2000\nPack,P,Pallet,1,10,10",
            "recipes": "task_or_family,material,role,fraction\nPack,Syrup,in,1000",
            "materials": "material,price,purchase_cost\nPallet,500,\nSyrup,,0.3",
            "forecast": "material,W1,W2,W3\nPallet,10,10,10",
            "settings": "setting,value\nperiod_h,40",
        }
    )
    request.options.formulation = formulation

    summary = run_plan(request, Budget(10)).summary

    assert (summary.objective, summary.bound) == approx((8970, 8970))


PERISHABLE = {
    "tasks": "task,unit,product,h_per_qty,run_cost\nbake,Oven,Bread,1,100",
    "materials": "material,price,max_hold_h,storage_cost\nBread,50,168,0.1",
    "forecast": "material,2035-W02,2035-W03\nBread,10,10",
    "settings": "setting,value\nperiod_h,80",
}
WITH_DOUGH = {
    "tasks": PERISHABLE["tasks"] + "\nmix,Mixer,Dough,0.5,10",
    "recipes": "task_or_family,material,role,fraction\nbake,Dough,in,1",
}


@pytest.mark.parametrize("changes", [{}, WITH_DOUGH])
def test_nothing_is_made_only_to_be_thrown_away(case, changes):
    plan = run_plan(case(PERISHABLE, **changes), Budget(10)).plan

    assert production(plan, "Bread") == approx([20, 0])


def test_waste_is_among_the_figures(case):
    stale = "material,price,max_hold_h,initial\nBread,50,168,50"
    response = run_plan(case(PERISHABLE, materials=stale))

    figures = {f.label: f.value for f in plan_figures(response.plan, response.summary)}

    assert figures["Waste"] == "40"


def test_the_period_that_lacks_the_hours_is_the_one_left_short(case):
    request = case(
        {
            "tasks": "task,unit,product,h_per_qty\nbake,Oven,Bread,1",
            "materials": "material,price\nBread,10",
            "forecast": "material,W1,W2,W3\nBread,16,16,26",
            "settings": "setting,value\nperiod_h,16",
        }
    )

    [miss] = run_plan(request).plan.shortfalls

    assert (miss.period, miss.quantity) == ("W3", approx(10))


@pytest.mark.parametrize(
    ("changes", "remark"),
    [
        ({"forecast": "material,2035-W52,2035-W53\nBread,1,1"}, "'2035-W53' is no week"),
        (
            {"forecast": "material,2035-W03,2035-W02\nBread,1,1"},
            "after '2035-W03', but is no later",
        ),
        ({"settings": "setting,value\nperiod_h,400"}, "lasts 168 h, but period_h is 400"),
        ({"previous_plan": "period,block,task,quantity\nWk1,1,bake,1"}, "'Wk1' is not a known"),
        ({"previous_plan": "period,block,task,quantity\n2035-W02,1,Zed,1"}, "'Zed' is not a known"),
    ],
)
def test_dates_and_earlier_plans_are_not_dropped_in_silence(tmp_path, changes, remark):
    read = read_plan_case(write_folder(tmp_path, PERISHABLE | changes))

    assert remark in str([*map(str, read.warnings), *read_plan_request(read.request).warnings])


def test_a_misnamed_week_is_the_fault_where_calendars_give_the_hours(case):
    with pytest.raises(InvalidInputError, match="'2035-W53' is no week"):
        case(BAKERY, forecast="material,2035-W52,2035-W53\nBread,1,1")


KETTLE = {
    "tasks": "task,unit,product,fixed_h,h_per_qty,min_batch,max_batch\n"
    "cook,Kettle,Base,2,,100,100\npack,Filler,Jar,,0.02,,",
    "recipes": "task_or_family,material,role,fraction\npack,Base,in,1",
    "settings": "setting,value\nperiod_h,20",
}


def test_what_is_left_in_a_unit_is_no_closing_stock(case):
    request = case(
        KETTLE,
        materials="material,storage,price,closing_stock\nBase,in_unit,,100\nJar,,5,",
        forecast="material,A\nJar,60",
    )

    plan = run_plan(request, Budget(10)).plan

    assert [(miss.material, miss.quantity) for miss in plan.shortfalls] == [("Base", approx(100))]
    assert fits(request, plan, "A")


def test_a_period_that_sells_a_perishable_intermediate_fits(case):
    request = case(
        KETTLE,
        materials="material,max_stock,max_hold_h,price\nBase,50,3,2\nJar,,,5",
        forecast="material,A\nBase,500",
    )

    plan = run_plan(request, Budget(10)).plan

    assert not plan.shortfalls
    assert fits(request, plan, "A")


def test_a_batch_that_costs_nothing_is_not_cooked_for_the_bin(case):
    request = case(
        KETTLE,
        materials="material,max_hold_h,price\nBase,10,\nJar,,5",
        forecast="material,A,B\nJar,100,0",
    )
    search = PlanSearch(read_plan_request(request).problem, Budget(10), Options())
    work = (
        Activity(Kind.RUN, 0, 2, "cook", "Kettle", 100),
        Activity(Kind.RUN, 2, 4, "pack", "Filler", 100),
        Activity(Kind.RUN, 2, 4, "cook", "Kettle", 100),
    )
    period = PeriodPlan(blocks_of(work), sales={"Jar": 100}, waste={"Base": 100}, timetable=work)
    assert search.offer((period, PeriodPlan()))

    drop_spare_work(search, Budget(10))

    assert [run.task for run in search.best.plan[0].runs] == ["cook", "pack"]


def test_work_planned_before_the_start_time_is_warned_of(tmp_path):
    months = {
        "forecast": "material,Jan 2035,Feb 2035\nBread,1,1",
        "settings": "setting,value\ncalendar,Days\nstart_time,2035-01-08 00:00",
    }

    [warning] = read_plan_case(write_folder(tmp_path, BAKERY | months)).warnings

    assert "work is planned from 2035-01-01 00:00" in str(warning)


def test_periods_that_overlap_are_one_fault(case):
    periods = "period,start,end\nA,2035-01-08,2035-01-16\nB,2035-01-15,2035-01-22"

    with pytest.raises(InvalidInputError) as raised:
        run_plan(case(BAKERY, periods=periods, forecast="material,A,B\nBread,1,1"))

    assert len(raised.value.faults) == 1
