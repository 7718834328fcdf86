"""What-if studies: one problem solved under several policies, and their ranking."""
