"""Charts as SVG drawings."""
