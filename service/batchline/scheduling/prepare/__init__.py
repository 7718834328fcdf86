"""The one reading of a problem that every method shares."""
