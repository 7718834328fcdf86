"""Finds what is wrong with a problem before any solver sees it."""
