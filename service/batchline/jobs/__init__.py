"""Requests in, responses out: what a worker process runs."""
