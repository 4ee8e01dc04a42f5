"""The example database and its queries."""
