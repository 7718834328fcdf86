"""The memory of one search: the plant's tables, the list of work, and the decoder's state.

Compiled code calls it `s`. Rows name each other by index, and NONE stands for no row.
"""

from math import inf
from typing import Annotated

from batchline.solver.native.records import Wide

NONE = -1
ANY_GROUP = -1
EPSILON = 1e-7
NOISE = 1e-6
"""In a sum of quantities."""
ROUNDING = 9e-5
"""Just within the verifier's tolerance, for quantities and for times next to pinned work."""

# Sizes that are no powers of two keep the tables apart in the processor's cache.
MOST_ITEMS = 60_010
MOST_WAYS = 150_010
MOST_LINKS = 900_010
MOST_MATERIALS = 40_010
MOST_UNITS = 20_010
MOST_LOTS = 400_010
MOST_STOPS = 1_000_010
MOST_CELLS = 200_010
MOST_PAUSES = 30_000_010
MOST_CHANGES = 3_000_010
MOST_MEMBERS = 250
MOST_PRIORITIES = 12
"""Further ones count as the last of these."""
HEADROOM = 50_000
"""Left in each table that grows, which is more than one item can add."""

GROUP_BITS = 46
"""Above these bits a mask holds the number of one further group."""

START, START_AFRESH, ANNEAL = range(3)
"""What a call does: take up the list given, do so with new batches, or go on annealing."""

# The kinds of way.
RUN, PIN, CLEAN, JOB, LINE_CLEAN, CREW = range(6)

# What a run does about closed hours. With no calendar it is FIT.
FIT, PAUSE, UNATTENDED = range(3)

# An item's flags.
FLOATING = 1
"""The decoder picks its way."""
EAGER = 2
"""It starts at once with as much as fits, and leaves the rest to a later run."""
OPEN = 4
"""It makes what it can, and what it cannot is not made up."""
MODEST = 8
"""It does not grow to empty the vessel that it draws from."""
CLEANED = 16
"""Its line's own clean comes before it, needed or not."""
CALLED = 32
"""The decoder added it, in place of what would not keep. It goes if it makes nothing."""

# The decoder's state: where each array starts in `Shop.state`.
LINE_FREE_H = 0
LINE_WAY = LINE_FREE_H + MOST_UNITS
LINE_CLEAN_END_H = LINE_WAY + MOST_UNITS
LINE_GROUPS = LINE_CLEAN_END_H + MOST_UNITS
"""Both of a line with its own cleans."""
UNIT_FREE_H = LINE_GROUPS + MOST_UNITS
UNIT_LOT = UNIT_FREE_H + MOST_UNITS
NEXT_APPOINTMENT = UNIT_LOT + MOST_UNITS
CLOCK_END_H = NEXT_APPOINTMENT + 2 * MOST_UNITS + 1
CLOCK_ITEM = CLOCK_END_H + MOST_UNITS
"""The stop that last reset the clock, while it can move and no run has followed it."""
SPAN_FROM_H = CLOCK_ITEM + MOST_UNITS
SPAN_TO_H = SPAN_FROM_H + MOST_UNITS
SPAN_ITEM = SPAN_TO_H + MOST_UNITS
GUEST_TO_H = SPAN_ITEM + MOST_UNITS
GUEST_ITEM = GUEST_TO_H + MOST_UNITS
LAST_DRAW = GUEST_ITEM + MOST_UNITS
TASK_RUNS = LAST_DRAW + MOST_UNITS
STOCK = TASK_RUNS + MOST_MATERIALS
LAST_LOT = STOCK + MOST_MATERIALS
LAST_TAKE = LAST_LOT + MOST_MATERIALS
CARRIED = LAST_TAKE + MOST_MATERIALS
"""What earlier runs of a product left unmade."""
PRODUCT_RUNS = CARRIED + MOST_MATERIALS
PRODUCT_WANTED = PRODUCT_RUNS + MOST_MATERIALS
"""What its runs so far were for, without their surplus."""
CAMPAIGN_OVER = PRODUCT_WANTED + MOST_MATERIALS
LOT_LEFT = CAMPAIGN_OVER + MOST_WAYS
LOT_DRAWN_H = LOT_LEFT + MOST_LOTS
LOT_DISPLACER = LOT_DRAWN_H + MOST_LOTS
"""The item that entered the lot's unit in a swap, before the lot's takers were placed."""
STATE_SIZE = LOT_DISPLACER + MOST_LOTS

