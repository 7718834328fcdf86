"""What every formulation shares: its budget and a way to state a MIP."""
