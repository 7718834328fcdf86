"""Every table and its columns. docs/modelling.md and the template's help say the same."""

from functools import partial

from batchline.tables.columns import CaseKind, Column, Holds, Layout
from batchline.validate.findings import LARGEST_NUMBER

_needed = partial(Column, required=True)
_limit = partial(Column, is_limit=True)
_lenient = partial(Column, is_lenient=True)
_for_plans = partial(Column, only_for=CaseKind.PLAN)
_cost = partial(Column, is_lenient=True, only_for=CaseKind.PLAN, within=(0.0, LARGEST_NUMBER))
_floor = partial(Layout, is_lenient=True)
_schedule = partial(Layout, only_for=CaseKind.SCHEDULE)
_plan = partial(Layout, only_for=CaseKind.PLAN)
_NAME, _NUMBER, _HOURS, _MOMENT = Holds.NAME, Holds.NUMBER, Holds.HOURS, Holds.MOMENT
_NOT_NEGATIVE, _POSITIVE = (0.0, LARGEST_NUMBER), (1e-3, LARGEST_NUMBER)

_CREW = "It draws 1 of this utility, or of each of a list, from its start to its end."
_MATERIAL = _needed("material", _NAME, "material", "The material's name.")
_QUANTITY = _needed("quantity", _NUMBER, "quantity", "How much.")
_STOP_NAME = _needed("name", _NAME, "name", "Unique among maintenance and downtime.")
_STOP_UNIT = Column("unit", _NAME, "unit", "The unit; blank for the whole plant.")
_WORK = (
    Column(
        "kind",
        Holds.CHOICE,
        "kind",
        "A run if blank. Changeovers may move.",
        choices=("run", "changeover", "clean", "maintenance"),
    ),
    Column("task", _NAME, "task", "The task, or the name of the maintenance."),
    Column("unit", _NAME, "unit", "May be blank for a task with one unit."),
    _needed("start_h", _MOMENT, "start_time", "When it starts."),
    Column("end_h", _MOMENT, "end_time", "When it ends; worked out if blank."),
    Column("quantity", _NUMBER, "quantity", "A run's size; worked out from end_h if blank."),
    Column("id", _NAME, "id", "Kept in the new schedule."),
    _lenient("line", _NAME, "line", "For a line's own clean, that line."),
)
_work = partial(_schedule, columns=_WORK, passed_over=("family", "pinned"))
_by_period = partial(
    _plan, columns=(_MATERIAL,), across=Column("period", _NUMBER, "", "The quantity in the period.")
)

