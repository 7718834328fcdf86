"""Formulations that turn a scheduling problem into a verified schedule."""
