"""Provers for one stage of any number of lines: models of rising exactness."""
