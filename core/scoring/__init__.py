"""Matrices, profiles, composition correction and E-values."""
