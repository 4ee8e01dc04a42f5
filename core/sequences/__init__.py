"""Reading, encoding, translating and masking sequences."""
