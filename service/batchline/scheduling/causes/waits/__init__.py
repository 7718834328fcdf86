"""What a run waited for. A rule asks what would stand in the way of an earlier start."""
