"""The HTTP port: metrics, probes and the board."""
