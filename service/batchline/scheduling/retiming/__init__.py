"""Turns a draft with rounded times into a schedule in continuous time."""
