"""Responses made up without a solver, in any size, for testing what is drawn from them."""

import random

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.v1 import common_pb2, plan_pb2, policy_pb2, schedule_pb2
from batchline.wire.common import changeover_time_message
from batchline.wire.times import Clock, duration

MONDAY_2035 = 2_051_244_000  # 1 January, 06:00 UTC


def summary(objective, bound=None):
    bound = objective if bound is None else bound
    status = "OPTIMAL" if bound == objective else "FEASIBLE"
    return common_pb2.Summary(
        status=f"SOLVE_STATUS_{status}",
        objective=objective,
        bound=bound,
        gap=abs(objective - bound) / objective,
        formulation="blocks",
    )


def line_schedule(runs=12, start_seconds=0, prefix="", seed=1):
    """One line of two units, with a pinned run, cleans, maintenance, a stock and a late order."""
    rng, clock = random.Random(seed), Clock.starting(Timestamp(seconds=start_seconds))
    schedule = schedule_pb2.Schedule(start_time=clock.timestamp(0))
    now = 0.0

    def add(kind, length_h, **fields):
        nonlocal now
        start, now = now, now + length_h
        times = {"start_time": clock.timestamp(start), "end_time": clock.timestamp(now)}
        schedule.activities.add(kind=f"ACTIVITY_KIND_{kind}", **times, **fields)

    for number in range(runs):
        family = number // 3
        names = {"task": f"{prefix}Ps{number}", "unit": f"{prefix}U{family % 2 + 1}"}
        names |= {"family": f"{prefix}F{family}", "line": "line"}
        if number == 3:
            add("MAINTENANCE", 2, task=f"{prefix}Service", unit=names["unit"], line="line")
        if number % 9 == 0 < number:
            add("CLEAN", 3)
        elif number:
            add("CHANGEOVER", 0.25 if number % 3 else 1, **names)
        add("RUN", rng.uniform(1, 6), quantity=rng.uniform(2, 20), pinned=number == 0, **names)
    schedule.figures.makespan.CopyFrom(duration(now))
    schedule.figures.lateness.CopyFrom(duration(now / 2))
    schedule.unmet_orders.add(
        order={"id": f"{prefix}O1", "material": f"{prefix}Ps1", "quantity": 4},
        lateness=duration(now / 2),
        cause=f"needs 3.4 of {prefix}Rm46, which arrives at 70 h",
    ).order.due_time.CopyFrom(clock.timestamp(now / 2))
    for profiles, name in ((schedule.stock_profiles, "Rm46"), (schedule.utility_profiles, "Steam")):
        points = [{"time": clock.timestamp(n * now / 8), "level": n * 7 % 30} for n in range(8)]
        profiles.add(name=prefix + name, points=points, maximum=40)
    return schedule_pb2.ScheduleResponse(summary=summary(now), schedule=schedule)


def quarter_plan(products=6, periods=12, prefix="", seed=1):
    """The last product falls short, and the second period buys overtime."""
    rng = random.Random(seed)
    plan = plan_pb2.Plan(
        costs={"revenue": 5e6, "purchases": 1e6, "storage": 1.5e5, "cleans": 5e4},
        controllable_cost=52_000,
        simulation={"fill_rate": 0.991, "plain_fill_rate": 0.93, "scenarios": 1000},
    )
    for number in range(periods):
        run_h = rng.uniform(70, 100)
        runs = [{"task": "P0", "family": f"{prefix}F{n}", "line": "line"} for n in range(4)]
        plan.periods.add(
            name=f"{prefix}W{number + 1}",
            blocks=[{"runs": runs, "group": f"{prefix}G", "duration": duration(35)}] * 3,
            overtime_shifts=int(number == 1),
            available_time=duration(128 if number == 1 else 120),
            used_time=duration(run_h + 14),
            run_time=duration(run_h),
            changeover_time=changeover_time_message(3, 5, 6),
        )
    for number in range(products):
        plan.materials.add(
            material=f"{prefix}P{number}",
            stock=[rng.uniform(5, 30) for _ in range(periods)],
            production=[rng.choice([0, rng.uniform(1, 20)]) for _ in range(periods)],
            min_stock=5,
            max_stock=30,
        )
    plan.shortfalls.add(
        kind="SHORTFALL_KIND_DEMAND",
        material=plan.materials[-1].material,
        period=plan.periods[1].name,
        quantity=2.5,
    )
    return plan_pb2.PlanResponse(summary=summary(3.8e6, 3.805e6), plan=plan)


def line_evaluation(prefix=""):
    """Both policies are proven to beat the base, but not each other. A third is invalid."""
    response = policy_pb2.EvaluatePolicyResponse()
    for name, runs, slack in (
        ("base", 24, 0),
        (f"{prefix}short", 15, 0.3),
        (f"{prefix}best", 12, 0),
    ):
        solved = line_schedule(runs, prefix=prefix)
        makespan_h = solved.summary.objective
        result = response.results.add(
            name=name,
            summary=summary(makespan_h, makespan_h * (1 - slack)),
            schedule=solved.schedule,
            figures={"objective": makespan_h, "makespan": duration(makespan_h)},
        )
        result.change.objective = makespan_h - response.results[0].summary.objective
        result.change.makespan.CopyFrom(duration(result.change.objective))
    base, short, best = response.results
    response.ranking.extend([best.name, short.name, base.name])
    for better, worse, verdict in (
        (best, short, "VERDICT_WITHIN_GAPS"),
        (best, base, "VERDICT_PROVEN"),
        (short, base, "VERDICT_PROVEN"),
    ):
        difference = better.summary.objective - worse.summary.objective
        response.comparisons.add(
            better=better.name, worse=worse.name, difference=difference, verdict=verdict
        )
    fault = {"field": "tasks.csv, row 3", "description": f"{prefix}U9 is not a unit"}
    response.results.add(name=f"{prefix}bad", faults=[fault])
    return response
