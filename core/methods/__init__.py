"""The ways of finding candidates."""
