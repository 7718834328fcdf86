"""Changes to the list of work."""
