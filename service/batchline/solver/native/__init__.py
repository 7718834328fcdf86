"""Turns a kernel into machine code, keeps that on disk, and loads it without Numba."""