_PLANT = (
    Layout(
        "settings",
        "One row for each setting.",
        (
            _needed("setting", _NAME, "", "The setting's name."),
            Column("value", _NAME, "", "Its value; blank leaves it unset."),
        ),
        defines=("periods",),
    ),
    Layout(
        "tasks",
        "One row for each unit that can do a task. A run lasts fixed_h + h_per_qty * quantity.",
        (
            _needed("task", _NAME, "", "The task's name."),
            Column("unit", _NAME, "unit", "A unit that can do it."),
            Column("family", _NAME, "", "On a line, a family's tasks follow one another."),
            Column("product", _NAME, "", "Short for one output with fraction 1."),
            Column("fixed_h", _HOURS, "fixed_duration", "Time that a run of any size takes."),
            Column("h_per_qty", _NUMBER, "hours_per_quantity", "Hours for each unit of quantity."),
            Column("min_batch", _NUMBER, "min_batch", "The smallest run."),
            _limit("max_batch", _NUMBER, "max_batch", "The largest run."),
            _lenient(
                "max_runs",
                Holds.COUNT,
                "",
                "The most runs of this task; the setting if blank.",
                is_limit=True,
            ),
            _lenient(
                "batch_step",
                _NUMBER,
                "batch_step",
                "A run's size is a multiple of this.",
                within=_NOT_NEGATIVE,
            ),
            _lenient(
                "breaks",
                Holds.CHOICE,
                "breaks",
                "What a run does about closed hours; fit if blank.",
                choices=("fit", "pause", "unattended"),
            ),
            _lenient(
                "wash_h",
                _HOURS,
                "wash_duration",
                "The wash after each run, once the unit is empty.",
                within=_NOT_NEGATIVE,
            ),
            _cost("run_cost", _NUMBER, "run_cost", "A plan's cost for each run."),
        ),
        defines=("task", "unit", "line", "family", "partner", "material"),
    ),
    Layout(
        "units",
        "Units of one line never run together, and share one changeover sequence.",
        (
            _needed("unit", _NAME, "name", "The unit's name. An unlisted unit is its own line."),
            Column("line", _NAME, "line", "The line's name."),
            _lenient("calendar", _NAME, "calendar", "Its open hours; the setting if blank."),
        ),
        defines=("line", "unit"),
    ),
    Layout(
        "recipes",
        "What runs take and yield. Inputs leave at a run's start, outputs arrive at its end.",
        (
            _needed("task_or_family", _NAME, "", "A task, or a family for all its tasks."),
            _MATERIAL,
            _needed("role", Holds.CHOICE, "", "Input or output.", choices=("in", "out")),
            _needed("fraction", _NUMBER, "fraction", "Quantity for each unit of the run's size."),
            Column("after_h", _HOURS, "release_after", "Releases an output this long after start."),
            _lenient(
                "transfer",
                Holds.CHOICE,
                "transfer",
                "It occupies the unit at its other end for the whole run.",
                choices=("throughout",),
            ),
        ),
        defines=("material", "tasks"),
    ),
    Layout(
        "materials",
        "Stock, limits and prices. A product needs no row.",
        (
            _needed("material", _NAME, "name", "The material's name."),
            Column("initial", _NUMBER, "initial", "Stock at the opening."),
            Column("min_stock", _NUMBER, "min_stock", "Stock that may not be used."),
            _limit("max_stock", _NUMBER, "max_stock", "The most stock."),
            Column(
                "storage",
                Holds.CHOICE,
                "storage",
                "Where it waits; a tank if blank.",
                choices=("tank", "in_unit", "zero_wait"),
            ),
            Column("price", _NUMBER, "price", "Value of one unit; negative for waste."),
            _lenient(
                "max_hold_h",
                _HOURS,
                "max_hold",
                "Each batch is taken within this time of being made.",
                is_limit=True,
                within=_POSITIVE,
            ),
            _lenient("age_h", _HOURS, "age", "The age of the initial stock.", within=_NOT_NEGATIVE),
            _lenient(
                "expires_h",
                _MOMENT,
                "expiry_time",
                "The initial stock cannot be used after this.",
                is_limit=True,
            ),
            _lenient(
                "short_cost",
                _NUMBER,
                "short_cost",
                "What one unit short counts for; 1 if blank.",
                within=_NOT_NEGATIVE,
            ),
            _lenient("measure", _NAME, "measure", "A label for its quantities, such as kg."),
            _for_plans("purchase_cost", _NUMBER, "purchase_cost", "A plan may buy at this cost."),
            _for_plans("handling_cost", _NUMBER, "handling_cost", "A plan's cost per unit made."),
            _for_plans("storage_cost", _NUMBER, "storage_cost", "Cost per unit of closing stock."),
            _for_plans("closing_stock", _NUMBER, "", "The least stock at the end of a plan."),
            _for_plans(
                "forecast_error", _NUMBER, "", "Standard deviation of demand, as a ratio of it."
            ),
        ),
        defines=("material",),
    ),
    Layout(
        "changeovers",
        "Time between runs of different tasks: a column for each family, or from, to and hours.",
        (
            _needed("from", _NAME, "", "The family that ran last."),
            Column("to", _NAME, "", "The family that runs next."),
            Column("hours", Holds.CHANGEOVER, "", "Hours, or clean where only a clean will do."),
            _lenient("line", _NAME, "line", "It holds on this line, in place of a row with none."),
            _lenient("utility", _NAME, "utility", _CREW),
            _cost("cost", _NUMBER, "cost", "A plan's cost for each, beside that of its hours."),
        ),
        across=Column("family", Holds.CHANGEOVER, "", "Hours to change to this family, or clean."),
        defines=("last_runs", "families_since_clean"),
    ),
    _floor(
        "attributes",
        "What changeover_rules go by: a row for each value, or a column for each attribute.",
        (
            _needed(
                "task_or_family", _NAME, "task_or_family", "A task, or a family for all its tasks."
            ),
            Column("attribute", _NAME, "attribute", "Such as allergen, colour or pack size."),
            Column("value", _NAME, "value", "The task's value of it."),
        ),
        across=Column("attribute", _NAME, "", "The task's value of this attribute."),
        meant_by="changeover_combine",
    ),
    _floor(
        "changeover_rules",
        "Changeovers between tasks that both have an attribute, with different values.",
        (
            _needed("attribute", _NAME, "attribute", "The attribute's name."),
            Column("from", _NAME, "from_value", "The value that ran last; any if blank."),
            Column("to", _NAME, "to_value", "The value that runs next; any if blank."),
            _needed(
                "hours", Holds.CHANGEOVER, "duration", "Hours, or clean where only a clean will do."
            ),
            Column("line", _NAME, "line", "It holds on this line; on all if blank."),
            Column("utility", _NAME, "utility", _CREW),
        ),
        meant_by="changeover_combine",
    ),
    _floor(
        "cleaning",
        "Lines with their own cleans, which have no part in the plant-wide clean.",
        (
            _needed("line", _NAME, "line", "The line, or a unit that is its own line."),
            _limit(
                "every_h", _HOURS, "interval", "Its runs end within this time of its last clean."
            ),
            _needed("duration_h", _HOURS, "duration", "How long a clean takes."),
            Column("utility", _NAME, "utility", _CREW),
            Column(
                "since_clean_h",
                _HOURS,
                "since_clean",
                "As the setting, for this line.",
                only_for=CaseKind.SCHEDULE,
            ),
        ),
    ),
    _floor(
        "calendars",
        "Open hours, by the clock of time_zone. A date's rows replace that day's weekly ones.",
        (
            _needed("calendar", _NAME, "calendar", "The calendar's name."),
            _needed("days", Holds.DAYS, "days", "Mon-Fri, Sat, a list, or a date."),
            Column(
                "from", Holds.TIME_OF_DAY, "from_time", "When it opens. With no times it is closed."
            ),
            Column(
                "to", Holds.TIME_OF_DAY, "to_time", "When it closes, which may be the next day."
            ),
        ),
        meant_by="calendar",
    ),
    Layout(
        "groups",
        "All families between two cleans have a group in common. A family in none fits in any.",
        (
            _needed("family", _NAME, "family", "The family; it may have several rows."),
            Column("group", _NAME, "group", "A group that it is in."),
        ),
        defines=("last_runs", "families_since_clean"),
    ),
    Layout(
        "couplings",
        "Rules on what parallel lines run side by side.",
        (
            _needed("family", _NAME, "family", "The family that is restricted."),
            _needed(
                "rule",
                Holds.CHOICE,
                "rule",
                "It runs within the partner's span, or beside nothing but the partner.",
                choices=("during", "only_beside"),
            ),
            _needed("partner", _NAME, "partner", "The family that it is tied to."),
        ),
    ),
    Layout(
        "utilities",
        "Shared supplies such as steam or operators.",
        (
            _needed("utility", _NAME, "name", "The utility's name."),
            _limit("capacity", _NUMBER, "capacity", "The most that may be drawn at once."),
        ),
        defines=("utility",),
    ),
    Layout(
        "utility_use",
        "What a run draws while it lasts.",
        (
            _needed("task", _NAME, "", "A task, or a family for all its tasks."),
            _needed("utility", _NAME, "utility", "The utility's name."),
            Column("fixed", _NUMBER, "fixed", "Drawn whatever the run's size."),
            Column("per_qty", _NUMBER, "per_quantity", "Drawn for each unit of quantity."),
        ),
        defines=("tasks",),
    ),
    Layout(
        "receipts",
        "Deliveries to the plant.",
        (
            Column("receipt", _NAME, "id", "Unique among receipts; numbered if blank."),
            _MATERIAL,
            _QUANTITY,
            Column("at_h", _MOMENT, "arrival_time", "When it arrives; at the opening if blank."),
            _lenient(
                "expires_h", _MOMENT, "expiry_time", "It cannot be used after this.", is_limit=True
            ),
            _for_plans("period", _NAME, "period", "In a plan, the period in place of at_h."),
        ),
        defines=("recipes",),
    ),
)
_SCHEDULE = (
    _schedule(
        "orders",
        "Demand.",
        (
            Column("order", _NAME, "id", "Unique among orders; numbered if blank."),
            _MATERIAL,
            _QUANTITY,
            _limit("due_h", _MOMENT, "due_time", "When it is due, if ever."),
            _lenient("weight", Holds.WEIGHT, "weight", "Multiplies its lateness; 1 if blank."),
            _lenient(
                "priority",
                Holds.COUNT,
                "priority",
                "1 is first, and blank is last.",
                within=(1.0, LARGEST_NUMBER),
            ),
            _lenient(
                "earliest_h", _MOMENT, "earliest_time", "No run that serves it starts sooner."
            ),
            _lenient(
                "tolerance",
                _NUMBER,
                "tolerance",
                "The share that may be missing; order_tolerance if blank.",
                within=(0.0, 0.99),
            ),
        ),
    ),
    _schedule(
        "maintenance",
        "Jobs to fit in: once within a start window, or recurring.",
        (
            _STOP_NAME,
            _STOP_UNIT,
            _needed("duration_h", _HOURS, "duration", "How long it takes."),
            Column("earliest_h", _MOMENT, "earliest_start_time", "Its earliest start."),
            _limit("latest_h", _MOMENT, "latest_start_time", "Its latest start."),
            _limit("every_h", _HOURS, "interval", "Runs end within this time of its last end."),
            Column("last_end_h", _MOMENT, "last_end_time", "When a recurring job last ended."),
        ),
        defines=("pinned", "in_progress"),
    ),
    _schedule(
        "downtime",
        "Times when a unit or the plant cannot run.",
        (
            _STOP_NAME,
            _STOP_UNIT,
            Column("start_h", _MOMENT, "start_time", "When it begins; 0 if blank."),
            _needed("end_h", _MOMENT, "end_time", "When it is expected to end."),
        ),
        defines=("pinned", "in_progress"),
    ),
    _work("pinned", "Work that must stay as it is. A written schedule.csv will do."),
    _work(
        "previous_schedule",
        "An earlier schedule to start from and stay near. It need not be valid.",
    ),
    _work("in_progress", "Work under way at the opening. Its inputs have left stock already."),
    _schedule(
        "last_runs",
        "What each line last finished since the last clean.",
        (
            _needed("line", _NAME, "line", "The line, or a unit that is its own line."),
            Column("family", _NAME, "family", "The family; may be blank if the task is given."),
            Column("task", _NAME, "task", "The task; another run of it needs no changeover."),
            Column("end_h", _MOMENT, "end_time", "When it ended; at the opening if blank."),
            _lenient(
                "empty_h",
                _MOMENT,
                "empty_time",
                "When its unit was emptied, or will be by a run in progress.",
            ),
        ),
    ),
    _schedule(
        "families_since_clean",
        "The families run since the last clean, which restrict the first block's group.",
        (
            _needed("family", _NAME, "", "The family's name."),
            _lenient("line", _NAME, "", "Its line, if that has its own cleans."),
        ),
    ),
    _schedule(
        "held",
        "In-unit material that is waiting at the opening.",
        (
            _needed("unit", _NAME, "unit", "The unit that it blocks."),
            _MATERIAL,
            _QUANTITY,
            _lenient(
                "age_h", _HOURS, "age", "Time passed since it was made.", within=_NOT_NEGATIVE
            ),
            _lenient("id", _NAME, "id", "What flows call it."),
        ),
    ),
)
_PLAN = (
    _by_period("forecast", "Demand: a column for each period.", defines=("periods", "targets")),
    _by_period("targets", "Least production: a column for each period."),
    _plan(
        "periods",
        "The periods in order. Needed only if they differ, or for their dates.",
        (
            _needed("period", _NAME, "name", "As in the forecast's header."),
            Column("period_h", _HOURS, "working_time", "Working time; the setting if blank."),
            Column(
                "overtime_shifts",
                Holds.COUNT,
                "max_overtime_shifts",
                "The most overtime shifts; the setting if blank.",
            ),
            _lenient(
                "start", Holds.DATE, "start_time", "When it starts, if its name does not say."
            ),
            _lenient("end", Holds.DATE, "end_time", "When it ends; at the next start if blank."),
        ),
        defines=("period", "settings"),
    ),
    _plan(
        "previous_plan",
        "An earlier plan to start from. A written plan.csv will do.",
        (
            _needed("period", _NAME, "", "The period's name."),
            _needed("block", _NAME, "", "Rows with the same block have no clean between them."),
            _needed("task", _NAME, "task", "The task."),
            _QUANTITY,
            Column("unit", _NAME, "unit", "The unit."),
        ),
        passed_over=("family", "line", "group"),
    ),
)

LAYOUTS = {layout.name: layout for layout in (*_PLANT, *_SCHEDULE, *_PLAN)}
