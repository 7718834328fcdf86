"""The tables of results, and the files that hold them."""

RESULT_TABLES = (
    *("schedule", "unmet_orders", "stock_levels", "utility_levels", "flows", "order_status"),
    *("order_slack", "dispatch", "broken_rules"),
    *("plan", "plan_periods", "plan_materials", "plan_timetable", "shortfalls"),
    *("summary", "comparison", "verdicts"),
)
