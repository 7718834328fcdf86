"""Formulations for any plant: state-task networks on a time grid or on event points."""
