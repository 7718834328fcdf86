"""A dynamic program over all sequences of a few families, one run longer at each step."""
