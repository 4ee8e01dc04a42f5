"""The search engine: sequences in, hits out. It knows nothing of HTTP, SQL or queues."""
