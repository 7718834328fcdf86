"""Improves a sequence by small random changes."""
