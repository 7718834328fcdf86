"""What a plant has done, and where that leaves it."""
