"""Two matches of similar spaced words on one diagonal (Ta 2023; Kurtz 2023)."""
