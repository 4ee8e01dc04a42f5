"""`stream`: a compressed, sorted k-mer table that is read once from disk (Li 2022)."""
