"""Compiled annealing over the lots of every period."""