# How batches are formed anew: at their old sizes, near those for whole takers, or each for the
# takers that follow it in the list.
AS_SIZED, NEAR_SIZE, BY_PLACE = range(3)

# The kinds of move.
# Those before CARRY_ALONG can be sketched, and those after it edit the items themselves.
(
    NUDGE,
    RELOCATE,
    REROUTE,
    SWAP,
    LINK,
    MOVE_STOP,
    MOVE_BLOCK,
    CARRY_ALONG,
    ADD_OR_DROP_STOP,
    TOGGLE,
    SPLIT,
    MERGE,
    SHIFT_SIZE,
    ADD_RUN,
    DROP_RUN,
    MOVE_BATCH,
    REGROUP,
) = MOVES = range(17)
DECODED, SKETCHED = range(2)
MOVE_COUNT = len(MOVES)
GRADES = 12
"""By how far a move's estimate is from being accepted."""
DECK_SIZE = 1024
SUCCESSORS = 8
"""The ways that each way lists as cheap to change to."""


AT_END, POURED = -1.0, -2.0


class WayRow:
    """A task on a unit, a pinned run, a clean, a maintenance job, or the crew of a changeover."""

    kind: int
    line: int = NONE
    unit: int = NONE
    """NONE for the whole plant."""
    task: int = NONE
    family: int
    """Its column in the line's changeovers."""
    pauses: int
    """Where its row of those starts."""
    campaign: int = NONE
    """Its family on its line, if that has to stay together."""
    recipe: int
    """Ways with the same one can stand in for each other."""
    groups: Wide = ANY_GROUP
    product: int = NONE
    yields: float = 1.0
    fixed_h: float
    h_per_qty: float
    smallest: float
    largest: float
    value: float
    runs_left: float = inf
    inputs: int
    """Its links of each kind start here, and end where the next kind starts."""
    outputs: int
    draws: int
    clocks: int
    hosts: int
    spans: int
    links_end: int
    uses_vessels: bool
    holds_batch: bool
    has_limited_outputs: bool
    is_fixed: bool
    earliest_h: float
    latest_h: float = inf
    chain: int = NONE
    """The appointments, in order of their latest start, that it is one of."""
    following: int = NONE
    clock: int = NONE
    """The one that it resets."""
    lot: int = NONE
    """What a pinned run leaves in its unit."""
    stop_list: int = NONE
    """What it may not overlap."""
    downtime_list: int = NONE
    calendar: int = NONE
    breaks: int
    step: float
    wash_h: float
    own_clean: int = NONE
    """The way of its line's own clean."""
    cleaned_line: int = NONE
    every_h: float
    """Both of such a clean."""
    is_prepared: bool
    """What comes before it may be more than a plain pause."""
    changes_empty: bool
    """The changeover after it waits for its unit to be empty and washed."""
    is_poured_into: bool
    takes_perishables: bool
    only_serves_orders: bool


class Link:
    """Ties a way to a material, a resource, a clock or a partner's span."""

    index: int
    per_qty: float
    fixed: float
    """Of a draw; or 1 for an input that is drawn throughout; or when an output is released, which
    may be AT_END or POURED."""


