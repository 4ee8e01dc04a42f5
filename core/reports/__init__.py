"""Hits in the formats that people and their scripts read. Nothing here imports numba."""
