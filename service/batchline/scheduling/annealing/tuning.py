"""Every figure that steers the annealing, and the prices that follow from a plant."""

from dataclasses import dataclass
from statistics import fmean
from typing import Any

from batchline.plant.schedule_problem import Objective, Splitting
from batchline.scheduling.annealing import layout
from batchline.scheduling.annealing.tables import Tables


@dataclass(frozen=True)
class Tuning:
    """Temperatures and prices are in units of `scale_h`, the size of a usual move."""

    hot: float = 0.012
    cold: float = 0.0006
    """The share of moves that raise the energy, as a round starts and as it ends."""
    first_heat: float = 2.0
    coldest: float = 2.0
    hottest: float = 30.0
    """The limits on the temperature as a round starts. They fall to a tenth or so by its end."""
    first_round_seconds: float = 4e-6
    longest_round_seconds: float = 7e-4
    """For each pair of items."""
    growth: float = 4.0
    patience: int = 4
    """The longest rounds that must bring nothing before the search has stalled."""
    descent_share: float = 0.03
    run_share: float = 0.2
    """Of the mean run's hours, which with the mean changeover makes `scale_h`."""
    overhang: float = 2.0
    target_margin: float = 0.3
    work: float = 1.0
    staged_work: float = 0.3
    """Where stages wait for each other, a price on work only serves to shorten changeovers."""
    lateness: float = 5.0
    shortfall: float = 30.0
    extra_run: float = 10.0
    sketched_share: float = 0.9
    idle_odds: int = 8
    """One in this many moves of a run off the critical path is tried."""
    follow_odds: int = 4
    batch_follow_odds: int = 2
    """One in this many moves forms the feeding batches anew: more, where they cannot wait."""
    batch_moves: float = 3.0
    timely_moves: float = 20.0
    whole_moves: float = 300.0
    """The share of moves of batches: usually, where they cannot wait, and while they are whole."""
    whole_shares: tuple[float, float] = (0.15, 0.8)
    """Of a round for whole batches: when they have fallen behind, and when they lead."""
    rugged_heat: tuple[float, float] = (0.5, 1.5)
    """`coldest` and `hottest` where batches cannot wait, and few moves succeed at any heat."""
    rugged_placings: int = 3
    tie: float = 0.02
    """Of the makespan, where it only breaks ties."""


TUNING = Tuning()


def round_seconds(size: int, number: int) -> float:
    first = min(0.1, 0.002 + TUNING.first_round_seconds * size**2)
    return min(
        first * TUNING.growth ** min(number, 20), 0.03 + TUNING.longest_round_seconds * size**2
    )


def heat_at(progress: float, unit_h: float, is_rugged: bool = False) -> tuple[float, float, float]:
    """The rate of climbs, and the limits on the temperature. The end of a round is a quench."""
    tuning, quench = TUNING, min(1.0, 25 * (1.001 - progress))
    climb_rate = tuning.hot * (tuning.cold / tuning.hot) ** progress
    least, most = tuning.rugged_heat if is_rugged else (tuning.coldest, tuning.hottest)
    coldest = unit_h * least * 0.05**progress * quench
    return climb_rate, coldest, max(coldest, unit_h * most * 0.1**progress * quench**2)


def scale_h(shop: Any) -> float:
    """Measured on the best list, since good schedules use only the short changeovers."""
    items = shop["best"][: max(0, shop["best_count"])]
    runs = items[(shop["ways"]["kind"][items["way"]] == layout.RUN) & (items["size"] > 0)]
    if not len(runs):
        return 1.0
    ways = shop["ways"][items["way"]]
    hours = (ways["fixed_h"] + ways["h_per_qty"] * items["size"]) * (items["size"] > 0)
    run_h, busy_h = float(hours[ways["kind"] == layout.RUN].sum()) / len(runs), float(hours.sum())
    return max(0.0, shop["best_work_h"] - busy_h) / len(runs) + TUNING.run_share * run_h


