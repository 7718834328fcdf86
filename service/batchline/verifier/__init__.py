"""Replays results against the plant rules, with no solver code."""
