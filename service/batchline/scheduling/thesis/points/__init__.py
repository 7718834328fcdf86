"""The continuous and aggregate models, on global event points."""