class MaterialRow:
    room: float = inf
    """Above its floor."""
    given: float
    """What there is for new runs before any is placed."""
    given_fresh: float
    fresh_until_h: float
    """So much of that perishes, and the last of it then."""
    in_unit: bool
    zero_wait: bool
    is_made: bool
    has_recipes: bool
    """More than one task makes it."""
    is_traced: bool
    """Its takes are recorded, since its level matters."""
    ways: int
    ways_end: int
    """The ways whose product it is."""
    maker: int = NONE
    smallest_lot: float
    largest_lot: float
    dues: int
    dues_end: int
    free_runs: int
    hold_h: float = inf
    perishes: bool
    is_served_by_lot: bool
    is_drained: bool
    is_timely: bool
    """Its maker stands just before its first taker, where a push costs little decoding."""
    is_padded: bool
    """Its takers grow to use up a batch that cannot be smaller, and would block a unit."""
    least_lot: float
    """That the smallest batches upstream make."""
    releases: int
    releases_end: int


class DueRow:
    after: float
    upto: float
    due_h: float
    earliest_h: float
    weight: float
    short_price: float
    """Both for the energy, and so raised by its priority."""
    late_weight: float
    short_weight: float
    rank: int
    gives_way: bool
    """It takes the newest stock, as an order of lower priority is due sooner."""


class ReleaseRow:
    """The runs that make this stretch of a product start and end no sooner."""

    after: float
    upto: float
    start_h: float
    end_h: float


class StopList:
    stops: int
    stops_end: int


class StopRow:
    start_h: float
    end_h: float
    longest_later_h: float
    """The longest stretch after it and before the horizon."""
    clock_h: float
    """The open hours before it."""


class ClockRow:
    every_h: float
    way: int


class HintRow:
    """In order of task, unit and time."""

    start_h: float
    hours: float
    unit: int
    group_end: int
    """Where those of its task and unit end."""
    unmatched: int
    """In the first of a group, the next one to match."""


class TieRow:
    """What a run takes of one batch, for each unit of its size."""

    material: int
    batch: int
    per_qty: float
    following: int
    """The run's next tie, or 0."""


class Lot:
    """Material that arrives, material that is taken, or a draw on a resource."""

    earlier: int = NONE
    """The one before it of the same material or resource."""
    quantity: float
    time_h: float
    end_h: float
    latest_h: float
    """Of it and all the earlier ones."""
    material: int
    maker: int = NONE
    unit: int = NONE
    sibling: int = NONE
    """Another lot that the same run left in the unit."""
    expires_h: float = inf
    begun_h: float = inf
    """When the run that made it started."""
    pouring_h: float
    """For how long it has been flowing into its taker's unit."""
    first_taken_h: float
    wash_h: float
    is_dumped: bool
    """What is left at its expiry frees its unit."""
    batch: int
    """As its maker's."""


class Item:
    """A place in the list of work."""

    way: int
    flags: int
    want: float
    """Of the way's product."""
    pad: float
    """What it makes beyond that, to use up a batch."""
    batch: int
    """Its number, if ties count on it. Nothing is then carried to it or from it."""
    tie: int
    """The first of its ties, or 0."""
    size: float
    """Zero if it is left out."""
    start_h: float
    end_h: float
    pause_h: float
    preparing: int
    """The crew of the changeover before it, or its line's own clean, or NONE."""
    prepared_h: float
    ready_h: float
    """When that starts and ends."""
    # The rest holds for the decoding that `stamp` names.
    stamp: Wide
    release_h: float
    most: float
    pusher: int
    """The last position that has sent the decoder back to it."""
    tries: int
    is_waiting: bool
    clean_from_h: float
    """Finite once it is known to need its line's own clean."""
    fresh_h: float
    """It passes over what has expired by then."""
    stale_h: float
    fruitless: int
    """By how much its input was last too old, and how often a push did not lessen that."""


