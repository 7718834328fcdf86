"""The thesis's models: state-task networks on a time grid or on event points."""
