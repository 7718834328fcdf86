"""The methods that find plans."""
