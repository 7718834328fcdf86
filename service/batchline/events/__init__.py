"""NATS: connecting, storing, and reading and publishing events."""
