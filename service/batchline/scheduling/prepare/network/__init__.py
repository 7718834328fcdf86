"""The workload as jobs with bounded sizes, for the models that choose sizes."""
