"""Every setting. Fields are paths within the problem."""

from functools import partial

from batchline.tables.columns import CaseKind, Column, Holds

_schedule = partial(Column, only_for=CaseKind.SCHEDULE)
_plan = partial(Column, only_for=CaseKind.PLAN)
_NAME, _NUMBER, _COUNT, _HOURS = Holds.NAME, Holds.NUMBER, Holds.COUNT, Holds.HOURS

_PLANT = (
    Column(
        "clean_every_h",
        _HOURS,
        "plant.cleaning.interval",
        "Every run ends within this time of the end of the last clean.",
        is_limit=True,
    ),
    Column("clean_duration_h", _HOURS, "plant.cleaning.duration", "How long a clean takes."),
    Column(
        "default_changeover_h",
        _HOURS,
        "plant.default_changeover",
        "The changeover for pairs that the changeovers table leaves out.",
    ),
    Column(
        "max_runs",
        _COUNT,
        "plant.max_runs",
        "The most runs of any one task in a schedule, or in one period of a plan.",
        is_limit=True,
    ),
    Column("calendar", _NAME, "plant.calendar", "The open hours of the units that name none."),
    Column(
        "changeover_combine",
        Holds.CHOICE,
        "plant.changeover_combine",
        "How the rules of several attributes add up; sum if blank.",
        choices=("sum", "longest"),
    ),
    Column(
        "families_together",
        Holds.CHOICE,
        "plant.families_together",
        "Whether a family's runs follow one another on a line; yes if blank.",
        choices=("yes", "no"),
    ),
)
_SCHEDULE = (
    _schedule(
        "objective",
        Holds.CHOICE,
        "objective",
        "What to optimise; makespan if blank.",
        choices=("makespan", "throughput", "profit", "changeovers"),
    ),
    _schedule(
        "order_tolerance",
        _NUMBER,
        "order_tolerance",
        "An order within this share of its quantity counts as met.",
    ),
    _schedule(
        "splitting",
        Holds.CHOICE,
        "splitting",
        "Whether an order is split only to lessen shortfall or lateness, or for the objective too.",
        choices=("when_needed", "free"),
    ),
    _schedule("min_run_h", _HOURS, "min_run", "The shortest new run; 0.1 if blank, 0 for no rule."),
    Column("start_time", Holds.DATE, "start_time", "The date and time of hour zero."),
    _schedule("horizon_h", Holds.MOMENT, "horizon", "Every run ends by then.", is_limit=True),
    _schedule("min_cleans", _COUNT, "min_cleans", "The fewest cleans before the last run."),
    _schedule("opening_h", Holds.MOMENT, "opening.time", "Nothing new starts earlier; 0 if blank."),
    _schedule(
        "since_clean_h",
        _HOURS,
        "opening.since_clean",
        "Time passed at the opening since the end of the last clean.",
    ),
    _schedule(
        "stability_weight",
        _NUMBER,
        "stability_weight",
        "Objective to give up to spare the runs of previous_schedule one hour of movement.",
    ),
)
_PLAN = (
    _plan("period_h", _HOURS, "", "Working time of a period without overtime."),
    _plan("overtime_shift_h", _HOURS, "overtime.shift_duration", "Length of an overtime shift."),
    _plan("overtime_shifts", _COUNT, "overtime.max_shifts", "The most such shifts in a period."),
    _plan("overtime_shift_cost", _NUMBER, "overtime.shift_cost", "The cost of one such shift."),
    _plan(
        "changeover_cost_per_h",
        _NUMBER,
        "changeover_cost_per_hour",
        "The cost of an hour of changeover or cleaning.",
    ),
    _plan(
        "max_backlog_fraction",
        _NUMBER,
        "max_backlog_fraction",
        "The share of a period's demand that may be delivered later.",
    ),
    _plan("backlog_cost", _NUMBER, "backlog_cost", "Penalty per unit of backlog and period."),
    _plan(
        "max_sales_factor",
        _NUMBER,
        "max_sales_factor",
        "Sales may reach this multiple of demand; 1 if blank.",
    ),
    _plan(
        "service_level",
        _NUMBER,
        "uncertainty.service_level",
        "The chance, below 1, of meeting the demand for a material with a forecast_error.",
    ),
    _plan(
        "carry_over",
        Holds.CHOICE,
        "carry_over",
        "Whether a period opens as the one before closed; if blank, each starts clean.",
        choices=("yes", "no"),
    ),
)
_FILES = (
    Column("time_zone", _NAME, "", "The zone of dates and times, such as Europe/Athens."),
    Column(
        "date_order",
        Holds.CHOICE,
        "",
        "How to read a date such as 01/02/2035.",
        choices=("day_first", "month_first"),
    ),
    Column(
        "decimal_mark",
        Holds.CHOICE,
        "",
        "How to read a number such as 1.234 or 1,234.",
        choices=("point", "comma"),
    ),
    Column("encoding", _NAME, "", "The code page of CSV files that are not Unicode, as cp1250."),
)

SETTINGS = {setting.name: setting for setting in (*_SCHEDULE, *_PLANT, *_PLAN, *_FILES)}
