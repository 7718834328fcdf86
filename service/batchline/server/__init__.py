"""Configures, starts and stops the service."""
