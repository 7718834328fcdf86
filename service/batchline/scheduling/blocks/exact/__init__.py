"""CP-SAT models: the timed sequence model with every rule of a line, and a plain tour."""
