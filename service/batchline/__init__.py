"""Batchline schedules and plans batch and semi-continuous plants."""

__version__ = "1.0.0"
