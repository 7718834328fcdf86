"""The interval model: the best order and units for a given set of runs, by CP-SAT."""
