"""Ungapped extension, gapped scores and traceback."""
