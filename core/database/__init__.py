"""Index folders: a manifest and memory-mapped shards."""
