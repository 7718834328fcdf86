"""The schedule verifier. docs/rules.md states each rule."""

from collections.abc import Iterable, Sequence

from batchline.plant.activity import Activity, MaterialFlow
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.verifier import batch_rules, calendar_rules, resource_rules, run_rules, stop_rules
from batchline.verifier.timeline import Timeline
from batchline.verifier.violation import Violation

_RULES = (
    run_rules.sizes_and_lengths,
    run_rules.no_dust,
    run_rules.opening_and_horizon,
    run_rules.fixed_work_stays,
    run_rules.one_run_at_a_time,
    run_rules.changeovers,
    run_rules.families_together,
    run_rules.most_runs,
    run_rules.during_partner,
    run_rules.only_beside_partner,
    calendar_rules.work_keeps_to_shifts,
    stop_rules.cleans_stop_their_lines,
    stop_rules.clean_interval,
    stop_rules.fewest_cleans,
    stop_rules.common_group,
    stop_rules.maintenance_is_done,
    stop_rules.maintenance_does_not_overlap,
    stop_rules.stopped_units_do_nothing,
    resource_rules.stock_and_storage,
    batch_rules.units_are_emptied,
    batch_rules.units_are_washed,
    batch_rules.filling_is_not_stopped,
    batch_rules.taken_while_fresh,
    batch_rules.made_in_time_for_orders,
    batch_rules.given_flows_fit,
    resource_rules.utility_capacity,
)


def verify_schedule(
    problem: ScheduleProblem, activities: Iterable[Activity], flows: Sequence[MaterialFlow] = ()
) -> list[Violation]:
    """Every rule that the schedule breaks.

    Downtime bars are passed over, and so are changeovers with no crew.
    """
    return violations_of(Timeline(problem, activities, flows))


def violations_of(timeline: Timeline) -> list[Violation]:
    if unknown := list(run_rules.known_tasks_and_units(timeline)):
        return unknown
    return _of_every_rule(timeline)


def all_violations_of(timeline: Timeline) -> list[Violation]:
    """Goes on past a run on the wrong unit. Every task and unit must be the plant's."""
    return [*run_rules.known_tasks_and_units(timeline), *_of_every_rule(timeline)]


def _of_every_rule(timeline: Timeline) -> list[Violation]:
    return [found for rule in _RULES for found in rule(timeline) if not _is_history(found)]


def _is_history(violation: Violation) -> bool:
    """Work in progress cannot be undone, but what it leaves in stock must still be dealt with."""
    if violation.rule == "pinned" or violation.material or not violation.activities:
        return False
    return all(activity.started for activity in violation.activities)
