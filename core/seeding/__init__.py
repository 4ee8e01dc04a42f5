"""Spaced seeds, score tables, environments and their thresholds."""
