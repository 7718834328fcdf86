"""Proves schedules: relaxations of rising exactness, and the order in which they are solved."""
