"""The memory of the compiled search over lots. A range `x` to `x_end` indexes another table."""

from typing import Annotated

from batchline.solver.native.records import Wide

NONE = -1
ANY_GROUP = -1
"""A set of groups is a mask of bits."""
ANNEAL_LOTS = 100
"""The command for the compiled entry."""
DUST = 1e-7

MOST_WAYS = 1 << 15
MOST_FLOWS = 1 << 18
MOST_CHANGES = 1 << 21
MOST_PERIODS = 520
MOST_CELLS = 1 << 20
MOST_STRETCHES = 1 << 20
MOST_LOTS = 1 << 17
MOST_EDITS = 1 << 10
DECK_SIZE = 100


class WayRow:
    task: int
    line: int
    family: int
    """Its number on that line."""
    kind: int
    changes: int
    """Where the changeovers from its kind begin; its `kind` finds the one to it among such."""
    is_campaign: bool
    groups: Wide
    most_runs: int
    product: int
    """The material by which its lots are found and sized."""
    yields: float
    least: float
    most: float
    fixed_h: float
    h_per_qty: float
    run_cost: float
    unit_cost: float
    flows: int
    flows_end: int
    uses: int
    uses_end: int


class FlowRow:
    material: int
    made: float
    taken: float


class UseRow:
    limit: int
    per_run: float
    per_qty: float


class ChangeRow:
    hours: float
    """Infinite if it needs a clean."""
    cost: float


class MaterialRow:
    makers: int
    makers_end: int
    initial: float
    floor: float
    min_stock: float
    room: float
    price: float
    purchase_cost: float
    """Infinite if it cannot be bought."""
    storage_cost: float
    short_price: float
    is_intermediate: bool
    is_perishable: bool
    changed_from: int = NONE
    changed_to: int


class Cell:
    """One material in one period."""

    demand: float
    received: float
    target: float
    wanted: float
    safe: float
    ceiling: float
    fresh_from: int
    """The first period whose output may be in this closing stock."""
    fresh_given: float
    made: float
    taken: float
    lots: int = NONE
    needed: float
    """The closing stock without which a later period falls short."""
    stock: float
    backlog: float
    lost: float
    cost: float


class Lot:
    """The runs of one way that follow each other in a block, all of one size."""

    way: int
    period: int
    block: int
    quantity: float
    runs: int
    before: int
    after: int
    next_in_cell: int
    place: int
    """In `Draft.live`."""


class Load:
    hours: float
    groups: Wide


class Stretch:
    """One line in one block."""

    first: int
    last: int
    now: Load
    kept: Load


class LineState:
    hours: float
    cost: float
    closing_way: int


class LineRow:
    """One line in one period."""

    now: LineState
    kept: LineState
    is_changed: bool


class LimitRow:
    """One limit in one period. The first limits are those of the lines."""

    hours: float
    shift_h: float
    load: float


class PeriodState:
    cost: float
    used_h: float
    over_h: float
    blocks_over_h: float
    shifts: int
    opens_clean: bool
    closes_clean: bool
    has_first_clean: bool
    """Whether chosen or forced."""
    clock_h: float
    groups: Wide
    """Both as the next period finds them."""


class PeriodRow:
    working_h: float
    most_shifts: int
    elapsed_h: float
    """Until the next period starts; NONE if that is as soon as its hours are over."""
    hour_price: float
    block_price: float
    """Of each hour by which it, or one of its blocks, is too full."""
    extra_runs: int
    is_changed: bool
    now: PeriodState
    kept: PeriodState


class Edit:
    """What a lot was before a move. It has no block if it did not exist."""

    lot: int
    way: int
    period: int
    block: int
    before: int
    quantity: float


class Draft:
    seed: Wide
    periods: int
    lines: int
    blocks: int
    """In each period, most of them empty."""
    tasks: int
    material_count: int
    limit_count: int
    every_h: float
    clean_h: float
    clean_cost: float
    shift_h: float
    shift_cost: float
    backlog_fraction: float
    backlog_cost: float
    extra_sales: float
    carries_over: bool

    moves: int
    temperature: float
    blur_h: float
    block_blur_h: float
    """How far from its limit a period, or a block, begins to pay for its hours."""
    cost: float
    deck: Annotated[list[int], DECK_SIZE]

    given_count: int
    """Of the lots in `picked` that are to be added before the moves."""
    lot_count: int
    edit_count: int
    changed_material_count: int
    changed_from: int
    changed_to: int
    """Periods."""
    visit: Wide

    ways: Annotated[list[WayRow], MOST_WAYS]
    makers: Annotated[list[int], MOST_FLOWS]
    flows: Annotated[list[FlowRow], MOST_FLOWS]
    uses: Annotated[list[UseRow], MOST_FLOWS]
    changes: Annotated[list[ChangeRow], MOST_CHANGES]
    materials: Annotated[list[MaterialRow], MOST_WAYS]
    changed_materials: Annotated[list[int], MOST_WAYS]
    cells: Annotated[list[Cell], MOST_CELLS]
    period_rows: Annotated[list[PeriodRow], MOST_PERIODS]
    line_rows: Annotated[list[LineRow], MOST_STRETCHES]
    limits: Annotated[list[LimitRow], MOST_STRETCHES]
    stretches: Annotated[list[Stretch], MOST_STRETCHES]
    task_runs: Annotated[list[int], 4 * MOST_CELLS]
    visits: Annotated[list[Wide], MOST_WAYS]
    """By family: the walk along a line in which it was last met."""
    lots: Annotated[list[Lot], MOST_LOTS]
    live: Annotated[list[int], MOST_LOTS]
    """The lots in use, and then the others."""
    edits: Annotated[list[Edit], MOST_EDITS]
    picked: Annotated[list[Edit], MOST_EDITS]
    """The lots that a move is about."""
