"""The `blocks` formulation: one line, one stage, least makespan."""
