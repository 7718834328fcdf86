"""The block model and other relaxations of a line."""
