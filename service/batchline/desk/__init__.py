"""The planner's desk: a page that opens, solves and edits cases by the service's own RPCs.

The browser keeps the case and every result, and sends them back, so any replica can answer.
"""
