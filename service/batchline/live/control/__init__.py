"""What a planner may change in a tracked plant, or ask of it."""
