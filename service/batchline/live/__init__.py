"""Keeps the schedules of tracked plants current."""
