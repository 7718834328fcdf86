"""What no plan can better."""
