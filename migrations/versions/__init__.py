"""One module for each change of the schema, numbered. A released one never changes."""
