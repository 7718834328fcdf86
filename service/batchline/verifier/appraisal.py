"""How good a schedule is, computed from its activities alone."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from batchline.plant.activity import Activity, Kind, in_time_order
from batchline.plant.model import NEEDS_CLEAN
from batchline.plant.schedule_problem import Objective, ScheduleProblem
from batchline.verifier.ledger import Delivery
from batchline.verifier.remainders import remainders_of
from batchline.verifier.timeline import Timeline


@dataclass(frozen=True)
class Appraisal:
    activities: tuple[Activity, ...]
    deliveries: tuple[Delivery, ...]
    makespan_h: float
    throughput: float
    profit: float
    objective: float
    shortfall: float
    """Each order's, times the problem's `short_weights`."""
    lateness_h: float
    """Each order's hours, times its weight."""
    extra_runs: int
    """For each product, its new runs beyond one for each order that needs making."""
    movement_h: float
    """How far the runs are from the problem's hint."""
    by_priority: tuple[float, ...]
    """The shortfall and the lateness of each priority in turn."""

    @property
    def unmet(self) -> tuple[float, float]:
        return self.shortfall, self.lateness_h


def appraise(problem: ScheduleProblem, activities: Iterable[Activity]) -> Appraisal:
    return appraisal_of(Timeline(problem, activities))


def appraisal_of(timeline: Timeline) -> Appraisal:
    problem, runs, ledger = timeline.problem, timeline.runs, timeline.ledger
    deliveries = tuple(delivery for queue in ledger.deliveries.values() for delivery in queue)
    values = {
        Objective.MAKESPAN: max([problem.opening.now_h, *(run.end_h for run in runs)]),
        Objective.CHANGEOVERS: lost_hours(timeline)
        if problem.objective is Objective.CHANGEOVERS
        else 0.0,
        Objective.THROUGHPUT: sum(
            move.quantity
            for material in problem.orders_for
            for move in ledger.transfers[material]
            if move.run and move.quantity > 0
        ),
        Objective.PROFIT: sum(
            material.price * ledger.closing_stock(name)
            for name, material in problem.plant.material.items()
        ),
    }
    shortfalls, late_h = (
        dict.fromkeys(problem.priorities, 0.0),
        dict.fromkeys(problem.priorities, 0.0),
    )
    for each in (each for each in deliveries if each.order.quantity):
        shortfalls[each.order.priority] += (
            each.shortfall * problem.short_weights[each.order.material]
        )
        late_h[each.order.priority] += each.lateness_h * each.order.weight
    return Appraisal(
        activities=tuple(timeline.activities),
        deliveries=deliveries,
        makespan_h=values[Objective.MAKESPAN],
        throughput=values[Objective.THROUGHPUT],
        profit=values[Objective.PROFIT],
        objective=values[problem.objective],
        shortfall=sum(shortfalls.values()),
        lateness_h=sum(late_h.values()),
        extra_runs=extra_runs(problem, runs),
        movement_h=movement_h(problem.hint, runs),
        by_priority=tuple(
            x for rank in problem.priorities for x in (shortfalls[rank], late_h[rank])
        ),
    )


def lost_hours(timeline: Timeline) -> float:
    """Of changeovers and cleans, without the closed hours that they pause for."""
    cleanings = timeline.plant.cleanings
    cleans_h = sum(cleanings[c.line].duration_h for c in timeline.cleans if c.line in cleanings)
    return cleans_h + sum(s.needed_h for s in timeline.transitions if s.needed_h < NEEDS_CLEAN)


def extra_runs(problem: ScheduleProblem, runs: Iterable[Activity]) -> int:
    """A run that makes no ordered product is always an extra one."""
    remainders, counts = remainders_of(problem), Counter[str]()
    for run in runs:
        if not problem.fixed_as(run):
            made = {flow.material for flow in problem.plant.task[run.task].outputs}
            counts.update(made & remainders.keys() or [""])
    return sum(max(0, count - len(remainders.get(name, ()))) for name, count in counts.items())


def match_to_earlier(
    earlier: Iterable[Activity], later: Iterable[Activity]
) -> list[tuple[Activity, Activity | None]]:
    """Pair each earlier activity with the later one of the same task, place and rank, if any."""
    queues: defaultdict[tuple[Kind, str, str], list[Activity]] = defaultdict(list)
    for activity in reversed(in_time_order(later)):
        queues[activity.kind, activity.task, activity.unit or activity.line].append(activity)
    return [
        (old, queue.pop() if (queue := queues[old.kind, old.task, old.unit or old.line]) else None)
        for old in in_time_order(earlier)
    ]


def added_run_h(hint: Sequence[Activity]) -> float:
    """The movement that a further run counts for. Its own length would favour dust."""
    return fmean([run.duration_h for run in hint if run.kind is Kind.RUN] or [0.0])


def movement_h(hint: Sequence[Activity], runs: Sequence[Activity]) -> float:
    hinted = in_time_order(hint, Kind.RUN)
    if not hinted:
        return 0.0
    added = Counter(run.task for run in runs) - Counter(run.task for run in hinted)
    return added.total() * added_run_h(hint) + sum(
        abs(new.start_h - old.start_h) if new else old.duration_h
        for old, new in match_to_earlier(hinted, runs)
    )
