"""Moves a problem in time, so that formulations only meet problems that open at hour zero."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta

from batchline.plant.activity import Activity
from batchline.plant.schedule_problem import ScheduleProblem


def shifted(activities: Iterable[Activity], by_h: float) -> tuple[Activity, ...]:
    if not by_h:
        return tuple(activities)
    return tuple(replace(a, start_h=a.start_h + by_h, end_h=a.end_h + by_h) for a in activities)


def opening_at_zero(problem: ScheduleProblem) -> ScheduleProblem:
    """The same problem, with only its usable receipts and its downtime that is not yet over."""
    opening, now_h = problem.opening, problem.opening.now_h
    begun = [work for work in problem.fixed if work.started]
    begun += [work for work, _ in problem.changeovers_begun.values()]
    return replace(
        problem,
        horizon_h=max(0.0, problem.horizon_h - now_h),
        start=problem.start + timedelta(hours=now_h),
        orders=tuple(
            replace(order, due_h=order.due_h - now_h, earliest_h=order.earliest_h - now_h)
            for order in problem.orders
        )
        if now_h
        else problem.orders,
        receipts=tuple(
            replace(r, at_h=r.at_h - now_h, expires_h=r.expires_h - now_h)
            for r in problem.usable_receipts
        ),
        maintenance=tuple(
            replace(
                job,
                earliest_h=max(0.0, job.earliest_h - now_h),
                latest_h=max(0.0, job.latest_h - now_h),
                last_end_h=job.last_end_h - now_h,
            )
            for job in problem.maintenance
        ),
        downtime=tuple(
            replace(stop, start_h=max(0.0, stop.start_h - now_h), end_h=stop.end_h - now_h)
            for stop in problem.downtime
            if stop.end_h > now_h
        ),
        pinned=shifted((work for work in problem.fixed if not work.started), -now_h),
        hint=shifted(problem.hint, -now_h),
        opening=replace(
            opening,
            now_h=0.0,
            last_clean_end_h=opening.last_clean_end_h - now_h,
            last_runs=tuple(
                replace(last, end_h=last.end_h - now_h, empty_h=last.empty_h - now_h)
                for last in opening.last_runs
            ),
            in_progress=shifted(begun, -now_h),
            lots=tuple(replace(lot, expires_h=lot.expires_h - now_h) for lot in opening.lots),
            line_blocks=tuple(
                replace(block, last_clean_end_h=block.last_clean_end_h - now_h)
                for block in opening.line_blocks
            ),
        ),
    )
