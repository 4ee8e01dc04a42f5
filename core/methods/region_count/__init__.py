"""Counts of k-mer matches in adjacent regions (GHOSTM, on the CPU: Suzuki 2015, chapter 5)."""