class Totals:
    """The decoder's running figures, which it keeps for each position."""

    changes: int
    lots: int
    pegs: int
    work_h: float
    running_h: float
    """The part of `work_h` that is no changeover or clean."""
    makespan_h: float
    zone_end_h: float
    """Of the runs on the lines that the plant-wide clean stops."""
    lateness_h: float
    """An estimate, for giving up early."""
    value: float
    faults: float
    extra_runs: int
    opens_h: float
    """The end of the last stop of the whole plant."""
    stopped_h: float
    """The same without cleans, for the lines that have their own."""
    jobs_end_h: float
    cleaned_from_h: float
    groups: Wide
    cleans: int
    own_cleans: int
    cleans_before_run: int
    holding: int
    """The lots that wait in a vessel, or for a zero-wait taker."""
    empty_at: int
    """The last position at which there were none."""
    displaced: int


class Score:
    faults: float
    shortfall: float
    lateness_h: float
    extra_runs: float
    cost: float
    makespan_h: float
    """Only where it breaks the objective's ties."""
    movement_h: float
    activities: float
    energy: float
    by_priority: Annotated[list[float], 2 * MOST_PRIORITIES]
    """The true shortfall and lateness of each, where there are several."""


class Weights:
    """Of the energy that annealing lowers."""

    fault: float
    shortfall: float
    lateness: float
    extra_run: float
    work: float
    running: float
    cost: float
    overhang: float
    """Of each line's hours past `target_h`."""
    target_h: float
    movement: float
    temperature: float


class Spot:
    """An item of the kept list, as the moves see it. Spots name each other by number."""

    kind: int
    way: int
    line: int
    campaign: int
    task: int
    family: int
    pauses: int
    product: int
    position: int
    before: int
    after: int
    """Its neighbours on its line."""
    block: int
    pegs: int
    pegs_end: int
    dues: int
    dues_end: int
    restart: int
    """The nearest position at or before it from which decoding can start."""
    hours: float
    release_h: float
    end_h: float
    pause_h: float
    trial_end_h: float
    trial_pause_h: float
    clean_h: float
    trial_clean_h: float
    """Of the clean before it, if it is the first run of a block."""
    timed_in: Wide
    moved_in: Wide
    """The stamps of the sketch that last timed it, and of the edit that last moved it."""
    batch_first: int
    """The last position up to its own at which no batch waited in a vessel."""
    turn_h: float
    """Its place when the list is put in order of time."""
    last_start_h: float
    on_time_by_h: float
    """The latest start that keeps the makespan, and the latest end that makes nothing late."""
    tail_h: float
    onward_h: float
    """The least that follows its end, and the same by way of its takers alone."""
    due_h: float
    late_h: float
    weight: float
    late_weight: float
    """Of the late orders that it and the later runs of its line serve."""
    lateness_so_far_h: float
    made: float


class Peg:
    """A run draws on a lot, which is there this long after its maker ends, or else from then."""

    maker: int
    lag_h: float


class Tip:
    """The last run of a line, so far."""

    end_h: float
    task: int = NONE
    pauses: int = NONE
    campaign: int = NONE
    seen_in: Wide


class Trial:
    """A sketch's positions, what it adds, and its makespan."""

    first: int
    end: int
    work_h: float
    lateness_h: float
    makespan_h: float


class Note:
    spot: int
    way: int
    start_h: float


class Items:
    count: int
    items: Annotated[list[Item], MOST_ITEMS]


class Block:
    length_h: float
    groups: Wide
    first: int


class Change:
    index: int
    value: float


class Tally:
    tried: float
    accepted: float


class Deck:
    cards: Annotated[list[int], DECK_SIZE]
    """Kinds of move, each as often as it should be tried."""
    screens: Annotated[list[Tally], MOVE_COUNT * GRADES]
    gains: Annotated[list[Tally], MOVE_COUNT]
    """The steps spent on each kind, and how often it changed the energy."""


class Member:
    spot: int
    way: int


class Stretch:
    """Runs that follow each other on a line, and the ways that a move gives them."""

    count: int
    members: Annotated[list[Member], MOST_MEMBERS]


