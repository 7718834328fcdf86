"""Provers for one line of one stage, under makespan."""
