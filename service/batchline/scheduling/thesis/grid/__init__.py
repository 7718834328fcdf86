"""The discrete-time model, and the search over grids."""
