"""Families as queries: their files, their scores and statistics, and the rounds of an iterative search."""
