"""The tree of life beside a database: reading it, keeping it, and what searches ask of it. No numba."""