def set_prices(shop: Any, tables: Tables, is_steadying: bool = False) -> float:
    """Returns the unit of temperature."""
    workload, problem, tuning = tables.workload, tables.workload.problem, TUNING
    unit_h, weights, prices = scale_h(shop), shop["weights"], shop["round"]
    quantities = [order.quantity for need in workload.needs.values() for order in need.orders]
    late_weights = [order.weight for order in problem.orders if order.weight]
    weights["fault"] = 1e5 * unit_h
    staged_work = tuning.staged_work * shop["has_changeovers"]
    weights["work"] = tuning.work if workload.plant.is_one_stage else staged_work
    # While orders are late the makespan is no guide, and cleans tie the lines' ends together.
    is_late = shop["best_score"]["lateness_h"] > prices["least_lateness_h"] + 1e-3
    overhang = tuning.overhang / (len(tables.ways.line) if workload.plant.cleaning else 1)
    weights["overhang"], weights["cost"] = 0.0 if is_late else overhang, 1.0
    if not workload.makes_to_order:
        hourly = [
            row["value"] * row["largest"] / (row["fixed_h"] + row["h_per_qty"] * row["largest"])
            for row in tables.ways.rows
            if row.get("value", 0.0) > 0
        ]
        weights["cost"], weights["work"] = 1 / fmean(hourly or [1.0]), 0.05
    if problem.objective is Objective.CHANGEOVERS:
        weights["cost"], weights["overhang"] = tuning.tie, 0.0
        weights["work"], weights["running"] = 1.0, -1.0
    is_ranked = problem.splitting is Splitting.WHEN_NEEDED
    prices["extra_run_price"] = unit_h * (tuning.extra_run if is_ranked else 0.01)
    weights["movement"] = (1.0 if is_steadying else 0.02) / max(1, len(problem.hint))
    if is_steadying:
        weights["cost"], weights["work"], weights["overhang"] = 10 * weights["cost"], 0.0, 0.0
        weights["work"] = -weights["running"]
    prices["usual_weight"] = fmean(late_weights or [1.0])
    prices["lateness_price"] = tuning.lateness
    prices["shortfall_price"] = 100 * tuning.shortfall * unit_h / fmean(quantities or [1.0])
    prices["target_margin"] = tuning.target_margin * unit_h
    weights["lateness"] = weights["lateness"] or tuning.lateness / prices["usual_weight"]
    prices["sketched_share"] = 0.0 if is_steadying else tuning.sketched_share
    shop["idle_odds"] = tuning.idle_odds
    shop["follow_odds"] = tuning.batch_follow_odds if tables.timely else tuning.follow_odds
    if tables.timely:
        shop["trial_placings"] = tuning.rugged_placings
    return unit_h


def set_moves(shop: Any, tables: Tables, may_split: bool) -> None:
    """The share of each kind of move that can change anything in this plant."""
    workload, ways = tables.workload, tables.ways
    has_choice = any(row.get("ways_end", 0) - row.get("ways", 0) > 1 for row in tables.materials)
    has_stops = ways.clean_row != layout.NONE or bool(workload.problem.maintenance)
    is_sized = any(way.smallest < way.largest for way in ways.ways)
    is_counted = any(workload.runs_left[way.task.name] > 1 for way in ways.ways)
    is_staged, earns = not workload.plant.is_one_stage, not workload.makes_to_order
    batch_moves = TUNING.timely_moves if tables.timely else TUNING.batch_moves
    if shop["round"]["keeps_batches_whole"]:
        batch_moves = TUNING.whole_moves
    shares = {
        layout.NUDGE: 6 if is_staged else 2,
        layout.RELOCATE: 2 if is_staged else 6,
        layout.REROUTE: 6 * has_choice,
        layout.SWAP: 0.5 if is_staged else 6,
        layout.LINK: 8 * shop["has_changeovers"],
        layout.CARRY_ALONG: 1 * is_staged,
        layout.MOVE_BATCH: batch_moves * is_staged,
        layout.REGROUP: 1.5 * batch_moves * bool(tables.timely),
        layout.MOVE_STOP: 0.5 * has_stops,
        layout.ADD_OR_DROP_STOP: 0.3 * has_stops,
        layout.MOVE_BLOCK: 0.2 * (ways.clean_row != layout.NONE),
        layout.TOGGLE: 0.5
        * (
            (is_sized and (may_split or earns or is_staged))
            or bool(ways.own_cleans)
            or (is_staged and has_choice and not shop["is_one_stage"])
        ),
        layout.SPLIT: 0.5 * (may_split and is_sized),
        layout.MERGE: 0.5 * (is_sized and (is_counted or has_choice)),
        layout.SHIFT_SIZE: (4 if earns else 0.5) * is_sized,
        layout.ADD_RUN: (2 if earns else 0.1)
        * (may_split or earns or shop["best_score"]["faults"] > 0),
        layout.DROP_RUN: 1 if earns else 0.1,
    }
    shop["shares"][:] = [shares[move] for move in layout.MOVES]
    shop["round"]["may_split"] = may_split
