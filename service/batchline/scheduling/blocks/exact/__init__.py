"""The timed sequence model: every rule of a line, for CP-SAT."""
