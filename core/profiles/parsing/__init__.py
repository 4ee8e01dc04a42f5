"""The parsers of alignment and profile files."""
