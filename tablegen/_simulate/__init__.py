"""Simulated null distributions. Importing this package loads neither numba nor scipy."""
