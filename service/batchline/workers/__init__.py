"""Warm worker processes that run solves and can be killed."""
