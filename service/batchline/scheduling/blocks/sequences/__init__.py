"""Builds sequences of runs and cleans, and gives them their times."""
