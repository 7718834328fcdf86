"""Turns a list of work into a schedule, one item after another."""
