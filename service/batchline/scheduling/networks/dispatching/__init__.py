"""A first schedule by simulation, for networks of any size."""
