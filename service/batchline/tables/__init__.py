"""Planners' files: cases are read into requests, and results are written as tables."""
