"""How a tracked plant's schedule changed, in words."""

from batchline.reports.calendar import Calendar
from batchline.reports.schedule import RUN, work_name
from batchline.reports.summary import objective_name, objective_value
from batchline.reports.wording import Table, amount, counted, fixed, listed
from batchline.v1 import tracking_pb2
from batchline.v1.schedule_pb2 import Activity
from batchline.v1.tracking_pb2 import GetScheduleResponse, Move

_MOST_CAUSES = 5
_MOST_NAMES = 10


def change_lines(revision: GetScheduleResponse, calendar: Calendar) -> list[str]:
    """What led to the revision and what came of it. Empty for a first schedule."""
    change = revision.change
    lines = [cause.description for cause in change.causes[-_MOST_CAUSES:]]
    if change.event_count > len(lines):
        lines.insert(0, f"The latest of {counted(change.event_count, 'event')}:")
    if change.HasField("previous_objective") and revision.HasField("schedule"):
        lines.append(_effect(revision))
    if late := [unmet.order.id for unmet in change.newly_unmet_orders]:
        lines.append(f"Newly late or short: {listed(late, _MOST_NAMES)}")
    if change.recovered_order_ids:
        lines.append(f"No longer late or short: {listed(change.recovered_order_ids, _MOST_NAMES)}")
    lines += [f"Released {work_name(held.activity)}: {held.reason}" for held in change.releases]
    return [calendar.with_dates(line) for line in (*lines, *change.notes)]


def _effect(revision: GetScheduleResponse) -> str:
    objective = objective_name(revision.schedule)
    before = objective_value(objective, revision.change.previous_objective)
    after = objective_value(objective, revision.summary.objective)
    effect = f"stays at {after}" if before == after else f"goes from {before} to {after}"
    if not (moves := revision.change.moves):
        return f"{objective} {effect}; nothing moved"
    return f"{objective} {effect}" + "; only times changed" * all(map(_has_only_slid, moves))


def move_table(revision: GetScheduleResponse, calendar: Calendar) -> Table:
    def row(move: Move) -> list[str]:
        was, now = (_start(work, calendar) for work in (move.before, move.after))
        work = move.after if now else move.before
        if was and now:
            difference = _difference(move.before, move.after, calendar)
            if move.kind == tracking_pb2.MOVE_KIND_REORDERED:
                difference = f"reordered, {difference}"
        else:
            difference = "added" if now else "dropped"
        return [work_name(work), work.unit or work.line, was, now, difference]

    rows = [row(move) for move in sorted(revision.change.moves, key=_has_only_slid)]
    return Table(["Work", "Unit", "Was at", "Now at", "Change"], "<<>><", rows)


def _has_only_slid(move: Move) -> bool:
    return move.kind == tracking_pb2.MOVE_KIND_SLID


def _start(work: Activity, calendar: Calendar) -> str:
    return calendar.label(work.start_time) if work.HasField("start_time") else ""


def _difference(before: Activity, after: Activity, calendar: Calendar) -> str:
    parts = []
    shift_h = calendar.hours(after.start_time) - calendar.hours(before.start_time)
    if shift_h:
        size = f"{fixed(abs(shift_h))} h" if abs(shift_h) >= 1 / 60 else "under a minute"
        parts.append(f"{size} {'later' if shift_h > 0 else 'earlier'}")
    if before.unit != after.unit:
        parts.append(f"from {before.unit}")
    if after.kind == RUN and amount(before.quantity) != amount(after.quantity):
        parts.append(f"quantity {amount(before.quantity)} to {amount(after.quantity)}")
    return ", ".join(parts) or f"ends {calendar.label(after.end_time)}"
