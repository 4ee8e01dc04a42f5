"""NCBI's BLAST URL API, for scripts that were written against it."""
