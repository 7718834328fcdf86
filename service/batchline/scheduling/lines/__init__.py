"""The `lines` formulation: one-stage plants with any number of lines, under any objective."""
