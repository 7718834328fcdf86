"""The compiled search: one decoder that carries every rule, and annealing over it."""
