"""Events, folded into a plant's state."""
