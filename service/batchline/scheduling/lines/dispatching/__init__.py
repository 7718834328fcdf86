"""Finds schedules: queues of runs, the dispatcher that times them, and the searches on them."""