class Round:
    """What the caller asks of the annealing, and the prices that follow from the plant."""

    steps: Wide
    sketched_share: float
    keeps_batches_whole: bool
    """The list is left in its own order, with each batch's takers right behind it."""
    is_greedy: bool
    reluctance: float
    """What an hour of changeover counts for, beyond itself, when a run picks its way."""
    """Only a better score is accepted, whatever the energy."""
    climb_rate: float
    """The share of moves that should raise the energy. The temperature follows, within limits."""
    coldest: float
    hottest: float
    least_shortfall: float
    least_lateness_h: float
    may_split: bool
    shortfall_price: float
    lateness_price: float
    extra_run_price: float
    usual_weight: float
    pressure: float
    """Raises those prices while the kept list serves orders worse than the best."""
    target_margin: float
    fill: float
    """The share of the largest batch that a new one aims at."""


class Shop:
    # The plant.
    lines: int
    units: int
    run_ways: int
    material_count: int
    clock_count: int
    span_count: int
    tasks: int
    campaigns: int
    watched_count: int
    explosion_count: int
    horizon_h: float
    clean_way: int
    clean_h: float
    clean_or_zero_h: float
    clean_every_h: float
    barred_h: float
    """What an estimate charges for a change that needs a clean."""
    min_cleans: int
    makes_to_order: bool
    by_changeovers: bool
    ranks: int
    """The number of priorities, or 0 for just one."""
    has_floor_rules: bool
    has_timely_makers: bool
    end_calendar: int
    """That of all the units that make ordered products, if they have the same."""
    has_crews: bool
    has_washes: bool
    has_critical_paths: bool
    """Runs wait only for each other, so their hours show which ones hold up the end."""
    follow_odds: int
    """After one in this many moves of a run, the batches that feed it are formed anew."""
    flag_count: int
    ranks_extra_runs: bool
    is_one_stage: bool
    has_appointments: bool
    has_batches: bool
    """Some intermediate's batch size is free."""
    has_hint: bool
    added_run_h: float
    has_dues: bool
    has_downtime: bool
    suits_sketches: bool
    orders_only_lines: bool
    """Runs on different lines compete for nothing, so their order in the list is no matter."""
    opening_deadline_h: float
    has_changeovers: bool
    favours_critical: bool
    idle_odds: int
    stability_weight: float
    most_pushes: int
    fresh_placings: int
    trial_placings: int
    """For each item: a move that needs more is given up."""
    # The search.
    seed: Wide
    steps: Wide
    """Of work done: each takes about 10 ns."""
    count: int
    kept_count: int
    best_count: int
    stamp: Wide
    cursor: int
    """The state is that of the kept list up to here."""
    edited_from: int
    edited_to: int
    decoded_from: int
    is_strict: bool
    """The kept list leaves nothing out, so a list that does is not worth finishing."""
    is_sketching: bool
    failed_bursts: int
    proposals: Wide
    climbs: Wide
    """The moves accepted that raised the energy."""
    reordered_from: int
    reordered_to: int
    stretch_count: int
    added_h: float
    """By the new ways of the moved runs."""
    allowance: float
    """The most that the present move may add to the energy."""
    slack: float
    """What it may gain that decoding does not see before the end."""
    move: int
    grade: int
    focus: int
    blocks_count: int
    unmet_count: int
    best_work_h: float
    most_added: int
    """New batches of a material at once, so that one wild size cannot flood the list."""
    late_weight: float
    """Of all the late orders."""
    round: Round
    now: Totals
    kept_totals: Totals
    score: Score
    kept_score: Score
    best_score: Score
    weights: Weights
    trial: Trial
    decks: Annotated[list[Deck], 2]
    shares: Annotated[list[float], MOVE_COUNT]
    """Of each kind of move, before anything is learnt."""
    # The plant's tables.
    ways: Annotated[list[WayRow], MOST_WAYS]
    successors: Annotated[list[int], MOST_WAYS * SUCCESSORS]
    way_lines: Annotated[list[int], MOST_WAYS]
    links: Annotated[list[Link], MOST_LINKS]
    materials: Annotated[list[MaterialRow], MOST_MATERIALS]
    dues: Annotated[list[DueRow], MOST_MATERIALS]
    releases: Annotated[list[ReleaseRow], MOST_MATERIALS]
    unit_lines: Annotated[list[int], MOST_UNITS]
    own_cleans: Annotated[list[int], MOST_UNITS]
    """Of each line: the way of its own clean, or NONE."""
    stop_lists: Annotated[list[StopList], 3 * MOST_UNITS]
    stops: Annotated[list[StopRow], MOST_STOPS]
    clocks: Annotated[list[ClockRow], MOST_UNITS]
    capacities: Annotated[list[float], MOST_UNITS]
    last_pins: Annotated[list[int], MOST_WAYS]
    """Of each campaign."""
    ties: Annotated[list[TieRow], MOST_ITEMS]
    hints: Annotated[list[HintRow], MOST_ITEMS]
    task_hints: Annotated[list[int], MOST_MATERIALS]
    """Where each task's hints start."""
    watched: Annotated[list[int], MOST_MATERIALS]
    """The materials that are ordered or have limited room."""
    explosion: Annotated[list[int], MOST_MATERIALS]
    """The materials that are made, each before its ingredients."""
    pauses: Annotated[list[float], MOST_PAUSES]
    crews: Annotated[list[int], MOST_PAUSES]
    """Of each of those: one more than the way of its crew, or 0."""
    # The lists: being decoded, last accepted, and best.
    items: Annotated[list[Item], MOST_ITEMS]
    kept: Annotated[list[Item], MOST_ITEMS]
    best: Annotated[list[Item], MOST_ITEMS]
    # The decoder.
    state: Annotated[list[float], STATE_SIZE]
    changes: Annotated[list[Change], MOST_CHANGES]
    marks: Annotated[list[Totals], MOST_ITEMS]
    lots: Annotated[list[Lot], MOST_LOTS]
    pegs: Annotated[list[Peg], MOST_LOTS]
    # The survey of the kept list, and its sketches.
    kept_pegs: Annotated[list[Peg], MOST_LOTS]
    kept_order: Annotated[list[int], MOST_ITEMS]
    order: Annotated[list[int], MOST_ITEMS]
    """Of the spots, from `reordered_from` to `reordered_to`."""
    tips: Annotated[list[Tip], MOST_UNITS]
    opening_tips: Annotated[list[Tip], MOST_UNITS]
    sketches: Annotated[list[Note], MOST_ITEMS]
    lists: Annotated[list[Items], 3]
    spots: Annotated[list[Spot], MOST_ITEMS]
    blocks: Annotated[list[Block], MOST_ITEMS]
    loads_h: Annotated[list[float], MOST_CELLS]
    """By block and line."""
    line_ends_h: Annotated[list[float], MOST_UNITS]
    campaign_spots: Annotated[list[int], MOST_WAYS]
    unmet: Annotated[list[int], MOST_MATERIALS]
    """The materials with short or late orders, in the list last scored."""
    # Scratch.
    stretches: Annotated[list[Stretch], 2]
    put_off_items: Annotated[list[Item], MOST_ITEMS]
    spare_items: Annotated[list[Item], 1]
    times: Annotated[list[float], MOST_LOTS]
    amounts: Annotated[list[float], MOST_LOTS]
    places: Annotated[list[int], MOST_LOTS]
    lefts: Annotated[list[float], MOST_LOTS]
    line_spots: Annotated[list[int], MOST_UNITS]
    """The last of each line."""
    product_spots: Annotated[list[int], MOST_MATERIALS]
    campaign_marks: Annotated[list[Wide], MOST_WAYS]
    material_marks: Annotated[list[int], MOST_MATERIALS]
    is_stale: Annotated[list[int], MOST_MATERIALS]
    """Its takers have changed since its batches were formed."""
    material_hours: Annotated[list[float], MOST_MATERIALS]
