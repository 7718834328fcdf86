"""The block model, and a bound from receipts."""
